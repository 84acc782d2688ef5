import { closeSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import type { Machine } from '../confinement/machine.js';
import { idsIn } from './cgroup-stats.js';

/** The kernel walks page tables for as much of `numa_maps` as is read. */
const BYTES_READ = 96;

/** The domains that a process's bind policy keeps it to. A policy on one mapping alone is not seen. */
export function boundDomainsOf(machine: Machine, pid: string): number[] | undefined {
  const buffer = Buffer.alloc(BYTES_READ);
  try {
    const descriptor = openSync(join(machine.root, `proc/${pid}/numa_maps`), 'r');
    try {
      const start = buffer.toString('latin1', 0, readSync(descriptor, buffer));
      return idsIn(/^\S+ bind(?:=\S+)?:([\d,-]+)/.exec(start)?.[1]);
    } finally {
      closeSync(descriptor);
    }
  } catch {
    return undefined;
  }
}
