import { evolve, type Host, totalPages, unregisteredHost } from '@domainset/domain';
import { eventsIn, type Logged } from '@domainset/event-store';
import { randomCommands } from '../../libs/domain/src/testing/index.js';
import { Random } from '../../libs/domain/src/testing/random.js';
import { type Ledger, openLedger, START } from '../support/ledger.js';

export const TENANTS = ['acme', 'globex', 'constructor'];

export const iso = (time: number) => new Date(time).toISOString();

/** An event with the state after it, from a plain fold of the log. */
export interface Frame {
  event: Logged;
  time: number;
  state: Host;
}

export interface World {
  ledger: Ledger;
  hosts: string[];
  frames: Record<string, Frame[]>;
  end: number;
}

/** Random histories of several hosts, interleaved, with bursts of events that share a time. */
export async function randomWorld(
  seed: number,
  lengths: number[],
  address?: string,
): Promise<World> {
  const ledger = await openLedger(address);
  const random = new Random(seed);
  const hosts = lengths.map((_, index) => `db${index + 1}`);
  const scripts = hosts.map((host, at) => [
    ...formerLife(host),
    ...randomCommands(seed + at, { host, length: lengths[at] }),
  ]);
  while (scripts.some((script) => script.length > 0)) {
    const script = random.pick(scripts.filter((each) => each.length > 0));
    await ledger.run(script.splice(0, random.pick([1, 2, 5, 12])));
    ledger.clock.now += random.pick([0, 0, 1, 1_000, 61_003, 3_600_000]);
  }
  const frames: World['frames'] = {};
  for (const host of hosts) frames[host] = await fold(ledger, host);
  return { ledger, hosts, frames, end: ledger.clock.now };
}

/** So that every host has been retired, and has come back with another page size. */
function formerLife(host: string) {
  return [
    { type: 'RegisterHost', host, pageSize: 65_536, domains: [{ id: 9, size: '64pages' }] },
    ...TENANTS.map((tenant) => ({ type: 'AdmitTenant', host, tenant })),
    ...TENANTS.map((tenant) => ({
      type: 'Allocate',
      host,
      tenant,
      allocation: 'old',
      size: '3pages',
    })),
    ...TENANTS.map((tenant) => ({ type: 'Free', host, tenant, allocation: 'old' })),
    { type: 'RetireHost', host },
  ];
}

async function fold({ store }: Ledger, host: string) {
  const frames: Frame[] = [];
  let state = unregisteredHost(host);
  for await (const events of eventsIn(store, host)) {
    for (const event of events) {
      state = evolve(state, event);
      frames.push({ event, time: Date.parse(event.time), state });
    }
  }
  return frames;
}

export function revisionAt(frames: Frame[], time: number) {
  return frames.findLastIndex((frame) => frame.time <= time);
}

/** The end of the decision that a revision is part of. */
export function settled(frames: Frame[], revision: number) {
  while (frames[revision + 1] && !frames[revision + 1]!.event.command) revision++;
  return revision;
}

export function held(state: Host | undefined, tenant?: string, domain?: number) {
  const used = (tenant === undefined ? state?.used : state?.tenants.get(tenant)?.used) ?? {};
  return (domain === undefined ? totalPages(used) : (used[domain] ?? 0)) * (state?.pageSize ?? 0);
}

/** What was held on some hosts together: at `from`, and then after each event up to `to`. */
export function levels(
  hosts: Frame[][],
  from: number,
  to: number,
  tenant?: string,
  domain?: number,
) {
  const now = hosts.map((frames) => held(frames[revisionAt(frames, from)]?.state, tenant, domain));
  const level = (time: number) => ({ time, bytes: now.reduce((a, b) => a + b, 0) });
  const steps = hosts
    .flatMap((frames, host) => frames.map((frame) => ({ ...frame, host })))
    .filter(({ time }) => from < time && time <= to)
    .sort((a, b) => a.time - b.time);
  return [
    level(from),
    ...steps.map(({ host, state, time }) => {
      now[host] = held(state, tenant, domain);
      return level(time);
    }),
  ];
}

/** The whole past, an instant, and stretches that start and end on, and just off, events' times. */
export function periods({ frames, end }: World, count: number): [number, number][] {
  const random = new Random(count);
  const times = Object.values(frames).flatMap((each) => each.map(({ time }) => time));
  const pick = () => Math.min(end, random.pick(times) + random.pick([-1, 0, 0, 1]));
  const some = Array.from({ length: count }, () => [pick(), pick()].sort((a, b) => a - b));
  return [[START - 1, end], [times[40]!, times[40]!], ...(some as [number, number][])];
}
