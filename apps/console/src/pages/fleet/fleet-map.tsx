import { memo, type MouseEvent, type ReactNode } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { address, hostPath } from '../../moment/address.js';
import { useMoment } from '../../moment/moment.js';
import { sizeOf, usedOf } from '../../ui/holdings.js';
import { percent, share } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { SIGNALS } from '../../ui/signals.js';
import type { FleetHost } from './fleet.js';

interface Props {
  readonly hosts: readonly FleetHost[];
  readonly found: readonly FleetHost[];
}

/** One cell for each host, in name order so that a bad rack stands out. The cards repeat it all. */
export const FleetMap = memo(function FleetMap({ hosts, found }: Props): ReactNode {
  const { time } = useMoment();
  const matching = new Set(found);
  return (
    <Panel
      title="Every host"
      aside={<small>▲ danger or incident · ● other trouble · ■ filled as held</small>}
    >
      <div className="fleet-map" aria-hidden onClick={follow}>
        {hosts
          .filter((host) => matching.has(host))
          .map(({ view, signals }) => {
            const [used, size, worst] = [usedOf(view), sizeOf(view), signals[0]];
            const notes = [`${percent(used, size)} held`, ...signals.map(({ text }) => text)];
            return (
              <a
                key={view.host}
                href={address(hostPath(view.host), { at: time })}
                tabIndex={-1}
                title={`${view.host}: ${notes.join(', ')}`}
                data-tone={worst && SIGNALS[worst.kind].tone}
              >
                {!worst && <span style={{ height: share(used, size) }} />}
              </a>
            );
          })}
      </div>
    </Panel>
  );
});

/** One handler for all cells: a thousand router links would each render at every search key. */
function follow(event: MouseEvent): void {
  const to = (event.target as Element).closest('a')?.getAttribute('href');
  if (!to || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  navigate(to);
}
