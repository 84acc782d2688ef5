import { ChevronDown, History, WifiOff } from 'lucide-react';
import { type ReactNode, useRef, useState } from 'react';
import { useLocation, useRoute } from 'wouter';
import { address, hostPath } from '../moment/address.js';
import { MomentField } from '../moment/moment-field.js';
import { useMovingMoment } from '../moment/moment.js';
import { describeMoment, hoursAgo } from '../moment/time.js';
import { useLiveUpdates } from '../service/live.js';
import { Form } from '../ui/form.js';

const HOURS_AGO = { '1 hour': 1, '6 hours': 6, '1 day': 24, '1 week': 168 };

/** Shows and changes the moment of the whole console. Also runs the live updates. */
export function Clock(): ReactNode {
  const { at, time, setAt } = useMovingMoment();
  const isConnected = useLiveUpdates(at === undefined, useRoute('/hosts/:host')[1]?.host);
  const [typed, setTyped] = useState<string>();
  const picker = useRef<HTMLDivElement>(null);
  const [, navigate] = useLocation();
  const [, incident] = useRoute('/hosts/:host/incidents/:id');
  const go = (to: string | undefined): void => {
    // An incident has only one moment, so another is shown on its host.
    if (incident) navigate(address(hostPath(incident.host), { at: to }));
    else setAt(to);
    picker.current?.hidePopover();
  };
  return (
    <div className="row clock">
      <button className="clock-face" popoverTarget="moment-picker" onClick={() => setTyped(time)}>
        {at !== undefined ? (
          <>
            <History /> As of {describeMoment(time ?? at)}
          </>
        ) : isConnected ? (
          <>
            <span className="pulse" /> Live
          </>
        ) : (
          <span className="bad row" role="alert">
            <WifiOff /> Out of date: reconnecting
          </span>
        )}
        <ChevronDown />
      </button>
      {at !== undefined && (
        <button className="button" onClick={() => go(undefined)}>
          Go live
        </button>
      )}
      <div id="moment-picker" popover="auto" ref={picker} className="panel">
        <Form className="stack" onSubmit={() => go(typed)}>
          <MomentField
            label="Show everything as it was at"
            isEnd
            value={typed}
            onChange={setTyped}
          />
          <button className="button primary" disabled={typed === undefined}>
            Go there
          </button>
          <div className="presets">
            {Object.entries(HOURS_AGO).map(([name, hours]) => (
              <button
                key={name}
                type="button"
                className="button"
                onClick={() => go(hoursAgo(hours))}
              >
                {name} ago
              </button>
            ))}
          </div>
        </Form>
      </div>
    </div>
  );
}
