import { X } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { SetParameter } from './draft.js';
import { describeMoment, isDate, isoTime, localTime } from './time.js';

interface Props {
  readonly label: string;
  readonly value: string | undefined;
  readonly onChange: SetParameter;
  /** It means the end of the day or second that is typed, so that all of that is included. */
  readonly isEnd?: boolean;
}

/** Picks a time in the browser's zone. A revision, which only a link can set, can be cleared. */
export function MomentField({ label, value, onChange, isEnd = false }: Props): ReactNode {
  // Keep the raw text while the user types, since a half-typed year reads as 0002 or 0020.
  const [typing, setTyping] = useState<readonly string[]>();
  const [day = '', clock = ''] = typing ?? localTime(value);
  const type = (date: string, time: string): void => {
    setTyping([date, time]);
    const start = Date.parse(`${date}T${time || (isEnd ? '23:59:59' : '00:00')}`);
    if (date === '') onChange(undefined);
    else if (start > 0) onChange(isoTime(start + (isEnd ? 999 : 0)));
  };
  return (
    <fieldset className="moment-field" onBlur={() => setTyping(undefined)}>
      <legend className="field-label">{label}</legend>
      {value !== undefined && !isDate(value) ? (
        <button type="button" className="input chosen" onClick={() => onChange(undefined)}>
          {describeMoment(value)} <X aria-label="Clear" />
        </button>
      ) : (
        <div className="row">
          <input
            className="input"
            type="date"
            aria-label={`${label}: date`}
            max="9999-12-31"
            value={day}
            onChange={(event) => type(event.target.value, clock)}
          />
          <input
            className="input"
            type="time"
            aria-label={`${label}: time`}
            step={1}
            value={clock}
            onChange={(event) => type(day, event.target.value)}
          />
        </div>
      )}
    </fieldset>
  );
}
