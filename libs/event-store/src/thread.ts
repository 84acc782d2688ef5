import { createRequire } from 'node:module';
import { parentPort, type ResourceLimits, Worker } from 'node:worker_threads';
import { type Refusal, RefusalError } from '@domainset/domain';
import { StoreError } from './store-error.js';

/** What a method has of its caller. */
export interface Call {
  readonly signal: AbortSignal;
  /** Resolves once the caller has dealt with the note. Bytes are handed over, not copied. */
  tell(note: unknown): Promise<void>;
}

type Methods = Record<string, (input: never, call: Call) => Promise<unknown>>;

export interface CallOptions {
  readonly signal?: AbortSignal;
  readonly onNote?: (note: never) => unknown;
}

type Request = { readonly id: number } & (
  { readonly method: string; readonly input: unknown } | { readonly word: 'heard' | 'abort' }
);

/** An error loses its class between threads, so a refusal goes as data. */
type Outcome =
  | { readonly value: unknown }
  | { readonly refusal: Refusal; readonly ofStore: boolean }
  | { readonly bug: unknown };

type Reply = { readonly id: number } & (Outcome | { readonly note: unknown });

/** Calls the methods that another thread has given to `answerCalls`. */
export class Thread<Its extends Methods> {
  /** Why the thread takes no more calls. */
  ended: string | undefined;
  private readonly worker: Worker;
  private readonly pending = new Map<number, CallOptions & { settle(outcome: Outcome): void }>();
  private sent = 0;

  /** `entry` is one of the package's imports. */
  constructor(
    private readonly name: string,
    entry: `#${string}`,
    workerData: unknown,
    resourceLimits?: ResourceLimits,
  ) {
    const script = createRequire(import.meta.url).resolve(entry);
    this.worker = new Worker(script, { workerData, resourceLimits, execArgv: [] });
    this.worker.on('message', (reply: Reply) => this.receive(reply));
    this.worker.on('error', ({ message }) => this.end(`failed: ${message}. Restart Domainset`));
    this.worker.on('exit', () => this.end('has been closed'));
  }

  async call<Name extends keyof Its & string>(
    method: Name,
    input: Parameters<Its[Name]>[0],
    { signal, onNote }: CallOptions = {},
  ): Promise<Awaited<ReturnType<Its[Name]>>> {
    if (this.ended !== undefined) throw new StoreError(this.ended);
    signal?.throwIfAborted();
    const id = ++this.sent;
    const abort = (): void => this.send({ id, word: 'abort' });
    this.send({ id, method, input });
    this.worker.ref();
    signal?.addEventListener('abort', abort);
    const outcome = await new Promise<Outcome>((settle) =>
      this.pending.set(id, { settle, onNote }),
    );
    signal?.removeEventListener('abort', abort);
    if ('value' in outcome) return outcome.value as Awaited<ReturnType<Its[Name]>>;
    signal?.throwIfAborted();
    if ('bug' in outcome) throw outcome.bug;
    const { code, message } = outcome.refusal;
    throw outcome.ofStore ? new StoreError(message) : new RefusalError(code, message);
  }

  /** For a thread with a method `close`. One that has already ended has nothing left to close. */
  async close(): Promise<void> {
    await this.call('close', undefined as never).catch(() => undefined);
    await this.worker.terminate();
  }

  private send(request: Request): void {
    this.worker.postMessage(request);
  }

  private receive(reply: Reply): void {
    const { id } = reply;
    const pending = this.pending.get(id);
    if ('note' in reply) {
      const heard = (): void => this.send({ id, word: 'heard' });
      return void Promise.resolve(pending?.onNote?.(reply.note as never)).then(heard, heard);
    }
    pending?.settle(reply);
    this.pending.delete(id);
    // An idle thread must not keep the process alive.
    if (this.pending.size === 0) this.worker.unref();
  }

  private end(how: string): void {
    const { refusal } = new StoreError((this.ended ??= `${this.name} ${how}.`));
    for (const id of this.pending.keys()) this.receive({ id, refusal, ofStore: true });
  }
}

class OpenCall extends AbortController implements Call {
  /** One for each note that is not yet heard, oldest first. */
  readonly unheard: (() => void)[] = [];

  constructor(private readonly id: number) {
    super();
  }

  tell(note: unknown): Promise<void> {
    const bytes = note instanceof Uint8Array ? [note.buffer as ArrayBuffer] : [];
    parentPort?.postMessage({ id: this.id, note } satisfies Reply, bytes);
    return new Promise((heard) => this.unheard.push(heard));
  }
}

/** The far side of a Thread. */
export function answerCalls(methods: Methods): void {
  const open = new Map<number, OpenCall>();

  async function answer(id: number, method: string, input: unknown): Promise<void> {
    const call = new OpenCall(id);
    open.set(id, call);
    try {
      parentPort?.postMessage({ id, value: await methods[method]?.(input as never, call) });
    } catch (error) {
      const ofStore = error instanceof StoreError;
      const failure = error instanceof RefusalError ? { refusal: error.refusal } : { bug: error };
      parentPort?.postMessage({ id, ofStore, ...failure });
    }
    open.delete(id);
  }

  parentPort?.on('message', (request: Request) => {
    const call = open.get(request.id);
    if ('method' in request) void answer(request.id, request.method, request.input);
    else if (request.word === 'abort') call?.abort(new RefusalError('EAGAIN', 'It was given up.'));
    else call?.unheard.shift()?.();
  });
}
