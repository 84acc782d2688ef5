import { X } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Field } from '../ui/field.js';
import type { SetParameter } from './draft.js';
import { describeMoment, isDate, isoTime, localTime } from './time.js';

interface Props {
  readonly label: string;
  readonly value: string | undefined;
  readonly onChange: SetParameter;
}

/** Picks a time in the browser's zone. A revision, which only a link can set, can be cleared. */
export function MomentField({ label, value, onChange }: Props): ReactNode {
  // Keep the raw text while the user types, since a half-typed year reads as 0002 or 0020.
  const [typing, setTyping] = useState<string>();
  const type = (text: string): void => {
    setTyping(text);
    if (text === '') onChange(undefined);
    else if (Date.parse(text) > 0) onChange(isoTime(Date.parse(text)));
  };
  if (value !== undefined && !isDate(value)) {
    return (
      <div className="field">
        <span className="field-label">{label}</span>
        <button type="button" className="input chosen" onClick={() => onChange(undefined)}>
          {describeMoment(value)} <X aria-label="Clear" />
        </button>
      </div>
    );
  }
  return (
    <Field
      label={label}
      type="datetime-local"
      step={1}
      max="9999-12-31T23:59:59"
      value={typing ?? localTime(value)}
      onChange={type}
      onBlur={() => setTyping(undefined)}
    />
  );
}
