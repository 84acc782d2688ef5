import { addPages, type DomainBytes } from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import { byDomain } from './cgroup-stats.js';

/** What one process has touched of one piece of huge-page memory. */
export interface HugeMapping {
  /** The same for every process that maps these pages. */
  readonly object: string;
  readonly pageSize: number;
  readonly bytes: DomainBytes;
}

/** Reading `numa_maps` walks all of a process's page tables, so `status` is checked first. */
export function hugeMappingsOf(machine: Machine, pid: string): HugeMapping[] {
  // The file begins with the process's name, which could read like this key.
  if (/(?:^|\n)HugetlbPages:\s+0 /.test(machine.read(`proc/${pid}/status`) ?? '')) return [];
  const lines = (machine.read(`proc/${pid}/numa_maps`) ?? '').split('\n');
  const huge = lines.filter((line) => line.includes(' huge '));
  const files = huge.length > 0 ? mappedFiles(machine, pid) : undefined;

  const mappings = new Map<string, HugeMapping>();
  const counted = new Set<string>();
  for (const line of huge) {
    const pageSize = Number(/ kernelpagesize_kB=(\d+)/.exec(line)?.[1] ?? 0) * 1024;
    const address = line.slice(0, line.indexOf(' '));
    const file = files?.get(address);
    const isOwnCopy = line.includes(' anon=') && !line.includes(' mapmax=');
    const object = isOwnCopy ? `${pid} ${address}` : (file?.inode ?? guessObject(line, pid));
    const part = `${object} ${file?.offset ?? address}`;
    if (counted.has(part)) continue;
    counted.add(part);
    const bytes = addPages(mappings.get(object)?.bytes ?? {}, byDomain(line, pageSize));
    mappings.set(object, { object, pageSize, bytes });
  }
  return [...mappings.values()];
}

/** Inodes by address. File names are not unique: any guest may map `/memfd:memory-backend-memfd`. */
function mappedFiles(
  machine: Machine,
  pid: string,
): Map<string, { inode: string; offset: string }> {
  const rows = (machine.read(`proc/${pid}/maps`) ?? '').matchAll(
    /^(\w+)-\w+ \S+ (\w+) (\S+ \d+)/gm,
  );
  return new Map([...rows].map(([, at = '', offset = '', inode = '']) => [at, { inode, offset }]));
}

/** For when `maps` is unreadable: identifies a file by its name, or a deleted one by its address. */
function guessObject(line: string, pid: string): string {
  const file = / file=(\S+)/.exec(line)?.[1] ?? '(deleted)';
  if (!file.endsWith('(deleted)')) return file;
  return `${line.includes(' mapmax=') ? file : pid} ${line.slice(0, line.indexOf(' '))}`;
}
