import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';

export const CLI = resolve('dist/cli/domainset.cjs');

/** A bundle of extra certificates costs every Node.js process tens of milliseconds. */
const ENV = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** Not `maxRSS`, which on Linux starts at the size of the process that forked. */
const REPORT_PEAK = `data:text/javascript,import { readFileSync, writeSync } from 'node:fs';
  const peak = () => readFileSync('/proc/self/status', 'utf8').split('VmHWM:')[1];
  process.on('exit', () => writeSync(3, String(parseInt(peak()) * 1024)));`;

export interface Cost {
  readonly seconds: number;
  readonly peakBytes: number;
}

/** Runs Node.js to its end, with its output thrown away. Anything but success is an error. */
export async function runNode(
  args: readonly string[],
  { input, peak = false }: { input?: Iterable<string>; peak?: boolean } = {},
): Promise<Cost> {
  const started = performance.now();
  const child = spawn(process.execPath, [...(peak ? ['--import', REPORT_PEAK] : []), ...args], {
    env: ENV,
    stdio: [input ? 'pipe' : 'ignore', 'ignore', 'inherit', 'pipe'],
  });
  if (input && child.stdin) Readable.from(input).pipe(child.stdin);
  const reported = text(child.stdio[3] as Readable);
  const [status] = (await once(child, 'exit')) as [number | null];
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0) throw new Error(`node ${args.join(' ')} exited with ${status}`);
  return { seconds, peakBytes: Number(await reported) };
}

export interface Started {
  readonly url: string;
  readonly pid: number | undefined;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Starts a server that prints its address. */
export async function startServer(
  args: readonly string[],
  env: NodeJS.ProcessEnv,
): Promise<Started> {
  const child = spawn(process.execPath, args, {
    env: { ...ENV, ...env },
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const ended = once(child, 'exit');
  const kill = (): boolean => child.kill();
  process.on('exit', kill);
  child.on('exit', () => process.off('exit', kill));
  const stop = async (signal?: NodeJS.Signals): Promise<void> => {
    child.kill(signal);
    await ended;
  };
  return { url: await addressOf(child), pid: child.pid, stop };
}

export async function withServer<Value>(
  args: readonly string[],
  env: NodeJS.ProcessEnv,
  work: (url: string) => Promise<Value>,
): Promise<Value> {
  const server = await startServer(args, env);
  return work(server.url).finally(() => server.stop());
}

function addressOf(child: ChildProcess): Promise<string> {
  return new Promise((found, failed) => {
    child.stdout?.on('data', (printed) => {
      const url = /http:\/\/127\.0\.0\.1:\d+/.exec(String(printed))?.[0];
      if (url) found(url);
    });
    child.on('exit', () => failed(new Error('The server ended before it listened.')));
  });
}
