import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from '@domainset/domain';
import { CLI, type Cost, runNode } from './processes.js';
import { Workload } from './workload.js';

const folder = mkdtempSync(join(tmpdir(), 'domainset-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

export function scratchFile(name: string): string {
  return join(mkdtempSync(join(folder, 'run-')), name);
}

export function* asLines(...sources: Iterable<Command>[]): Generator<string> {
  let chunk = '';
  for (const commands of sources) {
    for (const command of commands) {
      chunk += `${JSON.stringify(command)}\n`;
      if (chunk.length < 65_536) continue;
      yield chunk;
      chunk = '';
    }
  }
  yield chunk;
}

export interface Store {
  readonly path: string;
  /** Goes on from where the store ends. */
  readonly workload: Workload;
  /** Of the `batch` that wrote it. */
  readonly cost: Cost;
}

/** The realistic host, with so many commands after its set-up, written by the real `batch`. */
export async function writeStore(commands: number): Promise<Store> {
  const [path, workload] = [scratchFile('log.db'), new Workload()];
  const input = asLines(workload.setUp(), workload.steady(commands));
  const cost = await runNode([CLI, '--store', path, 'batch', '-'], { input, peak: true });
  return { path, workload, cost };
}

const shared = new Map<number, Promise<Store>>();
const SET_UP_EVENTS = 10_000;

/** A store of a little over so many events, which rows share because it is slow to write. */
export function storeOf(events: number): Promise<Store> {
  const store = shared.get(events) ?? writeStore(events - SET_UP_EVENTS);
  shared.set(events, store);
  return store;
}

export function removeCache({ path }: Pick<Store, 'path'>): void {
  for (const suffix of ['', '-wal', '-shm']) rmSync(`${path}.cache${suffix}`, { force: true });
}
