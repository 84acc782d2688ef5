import type { ReactNode } from 'react';
import { formatBytes } from '@domainset/domain';
import { changeParameters, useParameters } from '../../moment/address.js';
import { sizeOf, usedOf } from '../../ui/holdings.js';
import { count, counted, percent, sum } from '../../ui/numbers.js';
import { type SignalKind, SIGNALS } from '../../ui/signals.js';
import { Stat, Stats } from '../../ui/stats.js';
import type { FleetHost } from './fleet.js';

interface Props {
  readonly hosts: readonly FleetHost[];
}

const UNITS: Record<SignalKind, string | undefined> = {
  danger: 'host',
  incident: 'incident',
  silent: 'agent',
  pressure: 'domain',
  waiting: 'request',
  stranded: undefined,
  drift: 'finding',
};

export function FleetStats({ hosts }: Props): ReactNode {
  const size = sum(hosts, ({ view }) => sizeOf(view));
  const used = sum(hosts, ({ view }) => usedOf(view));
  const domains = sum(hosts, ({ view }) => view.domains.length);
  return (
    <Stats>
      <Stat label="Hosts" value={count(hosts.length)} note={counted(domains, 'domain')} />
      <Stat
        label="Held"
        value={formatBytes(used)}
        note={`${percent(used, size)} of ${formatBytes(size)}`}
      />
      {(Object.keys(SIGNALS) as SignalKind[]).map((kind) => (
        <SignalFilter key={kind} kind={kind} hosts={hosts} />
      ))}
    </Stats>
  );
}

/** A signal's total across the fleet. A click filters the list to the hosts with that signal. */
function SignalFilter({ kind, hosts }: Props & { readonly kind: SignalKind }): ReactNode {
  const isOn = useParameters().only === kind;
  const { name, icon: Icon, tone } = SIGNALS[kind];
  const found = hosts.flatMap(({ signals }) => signals.filter((each) => each.kind === kind));
  const total = sum(found, ({ amount }) => amount);
  const unit = UNITS[kind];
  const what = unit === undefined ? '' : `${unit}${total === 1 ? '' : 's'} `;
  return (
    <button
      className="signal-filter"
      data-tone={total > 0 ? tone : 'plain'}
      aria-pressed={isOn}
      onClick={() => changeParameters({ only: isOn ? undefined : kind })}
    >
      <Stat
        label={
          <>
            <Icon /> {name}
          </>
        }
        value={unit === undefined && total > 0 ? formatBytes(total) : count(total)}
        note={
          total === 0
            ? 'none'
            : unit === 'host'
              ? what
              : `${what}on ${counted(found.length, 'host')}`
        }
      />
    </button>
  );
}
