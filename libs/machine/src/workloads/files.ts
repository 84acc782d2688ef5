import { readdirSync, type Stats, statSync } from 'node:fs';
import { pathOfName, textOfName } from '@domainset/text';
import type { Machine } from '../confinement/machine.js';

/** Far above a list of ten thousand containers. */
const LARGEST_FILE_BYTES = 16 * 2 ** 20;

export interface FolderEntry {
  readonly name: string;
  readonly isFolder: boolean;
}

/** Undefined for a folder that has gone, or that may not be read. */
export function list(machine: Machine, folder: string): FolderEntry[] | undefined {
  try {
    const path = pathOfName(`${machine.root}/${folder}`);
    return readdirSync(path, { withFileTypes: true, encoding: 'buffer' }).map((entry) => ({
      name: textOfName(entry.name),
      isFolder: entry.isDirectory(),
    }));
  } catch {
    return undefined;
  }
}

export function namesIn(machine: Machine, folder: string): string[] {
  return (list(machine, folder) ?? []).map(({ name }) => name);
}

export function stat(machine: Machine, path: string): Stats | undefined {
  try {
    return statSync(pathOfName(`${machine.root}/${path}`), { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** For a file that a user may own, and could have swapped for a pipe, a device or a terabyte. */
export function readUntrusted(machine: Machine, path: string): string | undefined {
  const found = stat(machine, path);
  return found?.isFile() && found.size <= LARGEST_FILE_BYTES ? machine.read(path) : undefined;
}

/** The number after a key, in any of the kernel's `key 1` and `Key:  1 kB` files. */
export function numberAfter(key: string, text = ''): number | undefined {
  const digits = new RegExp(`(?:^|\\s)${key}:?\\s+(\\d+)`).exec(text)?.[1];
  return digits === undefined ? undefined : Number(digits);
}
