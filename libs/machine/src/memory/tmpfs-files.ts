import { lstatSync } from 'node:fs';
import { type NamedBytes, RECORDING, storable } from '@domainset/domain';
import { pathOfName } from '@domainset/text';
import type { Machine } from '../confinement/machine.js';
import { list } from '../workloads/files.js';

const LEAST_BYTES = 16 * 2 ** 20;
const BLOCK_BYTES = 512;
/** The search blocks its caller, so it gives up after this many names. */
const MOST_ENTRIES = 3_000;
/** The agent has a /tmp of its own, so it looks through PID 1's view, if it may. */
const VIEW_OF_INIT = 'proc/1/root';

/** Shallow files are looked at first. No link is followed, and no other file system is entered. */
export function largestFilesInTmpfs(machine: Machine): NamedBytes[] {
  const view = list(machine, VIEW_OF_INIT) ? VIEW_OF_INIT : '';
  const table = machine.read(view === '' ? 'proc/mounts' : 'proc/1/mounts') ?? '';
  const unescaped = (path: string): string =>
    path.replace(/\\([0-7]{3})/g, (_, octal: string) =>
      String.fromCharCode(Number.parseInt(octal, 8)),
    );
  // Of several mounts on one folder, the last is the one that shows.
  const types = new Map(
    Array.from(table.matchAll(/^\S+ (\S+) (\S+)/gm), ([, path = '', type]) => [
      unescaped(path),
      type,
    ]),
  );
  const folders = [...types].flatMap(([path, type]) => (type === 'tmpfs' ? path : []));
  const files: NamedBytes[] = [];
  let left = MOST_ENTRIES;
  for (const folder of folders) {
    if (left <= 0) break;
    for (const { name, isFolder } of (list(machine, view + folder) ?? []).slice(0, left)) {
      left--;
      const path = `${folder.replace(/\/$/, '')}/${name}`;
      if (types.has(path)) continue;
      if (isFolder) folders.push(path);
      else files.push({ name: path, bytes: sizeOf(`${machine.root}/${view}${path}`) });
    }
  }
  return files
    .filter(
      ({ name, bytes }) => bytes >= LEAST_BYTES && name === storable(name, RECORDING.pathLength),
    )
    .sort((a, b) => b.bytes - a.bytes)
    .slice(0, RECORDING.namedParts);
}

function sizeOf(path: string): number {
  try {
    return lstatSync(pathOfName(path)).blocks * BLOCK_BYTES;
  } catch {
    return 0;
  }
}
