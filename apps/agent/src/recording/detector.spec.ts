import { Detector } from './detector.js';

const GiB = 2 ** 30;
const at = (ms: number) => new Date(Date.UTC(2026, 0, 1) + ms).toISOString();
const kill = {
  report: 'sending SIGTERM',
  killer: 'earlyoom',
  process: 'postgres',
  pid: 7,
  held: 2 * GiB,
  domains: [],
};

function look(detector: Detector, ms: number, held: Record<string, number>, kills: object[] = []) {
  const workloads = Object.entries(held).map(([name, gib]) => ({
    workload: `unit:${name}.service`,
    cgroup: `system.slice/${name}.service`,
    bytes: { 0: gib * GiB },
    hugeBytes: {},
  }));
  const picture = { domains: [], workloads, notes: [] };
  const observation = { time: at(ms), picture, ooms: [], kills, tenantOf: () => undefined };
  return detector.incidentsIn(observation as never);
}

it("finds earlyoom's victim when the journal tells only after a look has seen it gone", () => {
  const detector = new Detector();
  look(detector, 0, { db: 2, job: 1.5 });
  look(detector, 5_000, { job: 1.5 });
  expect(look(detector, 5_800, { job: 1.5 }, [kill])).toMatchObject([
    { time: at(1), victim: { workload: 'unit:db.service' } },
  ]);
});

it('does not take a workload that ended long before for the victim', () => {
  const detector = new Detector();
  look(detector, 0, { db: 2, old: 2 });
  look(detector, 5_000, { db: 2 });
  expect(look(detector, 10_000, { db: 2 }, [kill])).toMatchObject([
    { time: at(10_000), victim: { workload: 'unit:db.service' } },
  ]);
});
