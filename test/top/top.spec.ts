import { readdirSync } from 'node:fs';
import { concernsOf } from '@domainset/analysis';
import { renderPicture } from '../../apps/cli/src/verbs/top/render-picture.js';
import { Cli } from '../support/cli.js';
import { GiB, MiB } from '../support/fake-machine.js';
import { setUp } from './support.js';

const DB = 'system.slice/db.service';
const pools = (used: number) => ({ pools: { [2 * MiB]: { count: 64, used } } });

describe('what top points out', () => {
  it.each([
    ['nothing on a quiet host', (m) => m.cgroup(DB, { anon: { 0: GiB }, cpus: '0' }), []],
    ['nothing where cache fills a domain', (m) => m.domain(0, { cache: 8 * GiB }), []],
    [
      'a full domain beside an empty one',
      (m) => m.cgroup(DB, { anon: { 0: 7.5 * GiB } }),
      [
        'Domain 0 is nearly full: it has 512 MiB left, while domain 1 has 8 GiB. unit:db.service holds most there: 7.5 GiB.',
      ],
    ],
    [
      'a full domain with no relief',
      (m) => m.domain(0, { hidden: 7.5 * GiB }).domain(1, { hidden: 6 * GiB }),
      ['Domain 0 is nearly full: it has 512 MiB left. 7.5 GiB of it is in no counter.'],
    ],
    [
      'memory far from its CPUs',
      (m) => m.cgroup(DB, { anon: { 0: GiB, 1: 3 * GiB }, cpus: '0' }),
      ['unit:db.service runs on the CPUs of domain 0, far from 3 GiB of its 4 GiB, on domain 1.'],
    ],
    [
      'nothing about CPUs that have no memory',
      (m) => m.domain(0, { bytes: 0 }).cgroup(DB, { anon: { 1: GiB }, cpus: '0' }),
      [],
    ],
    [
      'a pool nobody uses',
      (m) => m.domain(0, pools(1)).domain(1, pools(0)),
      [
        "Nobody uses domain 1's pool of 64 huge pages of 2 MiB, which keeps 128 MiB from everything else.",
      ],
    ],
    [
      'pressure, and a workload at its limit',
      (m) => m.pressure(40, 5).cgroup(DB, { anon: { 0: 1000 * MiB }, limit: GiB }),
      [
        'Tasks waited for memory for 40% of the last ten seconds.',
        'unit:db.service holds 1000 MiB, close to its limit of 1 GiB.',
      ],
    ],
  ])('%s', (_, arrange, messages) => {
    const { machine, sample } = setUp();
    arrange(machine);
    expect(concernsOf(sample().picture).map(({ message }) => message)).toEqual(messages);
  });
});

it.each([
  [1, 60, 20],
  [4, 60, 20],
  [4, 80, 20],
  [8, 200, 50],
])('fits %d domains in %d columns and %d lines, largest first', (count, width, height) => {
  const domain = { bytes: 8 * GiB, cache: GiB, kernel: MiB, hidden: MiB };
  const { machine, sample } = setUp(Array(count).fill(domain));
  machine.domain(0, pools(0));
  for (let size = 1; size <= 45; size++) {
    machine.cgroup(`${'long-'.repeat(20)}${size}.service`, { anon: { 0: size * MiB }, limit: GiB });
  }
  const { picture } = sample();
  const lines = renderPicture(picture, concernsOf(picture), { width, height }).split('\n');
  expect(lines).toHaveLength(height);
  expect(lines.filter((line) => line.length > width)).toEqual([]);
  expect(lines.find((line) => line.startsWith('unit:'))).toMatch(/45\.service +45 MiB/);
  expect(lines.at(-1)).toMatch(/^and \d+ others, with/);
});

describe('domainset top', () => {
  it('needs no store and makes none, and prints a hostile name as text', async () => {
    const { machine } = setUp();
    const name = '\u001b[2J\u202e$(x)\n"';
    machine.cgroup(`lxc.payload.${name}`, { anon: { 1: 5 * MiB }, limit: 5 * MiB });
    const cli = new Cli();
    const args = ['top', '--root', machine.root];
    const [text, json] = await Promise.all([cli.ok(args), cli.json(args)]);
    expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    expect(text).toContain(String.raw`container:\u001b[2J\u202e$(x)\u000a"  5 MiB`);
    expect(json).toMatchObject({
      host: 'db1',
      domains: [{ id: 0, bytes: 8 * GiB, free: 8 * GiB, cache: 0, hugePages: [] }, { id: 1 }],
      workloads: [{ workload: `container:${name}`, bytes: { 1: 5 * MiB }, hugeBytes: {} }],
      concerns: [{ kind: 'limit' }],
    });
    expect(readdirSync(cli.folder)).toEqual([]);
  });

  it('says where it looked if there is no machine under --root', async () => {
    expect(await new Cli().run('top --root /nowhere')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^ENOENT: .*\/nowhere\/proc\/meminfo/),
    });
  });
});
