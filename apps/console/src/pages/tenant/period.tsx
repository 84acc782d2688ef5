import type { ReactNode } from 'react';
import type { UsageReport } from '@domainset/application';
import { changeParameters, useParameters } from '../../moment/address.js';
import { MomentField } from '../../moment/moment-field.js';
import { useMoment } from '../../moment/moment.js';
import { fullTime, HOUR_MS, isoTime } from '../../moment/time.js';
import { Notice } from '../../ui/notice.js';

const DAYS = [1, 7, 30];
/** Clocks differ by this much without anybody's being wrong. */
const SKEW_MS = 60_000;

interface Period {
  readonly from?: string;
  readonly to?: string;
}

/** Without a `to` parameter, it ends at the moment that the console shows. */
export function usePeriod(): Period {
  const { at } = useMoment();
  const { from, to = at } = useParameters();
  return { from, to };
}

export function PeriodFields(): ReactNode {
  const { from, to } = usePeriod();
  const last = (days: number): void => {
    const end = Math.min(Date.now(), Date.parse(to ?? '') || Infinity);
    changeParameters({ from: isoTime(end - days * 24 * HOUR_MS), to: isoTime(end) });
  };
  return (
    <div className="row wrap period">
      <MomentField
        label="From"
        value={from}
        onChange={(time) => changeParameters({ from: time })}
      />
      <MomentField
        label="To"
        isEnd
        value={to}
        onChange={(time) => changeParameters({ to: time })}
      />
      <div className="row">
        {DAYS.map((days) => (
          <button key={days} className="button" onClick={() => last(days)}>
            {days} d
          </button>
        ))}
        <button
          className="button"
          onClick={() => changeParameters({ from: undefined, to: undefined })}
        >
          All
        </button>
      </div>
    </div>
  );
}

/** The period that the service totalled, which ends no later than now. */
export function Totalled({ from, to }: Pick<UsageReport, 'from' | 'to'>): ReactNode {
  const asked = usePeriod().to ?? '';
  return (
    <>
      <p className="muted">
        From {fullTime(from)} to {fullTime(to)}
      </p>
      {Date.parse(asked) - Date.parse(to) > SKEW_MS && (
        <Notice tone="warn">The period is not over, so these figures will still grow.</Notice>
      )}
    </>
  );
}
