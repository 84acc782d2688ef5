import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Refusal } from '@domainset/domain';
import {
  assemble,
  fail,
  type Findings,
  readFreeBsd,
  refusing,
  type Topology,
} from '@domainset/text';
import { readLinux } from './linux.js';

const COMMAND_TIMEOUT_MS = 10_000;

/** Reads the machine that this runs on. `root` is where its /sys and /proc are mounted. */
export function readLocalTopology(root = '/'): Promise<Topology | Refusal> {
  return refusing('this machine', async () => {
    if (process.platform === 'freebsd') return assemble('freebsd', await askFreeBsd(root));
    if (process.platform !== 'linux' && root === '/') {
      fail(
        `only Linux and FreeBSD can be read directly, not ${process.platform}. Give the topology as a file, such as the output of \`lstopo --of xml\`.`,
      );
    }
    return assemble('sysfs', await readLinux(root));
  });
}

export async function askFreeBsd(root: string): Promise<Findings> {
  const sysctl = join(root, 'sbin/sysctl');
  const count = Number(await run(sysctl, ['-n', 'vm.ndomains']));
  const ids = Array.from({ length: count }, (_, id) => id);
  const names = ['vm.ndomains', 'vm.phys_segs', 'vm.phys_locality', 'hw.pagesize'];
  const watermarks = ids.map((id) => `vm.domain.${id}.stats.free_min`);
  // -i skips unknown names: a kernel without NUMA has no vm.phys_locality.
  let output = await run(sysctl, ['-i', ...names, ...watermarks]);
  for (const id of ids) output += await run(join(root, 'usr/bin/cpuset'), ['-g', '-d', `${id}`]);
  return readFreeBsd(output.split('\n'));
}

async function run(program: string, args: readonly string[]): Promise<string> {
  try {
    return (await promisify(execFile)(program, args, { timeout: COMMAND_TIMEOUT_MS })).stdout;
  } catch (error) {
    const cause = error instanceof Error ? error.message.trim() : 'unknown fault';
    return fail(`cannot run ${program} (${cause}). Give the topology as a file.`, undefined, 'EIO');
  }
}
