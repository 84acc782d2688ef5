import { mkdirSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { isRefusal, orThrow, RefusalError } from '@domainset/domain';
import { mutated } from './mutate.js';

export interface Reader {
  /** Inputs that it accepts, from which the rest are made. */
  readonly samples: readonly string[];
  /** Gives a value or a refusal, or throws a RefusalError. */
  read(input: Buffer): unknown;
}

interface Job {
  readonly name: string;
  readonly from: number;
  readonly seeds: number;
  /** Shared, so that it outlives a worker that is killed: inputs done, and how many had a value. */
  readonly counts: Int32Array;
}

const HEAP_MIB = 256;
const LONGEST_MESSAGE = 1_000;
const LEAKS = ['undefined', 'NaN', 'Infinity', '[object', 'Cannot read properties'];
const SAVED = '.cache/fuzz';

/** The whole of a fuzzing program. `program` is its own address, at which it starts its workers. */
export async function fuzz(program: string, readers: Record<string, Reader>): Promise<void> {
  if (!isMainThread) return work(readers[(workerData as Job).name]!, workerData as Job);
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      from: { type: 'string', default: '1' },
      seeds: { type: 'string', default: '20000' },
      seconds: { type: 'string', default: '5' },
    },
  });
  const [from, seeds, seconds] = [+values.from, +values.seeds, +values.seconds];
  const names = Object.keys(readers);
  if (!(from >= 0 && seeds > 0 && seconds > 0) || positionals.some((n) => !names.includes(n))) {
    const options = '[--from SEED] [--seeds COUNT] [--seconds CPU_FOR_ONE_INPUT]';
    console.error(`Usage: npm run fuzz -- ${options} [${names.join('|')}]...`);
    process.exit(2);
  }
  for (const name of positionals.length > 0 ? positionals : names) {
    const counts = new Int32Array(new SharedArrayBuffer(8));
    const fault = await supervise(program, { name, from, seeds, counts }, seconds);
    const [done = 0, accepted = 0] = counts;
    console.log(`${name}: ${accepted} values, ${done - accepted} refusals`);
    if (fault === undefined) continue;
    const file = `${SAVED}/${name}-${from + done}`;
    mkdirSync(SAVED, { recursive: true });
    writeFileSync(file, mutated(readers[name]!.samples, from + done));
    console.error(`${name}, seed ${from + done}, saved as ${file}: ${fault}`);
    process.exitCode = 1;
  }
}

/** Gives the first fault. Time is CPU time, so that a busy machine fails no input. */
function supervise(program: string, job: Job, seconds: number): Promise<string | undefined> {
  const resourceLimits = { maxOldGenerationSizeMb: HEAP_MIB, stackSizeMb: 1 };
  const worker = new Worker(new URL(program), { workerData: job, resourceLimits });
  let fault: string | undefined;
  let last = { done: 0, usage: process.cpuUsage() };
  const watch = setInterval(() => {
    const done = Atomics.load(job.counts, 0);
    if (done > last.done) last = { done, usage: process.cpuUsage() };
    if (process.cpuUsage(last.usage).user < seconds * 1e6) return;
    fault ??= `no answer in ${seconds} s of CPU`;
    void worker.terminate();
  }, 50);
  worker.on('error', (error) => (fault ??= error.stack));
  return new Promise((resolve) => {
    worker.on('exit', () => {
      clearInterval(watch);
      resolve(fault ?? (job.counts[0] === job.seeds ? undefined : 'it never answered'));
    });
  });
}

async function work(reader: Reader, { from, seeds, counts }: Job): Promise<void> {
  for (const sample of reader.samples) orThrow(await reader.read(Buffer.from(sample)));
  for (let seed = from; seed < from + seeds; seed++) {
    const input = mutated(reader.samples, seed);
    const answer = await answerOf(reader, input);
    if (isRefusal(answer)) checkMessage(answer.message, input);
    else checkValue(answer);
    Atomics.add(counts, 1, Number(!isRefusal(answer)));
    Atomics.add(counts, 0, 1);
  }
}

async function answerOf(reader: Reader, input: Buffer): Promise<unknown> {
  try {
    return await reader.read(input);
  } catch (error) {
    if (error instanceof RefusalError) return error.refusal;
    throw error;
  }
}

/** Clear means one short sentence or a few, safe for a terminal, with none of our insides. */
function checkMessage(message: string, input: Buffer): void {
  const isClear =
    message.length <= LONGEST_MESSAGE &&
    /^\P{Cc}{10,}[.?]$/u.test(message) &&
    LEAKS.every((leak) => !message.includes(leak) || input.includes(leak));
  if (!isClear) throw new Error(`unclear refusal ${JSON.stringify(message.slice(0, 300))}`);
}

function checkValue(value: unknown): void {
  if (value === undefined) throw new Error('neither a value nor a refusal');
  JSON.stringify(value, (key, part: unknown) => {
    if (typeof part === 'number' && !Number.isFinite(part)) throw new Error(`${key} is ${part}`);
    return part instanceof Map ? [...part] : part;
  });
}
