import { describeFinding } from '@domainset/domain';
import { Random } from '../../libs/domain/src/testing/index.js';
import { type Actor, GiB, ledgerOf, MiB, play, SIZE } from './model.js';

const [MINUTE, HOUR, DAY] = [60, 3_600, 86_400];
const [DB, JOB] = ['unit:db.service', 'unit:job.service'];
const steady = (name: string, gibibytes: number, more = {}): Actor => ({
  name,
  wants: () => gibibytes * GiB,
  ...more,
});
/** From `start` on it grows evenly, by so many GiB in so many seconds. */
const ramp = (start: number, seconds: number, gibibytes: number) => (time: number) =>
  Math.max(0, Math.min(1, (time - start) / seconds)) * gibibytes * GiB;
const db = steady(DB, 40);
const job = (gibibytes: number, more = {}): Actor => ({
  name: JOB,
  wants: ramp(10, 600, gibibytes),
  ...more,
});
const full = (home: number, gibibytes = 63) => steady(`vm:guest-${home}`, gibibytes / 2, { home });
const twoOn = (home: number) => [full(home), { ...full(home), name: `vm:other-${home}` }];
const granted = (tenant: string, workload: string, gibibytes: number) => ({
  tenant,
  workload,
  pages: { 0: gibibytes * 1024 },
});

describe('a forecast', () => {
  it.each([10 * MINUTE, 72 * MINUTE, 10 * HOUR, 3 * DAY])(
    'leaves half of the time, for growth that fills a domain in %i s',
    (seconds) => {
      for (const seed of [1, 2, 3]) {
        const random = new Random(seed);
        const start = random.between(0, seconds);
        const wants = (time: number) =>
          ramp(start, seconds, 24)(time) + random.between(0, 200) * MiB;
        const { warnings } = play([db, { name: JOB, wants }], {
          seconds: start + 0.9 * seconds,
          step: Math.max(5, seconds / 1_000),
          level: 'warn',
        });
        expect(warnings).toMatchObject([{ workload: JOB, domains: [0] }]);
        const [{ time, headroom, rate }] = warnings;
        expect(time - start).toBeLessThanOrEqual(seconds / 2);
        expect(Math.abs(time + headroom / rate - start - seconds)).toBeLessThan(seconds / 5);
      }
    },
  );

  it('says when, who, how fast, and how far over its grant', () => {
    const ledger = ledgerOf([{ tenant: 'ops' }], [granted('ops', JOB, 4)]);
    const { warnings } = play([db, { name: JOB, tenant: 'ops', wants: ramp(0, HOUR, 24) }], {
      seconds: HOUR / 2,
      step: 5,
      level: 'warn',
      ledger,
    });
    expect(describeFinding(warnings[0]!)).toMatch(
      /^Domain 0 will run out in about 36 minutes. unit:job.service grows by 409.6 MiB a minute, and is 5.\d+ GiB over its grant.$/,
    );
  });

  it('comes once more as the last of the room goes, and nothing is done at warn', () => {
    const { warnings, actions, killed } = play([db, job(30)], { seconds: 700, level: 'warn' });
    expect([warnings.length, actions, killed]).toEqual([2, [], [DB]]);
    expect(play([db, job(30)], { seconds: 700, level: 'off' }).warnings).toEqual([]);
  });

  it('is of a limit too', () => {
    const { warnings } = play([{ name: JOB, wants: ramp(0, HOUR, 8), limit: 8 * GiB }], {
      seconds: HOUR - 60,
      step: 5,
    });
    expect(describeFinding(warnings[0]!)).toMatch(
      /will reach its limit of 8 GiB in about 6 minutes/,
    );
  });
});

describe('a healthy host gets no action, and at most one warning in a week', () => {
  const bursts = (random: Random, most: number, every: number, seconds: number) => {
    let [until, size, begun] = [0, 0, 0];
    return (time: number) => {
      if (time >= until)
        [begun, until, size] = [
          time,
          time + random.between(every / 4, every),
          random.chance(0.7) ? random.between(1, most * 1024) * MiB : 0,
        ];
      return size * Math.min(1, (time - begun + 1) / seconds);
    };
  };
  const nightly = (wants: (time: number) => number) => (time: number) =>
    time % DAY < 20 * HOUR ? wants(time % DAY) : 0;
  const CASES: Record<string, (random: Random) => [Actor[], object?]> = {
    'a database that warms to its grant every day': () => [
      [{ name: DB, tenant: 'acme', limit: 60 * GiB, wants: nightly(ramp(0, HOUR, 59)) }],
      ledgerOf([{ tenant: 'acme' }], [granted('acme', DB, 60)]),
    ],
    'one that has no grant': () => [[{ name: DB, wants: nightly(ramp(0, HOUR, 56)) }]],
    'a sawtooth heap': (random) => {
      let [held, peak] = [0, 16];
      const wants = () =>
        (held < peak ? (held += 0.5) : ((peak = random.between(14, 18)), (held = 2))) * GiB;
      return [[db, { name: JOB, wants }]];
    },
    builds: (random) => {
      const compilers = Array.from({ length: 16 }, () => bursts(random, 1.4, 240, 30));
      return [
        [
          db,
          {
            name: JOB,
            wants: (time) =>
              time % HOUR < 20 * MINUTE ? compilers.reduce((sum, each) => sum + each(time), 0) : 0,
          },
        ],
      ];
    },
    'containers that come and go': (random) => [
      [
        db,
        ...Array.from({ length: 10 }, (_, at) => ({
          name: `container:c${at}`,
          free: true,
          wants: bursts(random, 2.2, 2 * HOUR, 60),
        })),
      ],
    ],
    'a domain that is filled by those who may go elsewhere': () => [
      [{ name: JOB, free: true, wants: nightly(ramp(0, HOUR, 70)) }],
    ],
  };

  it.each(Object.entries(CASES))('%s', (name, make) => {
    const [actors, ledger] = make(new Random(name.length));
    const { warnings, actions, killed, state } = play(actors, {
      seconds: 7 * DAY,
      step: 30,
      ledger,
    });
    expect([actions, killed]).toEqual([[], []]);
    expect(warnings.length).toBeLessThanOrEqual(1);
    expect(state.frames.length).toBeLessThan(120);
  });
});

describe('a rescue', () => {
  const rescue = (actors: Actor[], ledger?: object) =>
    play(actors, { seconds: 900, level: 'rescue', ledger });
  const ops = (terms: object, ...others: object[]) =>
    ledgerOf([{ tenant: 'ops', ...terms }, ...others]);
  const owned = job(30, { tenant: 'ops' });

  it('sends new pages to the nearest domain with room, once', () => {
    expect(rescue([db, job(30)])).toMatchObject({ killed: [], levers: [`spill ${JOB} 1`] });
    expect(rescue([db, job(30), ...twoOn(1)])).toMatchObject({
      killed: [],
      levers: [`spill ${JOB} 2`],
    });
  });

  it('moves one that has a bind policy, since that would not widen', () => {
    expect(rescue([db, job(30, { bound: true })])).toMatchObject({
      killed: [],
      actions: [{ lever: 'move', to: 1, cpuset: [1] }],
    });
  });

  it('sees to two growers', () => {
    expect(rescue([db, job(16), job(16, { name: 'container:b' })])).toMatchObject({
      killed: [],
      actions: [{ lever: 'spill' }, { lever: 'spill' }],
    });
  });

  it.each([
    ['its partition', ops({ domainset: 'round-robin:0,2' })],
    ['its limit on a domain', ops({ domainLimits: { 1: 0 } })],
    ["another's reservation", ops({}, { tenant: 'acme', reservations: { 1: SIZE / MiB } })],
    ["another's unused grant", ops({}, { tenant: 'acme', usedByPool: { 1: SIZE / MiB } })],
  ])('passes over a domain for %s', (_, ledger) => {
    expect(rescue([db, owned], ledger)).toMatchObject({ killed: [], levers: [`spill ${JOB} 2`] });
  });

  it('moves a bystander out, if the grower is pinned or within its grant', () => {
    const bystander = steady('container:idle', 10, { free: true });
    const pinned = ops({ workloads: [{ match: JOB, pinned: true }] });
    for (const ledger of [pinned, ledgerOf([{ tenant: 'ops' }], [granted('ops', JOB, 20)])])
      expect(rescue([db, bystander, job(20, { tenant: 'ops' })], ledger)).toMatchObject({
        killed: [],
        levers: ['move container:idle 1'],
      });
  });

  it('goes on to a third domain, and is taken back before it fills that', () => {
    const neighbours = [steady('vm:a', 56, { home: 1 }), steady('vm:b', 56, { home: 2 })];
    const { levers, leastFree, killed } = rescue([db, job(50), ...neighbours]);
    expect(levers).toEqual([`spill ${JOB} 1`, `spill ${JOB} 2`, `return ${JOB}`]);
    expect(Math.min(leastFree[1]!, leastFree[2]!)).toBeGreaterThan(0.5 * GiB);
    expect(killed.filter((name) => name.startsWith('vm:'))).toEqual([]);
  });

  it('does nothing without the ledger, which knows the partitions', () => {
    expect(play([db, job(30)], { seconds: 900, level: 'rescue', ledger: 'none' }).actions).toEqual(
      [],
    );
  });
});

describe('containment, where there is no room elsewhere', () => {
  const others = [...twoOn(1), ...twoOn(2)];
  const contain = (actors: Actor[], ledger?: object) =>
    play([...actors, ...others], { seconds: 2_000, ledger });

  it.each([false, true])(
    'slows the culprit, and at last has it killed alone (unbound: %s)',
    (free) => {
      expect(contain([db, job(30, { free })])).toMatchObject({
        killed: [JOB],
        actions: [{ lever: 'slow' }, { lever: 'cap' }],
      });
    },
  );

  it('blames the one that took the room, and not the one that asks for the last of it', () => {
    const late = { name: DB, wants: (time: number) => 40 * GiB + ramp(700, 100, 1)(time) };
    expect(contain([late, job(23.5)])).toMatchObject({ killed: [JOB] });
  });

  it('ends the slowing once there is room again', () => {
    const leaving = { name: DB, wants: (time: number) => (time < 560 ? 40 : 20) * GiB };
    expect(contain([leaving, job(30)])).toMatchObject({
      killed: [],
      levers: [`slow ${JOB}`, `lift ${JOB}`],
    });
  });

  it.each([
    ['what the machine needs', { name: 'unit:systemd-journald.service' }, undefined],
    [
      'one within its grant',
      { tenant: 'ops' },
      ledgerOf([{ tenant: 'ops' }], [granted('ops', JOB, 30)]),
    ],
  ])('never touches %s', (_, more, ledger) => {
    expect(contain([db, job(30, more)], ledger).actions).toEqual([]);
  });
});
