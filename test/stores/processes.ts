import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buildSync } from 'esbuild';

// Inside the repository, so that the bundle finds node_modules.
const CACHE = join(__dirname, '../../.cache');
const children: ChildProcess[] = [];
let folder: string;

beforeAll(() => {
  mkdirSync(CACHE, { recursive: true });
  folder = mkdtempSync(join(CACHE, 'store-process-'));
  buildSync({
    entryPoints: [join(__dirname, 'store-process.ts')],
    outdir: folder,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  });
});

afterEach(() => {
  for (const child of children.splice(0)) child.kill('SIGKILL');
});

afterAll(() => rmSync(folder, { recursive: true }));

/** Starts store-process.ts, which stays paused, before opening the store, until it is resumed. */
export async function startProcess(args: string[], env: Record<string, string> = {}) {
  const child = spawn(process.execPath, [join(folder, 'store-process.js'), ...args], {
    env: { ...process.env, ...env },
  });
  children.push(child);
  let errors = '';
  child.stderr.on('data', (chunk) => (errors += chunk));
  const closed = once(child, 'close');
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();

  /** The lines up to the next pause or the end, and no more than `limit`. */
  async function output(limit = Infinity) {
    const list: string[] = [];
    while (list.length < limit) {
      const { done, value } = await lines.next();
      if (done || value === 'paused') break;
      list.push(value);
    }
    return list;
  }

  await output();
  return {
    child,
    output,
    resume(limit?: number) {
      child.stdin.write('\n');
      return output(limit);
    },
    exit: async () => ({ status: (await closed)[0], errors }),
  };
}
