// A host on which workloads grow as a script says, and the guard's levers have their effect.
import { type GuardAction, type GuardLedger, NEW_GUARD, stepGuard } from '@domainset/analysis';
import { type GuardFinding, type Picture, totalPages } from '@domainset/domain';

export const MiB = 2 ** 20;
export const GiB = 2 ** 30;
export const SIZE = 64 * GiB;
const DISTANCES = [
  [10, 20, 30],
  [20, 10, 20],
  [30, 20, 10],
];

export interface Actor {
  name: string;
  /** What it wants to hold at a time, in seconds. */
  wants: (time: number) => number;
  /** The domain of its CPUs; 0 by default. It is kept there unless it is `free`. */
  home?: number;
  free?: boolean;
  bound?: boolean;
  tenant?: string;
  limit?: number;
}

export function ledgerOf(tenants: object[] = [], grants: object[] = []) {
  const defaults = {
    domainset: 'round-robin:0-2',
    usedByPool: {},
    domainLimits: {},
    reservations: {},
  };
  const domains = DISTANCES.map((distances, id) => ({
    id,
    pages: SIZE / MiB,
    minFree: 0,
    cpus: [id],
    distances,
  }));
  return {
    pageSize: MiB,
    domains,
    tenants: tenants.map((each) => ({ ...defaults, ...each })),
    grants,
  } as GuardLedger;
}

export function play(
  actors: Actor[],
  { seconds, step = 1, level = 'contain', ledger = ledgerOf() },
) {
  const rows = actors.map((actor) => ({
    ...actor,
    home: actor.home ?? 0,
    allowed: actor.free ? undefined : [actor.home ?? 0],
    bytes: [0, 0, 0],
    isSlowed: false,
    isDead: false,
  }));
  const own = actors.map((_, at) => rows[at]!.allowed);
  const free = (id: number) => SIZE - rows.reduce((sum, { bytes }) => sum + bytes[id]!, 0);
  const said = {
    warnings: [] as (GuardFinding & { time: number })[],
    actions: [] as (GuardAction & { time: number })[],
    killed: [] as string[],
    leastFree: [SIZE, SIZE, SIZE],
  };
  const kill = (row: (typeof rows)[number]) => (
    said.killed.push(row.name),
    Object.assign(row, { bytes: [0, 0, 0], isDead: true })
  );
  let state = NEW_GUARD;
  for (let time = 0; time <= seconds; time += step) {
    for (const row of rows) {
      let more = row.isDead ? 0 : Math.round(row.wants(time)) - totalPages(row.bytes);
      if (row.isSlowed) more = Math.min(more, MiB * step);
      for (const id of [row.home, ...(row.allowed ?? [0, 1, 2])]) {
        const taken = Math.max(-row.bytes[id]!, Math.min(more, free(id)));
        [row.bytes[id], more] = [row.bytes[id]! + taken, more - taken];
      }
      if (more > 0)
        kill(
          rows
            .toSorted((a, b) => totalPages(b.bytes) - totalPages(a.bytes))
            .find(({ allowed }) => allowed?.includes(row.home) ?? true)!,
        );
    }
    said.leastFree = said.leastFree.map((least, id) => Math.min(least, free(id)));
    const picture = {
      domains: [0, 1, 2].map((id) => ({
        id,
        bytes: SIZE,
        hugePages: [],
        unreclaimable: SIZE - free(id),
      })),
      workloads: rows
        .filter(({ bytes }) => totalPages(bytes) > 0)
        .map(({ name, bytes, allowed, bound, tenant, limit }) => ({
          workload: name,
          tenant,
          limit,
          bytes: { ...bytes },
          hugeBytes: {},
          allowedDomains: allowed,
          boundDomains: bound ? allowed : undefined,
        })),
    } as unknown as Picture;
    const decided = stepGuard(state, {
      now: time,
      picture,
      level,
      ledger: ledger === 'none' ? undefined : ledger,
      reaction: step,
    });
    state = decided.state;
    said.warnings.push(...decided.warnings.map((each) => ({ ...each, time })));
    for (const action of decided.actions) {
      const { lever, to = 0, cpuset, workload } = action;
      const row = rows.find(({ name }) => name === workload)!;
      const gather = (id: number, allowed?: number[]) => {
        const moved = Math.min(totalPages(row.bytes) - row.bytes[id]!, free(id));
        const from = row.bytes.findIndex((bytes, at) => at !== id && bytes > 0);
        Object.assign(row, {
          home: id,
          allowed,
          bytes: row.bytes.map(
            (bytes, at) => bytes + (at === id ? moved : at === from ? -moved : 0),
          ),
        });
      };
      said.actions.push({ ...action, time });
      if (lever === 'spill') Object.assign(row, { home: to, allowed: cpuset });
      if (lever === 'move') gather(to, [to]);
      if (lever === 'return') gather(own[rows.indexOf(row)]![0]!, own[rows.indexOf(row)]);
      if (lever === 'cap') kill(row);
      row.isSlowed = lever === 'slow';
    }
  }
  return {
    ...said,
    state,
    levers: said.actions.map(({ lever, workload, to }) =>
      [lever, workload, to].filter((each) => each !== undefined).join(' '),
    ),
  };
}
