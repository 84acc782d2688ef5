import { type ReactNode, useDeferredValue, useMemo, useState } from 'react';
import { BarKey } from '../../charts/bar.js';
import { kindsOn } from '../../charts/domain-bar.js';
import { useParameters } from '../../moment/address.js';
import { useDraftParameter } from '../../moment/draft.js';
import { useSession } from '../../service/session.js';
import { chosen } from '../../ui/choice.js';
import { counted } from '../../ui/numbers.js';
import { Search } from '../../ui/search.js';
import { SIGNALS } from '../../ui/signals.js';
import { Empty } from '../../ui/states.js';
import { ShowMore } from '../../ui/table.js';
import { FleetMap } from './fleet-map.js';
import { type FleetHost, select } from './fleet.js';
import { FoundWorkloads, useFoundWorkloads } from './found-workloads.js';
import { HostCard } from './host-card.js';

const CARDS = 24;
const FEW = 5;

export function HostList({ hosts }: { readonly hosts: readonly FleetHost[] }): ReactNode {
  const { seesAll } = useSession();
  const [typed = '', setTyped] = useDraftParameter('search');
  const search = useDeferredValue(typed);
  const only = chosen(SIGNALS, useParameters().only);
  const [shown, setShown] = useState(CARDS);
  const workloads = useFoundWorkloads();
  const found = useMemo(
    () => select(hosts, { search, only, running: workloads?.map(({ host }) => host) ?? [] }),
    [hosts, search, only, workloads],
  );
  return (
    <div className="stack">
      <div className="spread">
        <div className="row host-search">
          <Search label="Find a host, tenant or workload" value={typed} onChange={setTyped} />
          <small role="status">
            {found.length < hosts.length && `${found.length} of ${counted(hosts.length, 'host')}`}
          </small>
        </div>
        <BarKey
          kinds={kindsOn(
            found.slice(0, shown).flatMap(({ view }) => view.domains),
            seesAll,
          )}
        />
      </div>
      <FoundWorkloads found={workloads} />
      {hosts.length > CARDS && found.length > 0 && <FleetMap hosts={hosts} found={found} />}
      {found.length === 0 && (
        <Empty title="No host matches">
          {only ? `Only hosts marked ${SIGNALS[only].name} are listed.` : 'Try fewer letters.'}
        </Empty>
      )}
      <div className="host-cards" data-few={hosts.length <= FEW}>
        {found.slice(0, shown).map((host) => (
          <HostCard key={host.view.host} host={host} />
        ))}
      </div>
      <ShowMore left={found.length - shown} onClick={() => setShown(shown + 4 * CARDS)} />
    </div>
  );
}
