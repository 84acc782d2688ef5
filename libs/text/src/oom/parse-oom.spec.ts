import { orThrow } from '@domainset/domain';
import { PASTE_VARIANTS } from '../files/testing/paste-variants.js';
import { MAX_OOM_BYTES, parseOomReports } from './parse-oom.js';
import { KMSG_OOM, OLD_OOM, OOM } from './testing/samples.js';

const KiB = 1024;
const TIME = '2026-03-13T13:05:09.000Z';
const FROM = { now: Date.parse('2026-04-01T00:00Z'), zone: 'Europe/Berlin' };
const parse = (input: string | Uint8Array) => parseOomReports(Buffer.from(input), 'in', FROM);
const reportsOf = async (input: string | Uint8Array) => orThrow(await parse(input));
const under = (prefix: string, text = OOM) => text.replace(/^(?=.)/gm, prefix);

const REPORT = {
  line: 1,
  constraint: 'CONSTRAINT_MEMORY_POLICY',
  nodes: [0, 2, 3],
  process: 'db (main)',
  pid: 52,
  cgroup: '/db\\x2d1.slice',
  resident: { anon: 512 * KiB, file: 128 * KiB, shmem: 0 },
  alsoKilled: [],
  trigger: {
    process: 'etl worker',
    pid: 71,
    cpu: 3,
    cpuset: 'etl.service',
    order: 0,
    highestZone: 'Movable',
    isMovable: true,
  },
  domains: [
    {
      id: 0,
      bytes: 8192 * KiB,
      free: 64 * KiB,
      minFree: 64 * KiB,
      anon: 1024 * KiB,
      cache: 8 * KiB,
      hugePages: [{ size: 2048 * KiB, count: 3, used: 2 }],
      zones: [
        expect.objectContaining({ name: 'DMA32', bytes: 1024 * KiB, free: 24 * KiB }),
        expect.objectContaining({ name: 'Normal', minFree: 56 * KiB, anon: 924 * KiB }),
      ],
    },
  ],
  memory: { pageSize: 64 * KiB },
  // The victim's 100 pages are 6,400 kB, so a page is 64 KiB.
  tasks: [
    { pid: 52, uid: 113, process: 'db (main)', bytes: 640 * KiB, oomScoreAdj: -250 },
    { pid: 70, uid: 0, process: 'etl worker', bytes: 256 * KiB, oomScoreAdj: 0 },
  ],
  warnings: [],
};

it.each([
  ['', {}],
  ['[   77.500000] ', { sinceBoot: 77.5 }],
  ['<4>[   77.500000][   T71] ', { sinceBoot: 77.5 }],
  ['kern  :warn  : [   77.500000 <    0.000012>] ', { sinceBoot: 77.5 }],
  ['[Fri Mar 13 14:05:09 2026] ', { time: TIME }],
  ['[Mar13 14:05] ', { time: '2026-03-13T13:05:00.000Z' }],
  ['2026-03-13T13:05:09,000000+00:00 ', { time: TIME }],
  ['Mar 13 14:05:09 kernel: ', { time: TIME }],
  ['Mar 13 14:05:09.000123 db1 kernel: ', { time: TIME, host: 'db1' }],
  ['Fri 2026-03-13 14:05:09 CET db1 kernel: ', { time: TIME, host: 'db1' }],
  ['2026-03-13T15:05:09+0200 db1 kernel: ', { time: TIME, host: 'db1' }],
  ['1773407109.000000 db1 kernel: ', { time: TIME, host: 'db1' }],
  ['[   77.500000] db1 kernel: ', { sinceBoot: 77.5, host: 'db1' }],
  ['<4>1 2026-03-13T13:05:09Z db1 kernel - - - ', { time: TIME, host: 'db1' }],
  [
    '/var/log/kern.log:Mar 13 14:05:09 db1 kern.warn kernel: [77.500000] ',
    { time: TIME, host: 'db1', sinceBoot: 77.5 },
  ],
  ['[Fr Mär 13 14:05:09 2026] ', { warnings: [expect.stringContaining('time is left out')] }],
])('reads a report whose lines start %j', async (prefix, more) => {
  expect(await parse(under(prefix))).toEqual([{ ...REPORT, ...more }]);
});

it("reads /dev/kmsg's escapes, and its seconds since boot", async () => {
  expect(await parse(KMSG_OOM)).toEqual([{ ...REPORT, sinceBoot: 77.5 }]);
});

it("reads the journal's JSON", async () => {
  const entry = (MESSAGE: string) =>
    JSON.stringify({ MESSAGE, __REALTIME_TIMESTAMP: '1773407109000000', _TRANSPORT: 'kernel' });
  expect(await parse(OOM.replace(/.+/g, entry))).toEqual([{ ...REPORT, time: TIME }]);
});

it.each([
  ...PASTE_VARIANTS,
  ['the zeros that a crash leaves', (text: string) => text + '\0'.repeat(500)],
  ['a wrapped summary', (text: string) => text.replace('task_memcg=/d', 'task_memcg=\n/d')],
])('reads the same with %s', async (_, change) => {
  expect(await parse(change(OOM))).toEqual([{ ...REPORT, line: expect.any(Number) }]);
});

describe('a process with an odd name', () => {
  const NAMES = [
    'a\nb',
    'a\r\x1b[2J',
    '\u2028',
    '',
    'a) b',
    ',pid=1,uid=0',
    ',task=x',
    'a\n{',
    'é',
  ];
  const kmsg = (log: string, name: Buffer) => {
    const escaped = name.toString('hex').replace(/../g, '\\x$&');
    return log.replaceAll('db (main)', escaped).replace('etl worker', escaped);
  };
  const killOf = (process: string) => {
    const { pid, cgroup, resident } = REPORT;
    return [{ process, pid, cgroup, resident, alsoKilled: [], warnings: [] }];
  };

  it.each(NAMES)('is the victim in /dev/kmsg: %j', async (name) => {
    const reports = await parse(kmsg(KMSG_OOM, Buffer.from(name)));
    expect(reports).toMatchObject(killOf(name));
    expect(reports).toMatchObject([{ trigger: { pid: 71 } }]);
  });

  it('keeps the bytes of a name that is not UTF-8', async () => {
    const name = '\ufffdff'.repeat(15);
    const reports = await parse(kmsg(KMSG_OOM, Buffer.alloc(15, 0xff)));
    expect(reports).toMatchObject([{ ...killOf(name)[0], trigger: { process: name } }]);
  });

  it.each([
    ['indents', '\n               '],
    ['stamps', '\n[   77.500000] '],
  ])('is the victim where dmesg %s the rest of its name', async (_, between) => {
    const log = OOM.replace(/^(?=.)/gm, '[   77.500000] ').replaceAll('db (main)', `a${between}{`);
    expect(await parse(log)).toMatchObject(killOf('a\n{'));
  });

  it.each([
    ['text', (text: string) => text],
    ['bytes', (text: string) => [...Buffer.from(text)]],
  ])("is the victim in the journal's JSON, as %s", async (_, encode) => {
    const entry = (line: string) =>
      JSON.stringify({ MESSAGE: encode(line.replace('db (main)', 'a\nb')) });
    expect(await parse(OOM.replace(/.+/g, entry))).toMatchObject(killOf('a\nb'));
  });

  it('draws a warning where the journal hides it', async () => {
    const [report] = await parse(OOM.replace(/.*db \(main\).*/g, '[180B blob data]'));
    expect(report.warnings).toContainEqual(expect.stringContaining('--all'));
  });
});

it.each([
  '/u/x invoked oom-killer:',
  '/u/Killed process 1 (init) x',
  '/u/x,task_memcg=/db.service,task=x',
])('takes the cgroup %j for no more than a name', async (path) => {
  const cgroups = `oom_memcg=${path},task_memcg=${path}`;
  const log = OOM.replace(/global_oom,task_memcg=[^,]*/, cgroups).replace(
    'oom-kill:',
    `Memory cgroup stats for ${path}:\n$&`,
  );
  expect(await parse(log)).toMatchObject([
    { pid: 52, process: 'db (main)', cgroup: path, alsoKilled: [] },
  ]);
});

it('reads an old kernel, whose victim may be a child of the process that it chose', async () => {
  expect(await parse(OLD_OOM)).toMatchObject([
    {
      constraint: 'CONSTRAINT_MEMCG',
      nodes: [0, 2],
      process: 'java',
      pid: 41,
      cgroup: '/web/a',
      limit: { cgroup: '/web', bytes: 1024 * KiB, used: 1020 * KiB },
      tasks: [{ pid: 41, bytes: 800 * KiB }],
      warnings: [expect.stringContaining('inferred')],
    },
  ]);
});

it.each([
  ['', 'cpuset=/ mems_allowed=0-1', 'CONSTRAINT_NONE'],
  ['nodemask=1, ', 'cpuset=/ mems_allowed=0-1', 'CONSTRAINT_MEMORY_POLICY'],
  ['nodemask=1, ', 'cpuset=vm mems_allowed=1', 'CONSTRAINT_CPUSET'],
  [
    '',
    'cpuset=vm mems_allowed=0\nNode 0 Normal free:4kB managed:400kB\n200 pages RAM',
    'CONSTRAINT_CPUSET',
  ],
  [
    '',
    'cpuset=vm mems_allowed=0\nNode 0 Normal free:4kB managed:400kB\n102 pages RAM',
    'CONSTRAINT_NONE',
  ],
  ['nodemask=(null), ', 'cpuset=vm mems_allowed=0', undefined],
])('infers the constraint from %j and %j', async (mask, rest, constraint) => {
  const [report] = await reportsOf(
    `a invoked oom-killer: gfp_mask=0xd0, ${mask}order=0,\na ${rest}`,
  );
  expect(report?.constraint).toBe(constraint);
});

it('tells reports apart, however little the kernel printed of each', async () => {
  const log = [
    OOM,
    'Out of memory: Killed process 60 (b) total-vm:4kB, anon-rss:4kB',
    OOM.replace(/Out of.*/, ''),
    'Out of memory: Killed process 61 (c)',
    OOM,
    'Tasks in /db are going to be killed due to memory.oom.group set',
    'Out of memory: Killed process 52 (db (main))\nOut of memory: Killed process 53 (d)',
  ];
  const reports = await reportsOf(log.join('\n'));
  expect(reports.map(({ pid, nodes, alsoKilled }) => [pid, nodes.length, alsoKilled])).toEqual([
    [52, 3, []],
    [60, 0, []],
    [52, 3, []],
    [61, 0, []],
    [52, 3, [{ pid: 53, process: 'd' }]],
  ]);
});

it('keeps hosts apart, and passes over programs that quote the kernel', async () => {
  const tags = ['a kernel', 'b kernel', 'a watcher[9]'];
  const log = OOM.replace(/.+/g, (text) =>
    tags.map((tag) => `Mar 13 14:05:09 ${tag}: ${text}`).join('\n'),
  );
  expect(await parse(log)).toEqual([
    { ...REPORT, time: TIME, host: 'a' },
    { ...REPORT, time: TIME, host: 'b', line: 2 },
  ]);
});

it('takes nothing from messages long before a kill', async () => {
  const log = '[5.000000] Node 0 Normal free:4kB\n[900.000000] Killed process 7 (a)';
  expect(await parse(log)).toMatchObject([{ pid: 7, sinceBoot: 900, domains: [] }]);
});

it('gives no field that a pager cut short, and says what is missing', async () => {
  expect(await parse(OOM.replace(/1\.slice[^]*/, '>'))).toMatchObject([
    { nodes: [0, 2, 3], cgroup: undefined, warnings: [expect.stringContaining('no victim')] },
  ]);
});

it.each([
  ['[1.000000] eth0: link up', 'no OOM report'],
  ['x'.repeat(MAX_OOM_BYTES + 1), 'limited to 16 MiB'],
  ['Killed process 1 (a)\n'.repeat(5_001), 'line 5001: a log is limited to 5000'],
])('names the cause of fault %#', async (text, cause) => {
  expect(await parse(text)).toMatchObject({ message: expect.stringContaining(cause) });
});
