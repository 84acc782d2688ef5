import { NO_PAGES } from '@domainset/domain';
import { Fleet, HostStates, Snapshots } from '@domainset/projections';
import { Bindings } from '../../libs/application/src/ledger/commands/bindings.js';
import { Writer } from '../../libs/application/src/ledger/commands/writer.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import type { Bug } from './instance.js';
import { simulate } from './simulation.js';

jest.setTimeout(180_000);

const seedsUpTo = (last: number) => Array.from({ length: last }, (_, index) => index + 1);

it('holds through every kind of fault, on SQLite', async () => {
  const met = new Set<string>();
  for (const seed of seedsUpTo(4)) {
    const { tally } = await simulate(seed);
    for (const [what, count] of Object.entries(tally)) if (count > 0) met.add(what);
  }
  expect([...met].sort()).toEqual([
    'conflict',
    'dropped subscription',
    'emptied cache',
    'expiry',
    'late append',
    'lost acknowledgement',
    'lost append',
    'read timeout',
    'refusal',
    'restart',
    'snapshot',
    'success',
  ]);
});

it('runs the same way from the same seed', async () => {
  expect(await simulate(9)).toEqual(await simulate(9));
});

// A socket's timing changes the order of calls, so here a seed does not fix the run.
it('holds on a server', async () => {
  const { tally } = await simulate(9, { address: await STORE_KINDS[1]!.freshAddress() });
  expect(tally.success).toBeGreaterThan(0);
});

const BUGS: [string, RegExp, Bug][] = [
  [
    'forgets requestIds',
    /is in the log twice/,
    (application) => (application.get(Bindings).of = async () => new Map()),
  ],
  [
    'takes a timeout for success',
    /was acknowledged/,
    (_, port) => {
      const append = port.append.bind(port);
      port.append = (records) => append(records).catch(() => 'appended');
    },
  ],
  [
    'refuses without looking for newer events',
    /answered from stale state/,
    (application) => {
      const writer = application.get(Writer);
      const confirm = writer.confirm.bind(writer);
      writer.confirm = async (host, pending) =>
        pending.records.length === 0 || confirm(host, pending);
    },
  ],
  [
    'loses count of the pages in use',
    /overcommits domain/,
    (application) => {
      const states = application.get(HostStates);
      const advance = states.advance.bind(states);
      states.advance = (replayed) =>
        advance({ ...replayed, state: { ...replayed.state, used: NO_PAGES, usedByPool: {} } });
    },
  ],
  [
    'saves a snapshot wrongly',
    /a snapshot of db1 differs|state of db1 differs|other than the log's/,
    (application) => {
      const snapshots = application.get(Snapshots);
      const save = snapshots.save.bind(snapshots);
      snapshots.save = (replayed) =>
        save({ ...replayed, state: { ...replayed.state, objectsMade: 999 } });
    },
  ],
  [
    'answers about the fleet from memory',
    /missed an acknowledged write|occupancy of \w+ differs/,
    (application) => {
      const fleet = application.get(Fleet);
      const views = fleet.views.bind(fleet);
      let first: Awaited<ReturnType<Fleet['views']>>;
      fleet.views = async () => (first ??= await views());
    },
  ],
  [
    'subscribes again from the end',
    /follower did not see each event/,
    (_, port) => {
      const follow = port.follow.bind(port);
      port.follow = async function* () {
        yield* follow(await port.end());
      };
    },
  ],
];

it.each(BUGS)('catches an instance that %s, and names the seed', async (_, symptom, bug) => {
  let message = '';
  for (const seed of seedsUpTo(20)) {
    message = await simulate(seed, { bug }).then(() => '', String);
    if (symptom.test(message)) break;
  }
  expect(message).toMatch(symptom);
  expect(message).toMatch(/Seed (\d+) failed.*--from \1 /s);
});
