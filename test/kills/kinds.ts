// A report of each kind, laid out as the kernel prints it, with its right answer. Sizes are in MiB.
const USER = '0x140cca(GFP_HIGHUSER_MOVABLE|__GFP_COMP)';
const KERNEL = '0x40cc0(GFP_KERNEL|__GFP_COMP)';
const HOST = 'CONSTRAINT_NONE,nodemask=(null),cpuset=/,mems_allowed=0,global_oom';
const KILLED =
  'Killed process 77 (store) total-vm:2097152kB, anon-rss:1048576kB, file-rss:0kB, shmem-rss:0kB';

interface Zone {
  node?: number;
  name?: string;
  size: number;
  free: number;
  anon?: number;
  cache?: number;
  locked?: number;
  cma?: number;
  /** The order of its free blocks. */
  order?: number;
  protection?: number;
}

function report(zones: Zone[], more = {}) {
  const {
    flags = USER,
    order = 0,
    scope = HOST,
    pageKiB = 4,
    slab = 0,
    shmem = 0,
    unseen = 0,
    swap = 0,
    extra = [],
  } = more;
  const pages = (mebibytes: number) => (mebibytes * 1024) / pageKiB;
  const sum = (figure: (zone: Zone) => number | undefined) =>
    zones.reduce((total, zone) => total + (figure(zone) ?? 0), 0);
  const kB = (figures: object) =>
    Object.entries(figures)
      .map(([name, size = 0]) => `${name}:${size * 1024}kB`)
      .join(' ');
  const label = ({ node = 0, name = 'Normal' }: Zone) => `Node ${node} ${name}`;
  const blocks = (zone: Zone) =>
    Array.from({ length: 11 }, (_, at) =>
      at === (zone.order ?? 5)
        ? `${pages(zone.free) / 2 ** at}*${pageKiB << at}kB (UM)`
        : `0*${pageKiB << at}kB`,
    );
  const movable = more.movable ?? sum(({ name = '', size }) => (/High|Mov/.test(name) ? size : 0));
  const lines = [
    more.opening ?? `worker invoked oom-killer: gfp_mask=${flags}, order=${order}, oom_score_adj=0`,
    'CPU: 0 PID: 70 Comm: worker Not tainted 6.6.0 #1',
    'Mem-Info:',
    `active_anon:${pages(sum(({ anon }) => anon))} inactive_anon:0 isolated_anon:0`,
    ` slab_reclaimable:0 slab_unreclaimable:${pages(slab)}`,
    ` mapped:0 shmem:${pages(shmem)} pagetables:0 bounce:0`,
    ` free:${pages(sum(({ free }) => free) + unseen)} free_pcp:0 free_cma:${pages(sum(({ cma }) => cma))}`,
    ...zones.flatMap((zone) => {
      const { size, free, anon, cache, locked, cma, protection = 0 } = zone;
      const figures = {
        free,
        min: 40,
        low: 50,
        active_anon: anon,
        inactive_file: cache,
        unevictable: locked,
        present: size,
        managed: size,
        free_cma: cma,
      };
      return [
        `${label(zone)} ${kB(figures)}`,
        `lowmem_reserve[]: 0 0 ${pages(protection)} ${pages(protection)}`,
      ];
    }),
    ...zones.map((zone) => `${label(zone)}: ${blocks(zone).join(' ')} = ${zone.free * 1024}kB`),
    `Free swap  = 0kB`,
    `Total swap = ${swap * 1024}kB`,
    `${pages(sum(({ size }) => size) + unseen)} pages RAM`,
    `${pages(movable)} pages HighMem/MovableOnly`,
    '0 pages reserved',
    ...extra,
  ];
  const tasks = [
    '[  pid  ]   uid  tgid total_vm      rss pgtables_bytes swapents oom_score_adj name',
    `[     77]     0    77 ${pages(2048)} ${pages(1024)} 4096 ${pages(swap)} 0 store`,
    `[     70]     0    70 ${pages(600)} ${pages(512)} 4096 0 0 worker`,
  ];
  const end = more.end ?? [
    `oom-kill:constraint=${scope},task_memcg=/system.slice/store.service,task=store,pid=77,uid=0`,
    `Out of memory: ${KILLED}`,
  ];
  return [...lines, ...(more.opening ? [] : [...tasks, ...end])].join('\n');
}

const ofCgroup = (constraint: string, ...lines: string[]) =>
  [
    `store invoked oom-killer: gfp_mask=${USER}, order=0, oom_score_adj=0`,
    ...lines,
    `oom-kill:constraint=CONSTRAINT_${constraint},nodemask=(null),cpuset=/,mems_allowed=0,oom_memcg=/store.service,task_memcg=/store.service,task=store,pid=77,uid=0`,
    `Memory cgroup out of memory: ${KILLED}`,
  ].join('\n');
const usage = (name: string, used: number, limit: number) =>
  `${name}: usage ${used * 1024}kB, limit ${limit * 1024}kB, failcnt 1`;
const stats = (figures: object) => [
  'Memory cgroup stats for /store.service:',
  ...Object.entries(figures).map(([name, size]) => `${name} ${size * 2 ** 20}`),
];
const confined = (how: string, node: number) =>
  `CONSTRAINT_${how},nodemask=${how === 'CPUSET' ? '(null)' : node},cpuset=worker.service,mems_allowed=${how === 'CPUSET' ? node : '0-3'},global_oom`;
const full = { size: 8192, free: 32 };
const splintered = [
  { name: 'DMA32', size: 2048, free: 96, anon: 1952, protection: 64 },
  { size: 16384, free: 2048, cache: 10240, anon: 4096, order: 1 },
];
const syslog = (tag: string, ...lines: string[]) =>
  lines.map((line) => `Feb  3 04:05:06 db1 ${tag}: ${line}`).join('\n');

/** `largest` is the kind and size of the largest part. */
export const KINDS: Record<
  string,
  { text: string; cause: string; says: string[]; largest?: [string, number] }
> = {
  'a full host': {
    text: report([{ ...full, anon: 8160 }]),
    cause: 'host',
    says: ['whole host ran out', '32 MiB free'],
    largest: ['processes', 8160],
  },
  'a slab leak': {
    text: report([{ ...full, anon: 2016 }], {
      slab: 6144,
      extra: ['dentry 10KB 10KB', 'skbuff_head_cache 5242880KB 5242880KB'],
    }),
    ...{ cause: 'host', says: ['skbuff_head_cache, with 5 GiB'], largest: ['slab', 6144] },
  },
  tmpfs: {
    text: report([{ ...full, anon: 8160 }], { shmem: 6000 }),
    cause: 'host',
    says: ['does not free a file in tmpfs'],
    largest: ['tmpfs', 6000],
  },
  'locked memory': {
    text: report([{ ...full, anon: 160, locked: 8000 }]),
    cause: 'host',
    says: ['VmLck'],
    largest: ['locked', 8000],
  },
  'memory in no counter': {
    text: report([{ ...full, anon: 2016 }]),
    cause: 'host',
    says: ['driver or module'],
    largest: ['unaccounted', 6144],
  },
  'a panic, with pages of 64 KiB': {
    text: report([{ ...full, anon: 8160 }], {
      pageKiB: 64,
      end: ['Kernel panic - not syncing: Out of memory: system-wide panic_on_oom is enabled'],
    }),
    ...{ cause: 'host', says: ['panicked', 'store (pid 77) with 1 GiB'] },
  },
  'a policy, with swap full': {
    text: report([{ ...full, node: 1, anon: 8160 }], {
      scope: confined('MEMORY_POLICY', 1),
      unseen: 5120,
      swap: 512,
    }),
    ...{
      cause: 'domain',
      says: ['bind:1', 'other domains had 5 GiB free', "512 MiB of that was the victim's"],
    },
  },
  'a cpuset, for the kernel': {
    text: report([{ ...full, anon: 8160 }], {
      flags: KERNEL,
      scope: confined('CPUSET', 0),
      unseen: 5120,
    }),
    ...{ cause: 'domain', says: ['A cpuset kept an allocation to domain 0'] },
  },
  fragmentation: {
    text: report(splintered, { flags: KERNEL, order: 2 }),
    ...{
      cause: 'fragmentation',
      says: ['16 KiB (order 2)', 'largest free block was 8 KiB', '10 GiB was cache'],
      largest: ['cache', 10240],
    },
  },
  'a failed allocation': {
    text: report(splintered, {
      opening: `worker: page allocation failure: order:4, mode:${KERNEL}, nodemask=(null),cpuset=/,mems_allowed=0`,
    }),
    ...{ cause: 'fragmentation', says: ['Nothing was killed', 'worker (pid 70)', '64 KiB'] },
  },
  'an allocation that could not wait': {
    text: report([{ ...full, cache: 8160 }], {
      opening:
        'swapper/0: page allocation failure: order:0, mode:0x820(GFP_ATOMIC), nodemask=(null),cpuset=/,mems_allowed=0',
    }),
    ...{ cause: 'host', says: ['had too little free', 'could not wait'] },
  },
  'a large block on a full host': {
    text: report([{ ...full, anon: 8160, order: 0 }], { flags: KERNEL, order: 2 }),
    cause: 'host',
    says: ['ran out'],
  },
  'a movable domain': {
    text: report([{ node: 3, name: 'Movable', size: 4096, free: 4096 }], {
      flags: KERNEL,
      scope: confined('CPUSET', 3),
      unseen: 2048,
    }),
    ...{ cause: 'zone', says: ['4 GiB free, but only in the Movable zone'] },
  },
  'a movable domain that the kernel does not print': {
    text: report([], { flags: KERNEL, scope: confined('CPUSET', 3), unseen: 6144, movable: 4096 }),
    ...{ cause: 'zone', says: ['seems to have only a Movable zone'] },
  },
  HighMem: {
    text: report(
      [
        { size: 768, free: 32 },
        { name: 'HighMem', size: 4096, free: 3072, anon: 1024 },
      ],
      { flags: KERNEL, slab: 700 },
    ),
    ...{
      cause: 'zone',
      says: ['3 GiB was free in the HighMem zone', '64-bit'],
      largest: ['slab', 700],
    },
  },
  CMA: {
    text: report([{ size: 2048, free: 288, cma: 256, anon: 1760 }], { flags: KERNEL }),
    cause: 'zone',
    says: ['256 MiB was free in the CMA area'],
  },
  'cache that was not dropped': {
    text: report([{ ...full, cache: 6000, anon: 2160 }]),
    cause: 'unknown',
    says: ['5.86 GiB of cache'],
  },
  SysRq: {
    text: report([{ size: 8192, free: 8192 }], { order: -1 }),
    cause: 'requested',
    says: ['SysRq'],
  },
  'a limit, on Linux 5.0': {
    text: ofCgroup('NONE', usage('memory', 1024, 1024)),
    cause: 'limit',
    says: ['limit of 1 GiB', 'store.service MemoryMax=1536M'],
  },
  'a limit on memory plus swap': {
    text: ofCgroup('MEMCG', usage('memory', 1024, 2048), usage('memory+swap', 3072, 3072)),
    ...{ cause: 'limit', says: ['limit of 3 GiB on memory plus swap: 2 GiB was in swap'] },
  },
  'a limit that tmpfs filled': {
    text: ofCgroup(
      'MEMCG',
      usage('memory', 4096, 4096),
      ...stats({ anon: 1024, file: 3000, shmem: 3000, kernel: 72 }),
    ),
    ...{ cause: 'limit', says: ['tmpfs'], largest: ['tmpfs', 3000] },
  },
  'systemd-oomd, on pressure': {
    text: [
      syslog(
        'systemd-oomd[5]',
        'Marked /work.slice/a.service for killing due to memory pressure for /work.slice being 71.00% > 60.00% for > 20s with reclaim activity',
      ),
      syslog('systemd[1]', 'a.service: systemd-oomd killed 3 process(es) in this unit.'),
    ].join('\n'),
    ...{ cause: 'pressure', says: ['killed /work.slice/a.service', '71.00%', '3 processes'] },
  },
  'systemd-oomd, on swap': {
    text: `Killed /a.scope due to memory used (${7.5 * 2 ** 30}) / total (${8 * 2 ** 30}) and swap used (950) / total (1000) being more than 90.00%`,
    ...{ cause: 'host', says: ['512 MiB of 8 GiB left'] },
  },
  earlyoom: {
    text: syslog(
      'earlyoom[9]',
      'mem avail:   512 of  8192 MiB ( 6.25%), swap free:    0 of    0 MiB ( 0.00%)',
      'sending SIGTERM to process 77 uid 0 "store": oom_score 900, oom_score_adj 0, VmRSS 6144 MiB, cmdline "store"',
      'sending SIGKILL to process 77 uid 0 "store": oom_score 900, oom_score_adj 0, VmRSS 6144 MiB, cmdline "store"',
    ),
    ...{
      cause: 'host',
      says: [
        'earlyoom, and not the kernel, killed store (pid 77). It held 6 GiB',
        '512 MiB of 8 GiB',
      ],
    },
  },
  FreeBSD: {
    text: syslog('kernel', 'pid 77 (store), uid 0, was killed: out of swap space'),
    cause: 'host',
    says: ['store (pid 77)', 'even with swap free'],
  },
};
