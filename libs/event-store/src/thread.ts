import { createRequire } from 'node:module';
import { parentPort, Worker } from 'node:worker_threads';
import { type Refusal, RefusalError } from '@domainset/domain';
import { StoreError } from './store-error.js';

/** What a method on the worker thread gets from its caller. */
export interface Call {
  readonly signal: AbortSignal;
  /** Resolves once the caller's `onNote` has finished. Bytes are transferred, not copied. */
  tell(note: unknown): Promise<void>;
}

type Methods = Record<string, (input: never, call: Call) => Promise<unknown>>;

export interface CallOptions {
  readonly signal?: AbortSignal;
  readonly onNote?: (note: never) => unknown;
}

type Request = { readonly id: number } & (
  { readonly method: string; readonly input: unknown } | { readonly control: 'ack' | 'abort' }
);

/** An error loses its class between threads, so a refusal goes as data. */
type Outcome =
  | { readonly value: unknown }
  | { readonly refusal: Refusal; readonly isStoreError: boolean }
  | { readonly bug: unknown };

type Reply = { readonly id: number } & (Outcome | { readonly note: unknown });

/** Calls the methods that another thread has given to `answerCalls`. */
export class Thread<Remote extends Methods> {
  /** Why the thread takes no more calls. */
  ended: string | undefined;
  private readonly worker: Worker;
  private readonly pending = new Map<number, CallOptions & { settle(outcome: Outcome): void }>();
  private sent = 0;

  /** `entry` is a key of `imports` in package.json. */
  constructor(
    private readonly name: string,
    entry: `#${string}`,
    workerData: unknown,
  ) {
    const script = createRequire(import.meta.url).resolve(entry);
    this.worker = new Worker(script, { workerData, execArgv: [] });
    this.worker.on('message', (reply: Reply) => this.receive(reply));
    this.worker.on('error', ({ message }) => this.end(`failed: ${message}. Restart Domainset`));
    this.worker.on('exit', () => this.end('has been closed'));
  }

  async call<Name extends keyof Remote & string>(
    method: Name,
    input: Parameters<Remote[Name]>[0],
    { signal, onNote }: CallOptions = {},
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    if (this.ended !== undefined) throw new StoreError(this.ended);
    signal?.throwIfAborted();
    const id = ++this.sent;
    const abort = (): void => this.send({ id, control: 'abort' });
    this.send({ id, method, input });
    this.worker.ref();
    signal?.addEventListener('abort', abort);
    const outcome = await new Promise<Outcome>((settle) =>
      this.pending.set(id, { settle, onNote }),
    );
    signal?.removeEventListener('abort', abort);
    if ('value' in outcome) return outcome.value as Awaited<ReturnType<Remote[Name]>>;
    signal?.throwIfAborted();
    if ('bug' in outcome) throw outcome.bug;
    const { code, message } = outcome.refusal;
    throw outcome.isStoreError ? new StoreError(message) : new RefusalError(code, message);
  }

  /** Calls the thread's `close` method, unless the thread has already ended, and terminates it. */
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
      const ack = (): void => this.send({ id, control: 'ack' });
      return void Promise.resolve(pending?.onNote?.(reply.note as never)).then(ack, ack);
    }
    pending?.settle(reply);
    this.pending.delete(id);
    // An idle thread must not keep the process alive.
    if (this.pending.size === 0) this.worker.unref();
  }

  private end(how: string): void {
    const { refusal } = new StoreError((this.ended ??= `${this.name} ${how}.`));
    for (const id of this.pending.keys()) this.receive({ id, refusal, isStoreError: true });
  }
}

class OpenCall extends AbortController implements Call {
  /** Resolves each note that the caller has not yet acknowledged, oldest first. */
  readonly unacknowledged: (() => void)[] = [];

  constructor(private readonly id: number) {
    super();
  }

  tell(note: unknown): Promise<void> {
    const bytes = note instanceof Uint8Array ? [note.buffer as ArrayBuffer] : [];
    parentPort?.postMessage({ id: this.id, note } satisfies Reply, bytes);
    return new Promise((ack) => this.unacknowledged.push(ack));
  }
}

/** Runs on the worker thread, and serves the calls of a Thread. */
export function answerCalls(methods: Methods): void {
  const open = new Map<number, OpenCall>();

  async function answer(id: number, method: string, input: unknown): Promise<void> {
    const call = new OpenCall(id);
    open.set(id, call);
    try {
      parentPort?.postMessage({ id, value: await methods[method]?.(input as never, call) });
    } catch (error) {
      const isStoreError = error instanceof StoreError;
      const failure = error instanceof RefusalError ? { refusal: error.refusal } : { bug: error };
      parentPort?.postMessage({ id, isStoreError, ...failure });
    }
    open.delete(id);
  }

  parentPort?.on('message', (request: Request) => {
    const call = open.get(request.id);
    if ('method' in request) void answer(request.id, request.method, request.input);
    else if (request.control === 'abort')
      call?.abort(new RefusalError('EAGAIN', 'The call was cancelled.'));
    else call?.unacknowledged.shift()?.();
  });
}
