import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { Cli, scratchFolder } from '../support/cli.js';
import { openLedger } from '../support/ledger.js';

export const MiB = 1024 * 1024;
export const host = 'db1';

/** The gate and the names of runs need Linux's flock and /proc. */
export const onLinux = process.platform === 'linux' ? describe : describe.skip;

/** Notes its options and the cgroup that its process is already in, then becomes the program. */
const NUMACTL = `#!/bin/sh
root=$(dirname "$0")/../..
echo "$1" >"$root/policy"
grep -lx $$ "$root"/sys/fs/cgroup/domainset/*/*/cgroup.procs >"$root/entered" 2>/dev/null
shift 2
exec "$@"
`;

/**
 * A stand-in for a Linux machine with four nodes of 4 GiB: plain files in a temporary folder. It
 * confines nothing, and shows only what is read and written. test/kernel has the real thing.
 */
export class StandInMachine {
  readonly root = fs.realpathSync(scratchFolder());
  readonly subtree = join(this.root, 'sys/fs/cgroup/domainset');

  constructor() {
    for (const id of [0, 1, 2, 3]) this.setNode(id, 4096);
    this.write('proc/sys/kernel/hostname', 'DB1.example.com');
    this.write('proc/sys/kernel/random/boot_id', 'first boot');
    this.write('usr/bin/numactl', NUMACTL);
    fs.chmodSync(join(this.root, 'usr/bin/numactl'), 0o755);
    this.set('', {
      'cgroup.type': 'domain',
      'cgroup.controllers': 'cpuset cpu memory',
      'cpuset.mems.effective': '0-3',
      'cpuset.cpus.effective': '0-7',
      'memory.swap.max': 'max',
    });
  }

  setNode(id: number, mebibytes: number, cpus = `${2 * id}-${2 * id + 1}`) {
    const node = `sys/devices/system/node/node${id}`;
    const rows = ['MemTotal', 'MemFree'].map((key) => `Node ${id} ${key}: ${mebibytes * 1024} kB`);
    this.write(`${node}/meminfo`, rows.join('\n'));
    this.write(`${node}/cpulist`, cpus);
  }

  write(path: string, text: string) {
    fs.mkdirSync(dirname(join(this.root, path)), { recursive: true });
    fs.writeFileSync(join(this.root, path), `${text}\n`);
  }

  read(path: string) {
    const file = join(this.root, path);
    return fs.existsSync(file) ? fs.readFileSync(file, 'utf8').trim() : undefined;
  }

  /** Writes a cgroup's files as the kernel would. Paths start at the subtree. */
  set(cgroup: string, files: Record<string, string | number>) {
    for (const [name, value] of Object.entries(files)) {
      this.write(join('sys/fs/cgroup/domainset', cgroup, name), `${value}`);
    }
  }

  get(path: string) {
    return this.read(join('sys/fs/cgroup/domainset', path));
  }

  /** Mebibytes of anonymous memory on each node, beside a page cache that must not count. */
  use(cgroup: string, mebibytes: number[]) {
    const row = (sizes: number[]) => sizes.map((size, id) => `N${id}=${size * MiB}`).join(' ');
    const stat = `anon ${row(mebibytes)}\nfile ${row([900, 900])}\nanon_thp ${row(mebibytes)}`;
    this.set(cgroup, { 'memory.numa_stat': stat });
  }

  cgroupsIn(cgroup = '') {
    const entries = fs.readdirSync(join(this.subtree, cgroup), { withFileTypes: true });
    return entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
  }

  /** Every path with its time and content, to show that nothing was written. */
  snapshot(under = 'sys') {
    const paths = fs.readdirSync(join(this.root, under), { recursive: true, encoding: 'utf8' });
    return paths.sort().map((name) => {
      const stat = fs.statSync(join(this.root, under, name));
      return [name, stat.mtimeMs, stat.isFile() ? this.read(join(under, name)) : ''];
    });
  }
}

/** A stand-in machine, registered as db1 with the tenant acme, and a command that is aimed at it. */
export async function setUp(acme: object = {}) {
  const machine = new StandInMachine();
  const cli = new Cli({ PATH: `${machine.root}/usr/bin:${process.env.PATH}` });
  const ledger = await openLedger(cli.store);
  const domains = [0, 1, 2, 3].map((id) => ({ id, size: '4GiB', cpus: `${2 * id}-${2 * id + 1}` }));
  await ledger.run([
    { type: 'RegisterHost', host, domains },
    { type: 'AdmitTenant', host, tenant: 'acme', ...acme },
  ]);
  const runArguments = (options: string, ...program: string[]) => [
    ...['run', host, 'acme', '--root', machine.root, ...options.split(' ')],
    ...['--', ...program],
  ];
  /** The tenant's threads and allocations, which are only `main` once every run is over. */
  const records = async () => {
    const threads = (await ledger.ask('threads', { host, tenant: 'acme' })).items;
    const held = (await ledger.ask('allocations', { host, tenant: 'acme' })).items;
    return [...threads.map((each) => each.thread), ...held.map((each) => each.allocation)];
  };
  const revision = async () => (await ledger.ask('host', { host })).revision;
  return { machine, cli, ledger, runArguments, records, revision };
}
