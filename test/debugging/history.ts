import { evolve, type Host, unregisteredHost } from '@domainset/domain';
import { eventsIn, type Logged } from '@domainset/event-store';
import { randomCommands } from '../../libs/domain/src/testing/index.js';
import { type Ledger, openLedger } from '../support/ledger.js';

export const host = 'db1';
export const TENANTS = ['acme', 'globex', 'initech'];

/** A random history a second apart, in which each tenant's orders carry its name. */
export async function randomHistory(seed: number, length: number, address?: string) {
  const ledger = await openLedger(address);
  for (const command of randomCommands(seed, { length, mostPages: 96, tenants: TENANTS })) {
    const owner = 'tenant' in command ? command.tenant : 'platform';
    ledger.clock.now += 1000;
    await ledger
      .as({ role: 'admin', actor: `${owner}-bot` })
      .execute({ ...command, reason: `for ${owner}` });
  }
  return { ledger, ...(await fold(ledger)) };
}

/** Every event, and the state after each, by a plain fold. */
export async function fold({ store }: Ledger) {
  const events: Logged[] = [];
  for await (const page of eventsIn(store, host)) events.push(...page);
  const states: Host[] = [];
  for (const event of events) states.push(evolve(states.at(-1) ?? unregisteredHost(host), event));
  return { events, states };
}

/** Two domains of 100 pages, with CPUs 0 and 1, and the commands. Only a denial may fail. */
export async function ledgerWith(commands: readonly object[], minFree = '0pages') {
  const ledger = await openLedger();
  const domains = [0, 1].map((id) => ({ id, size: '100pages', cpus: `${id}`, minFree }));
  for (const command of [{ type: 'RegisterHost', domains }, ...commands]) {
    ledger.clock.now += 60_000;
    const [answer] = await ledger.run([{ host, ...command }]);
    if (answer!.revision === undefined) throw new Error(JSON.stringify(answer));
  }
  return ledger;
}

export const admit = (tenant: string, domainset: string, more = {}) => ({
  type: 'AdmitTenant',
  tenant,
  domainset,
  ...more,
});

export const alloc = (
  tenant: string,
  allocation: string | undefined,
  pages: number,
  more = {},
) => ({
  type: 'Allocate',
  tenant,
  allocation,
  size: `${pages}pages`,
  ...more,
});

export const free = (tenant: string, allocation: string, more = {}) => ({
  type: 'Free',
  tenant,
  allocation,
  ...more,
});

export const assign = (tenant: string, domainset: string | null, more = {}) => ({
  type: 'AssignPolicy',
  tenant,
  domainset,
  ...more,
});
