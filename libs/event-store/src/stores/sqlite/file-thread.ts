import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { StoreError } from '../../store-error.js';
import type { Operation, OutcomeOf, TableAccess, ValuesOf } from './table-access.js';

export interface Request {
  readonly id: number;
  readonly method: 'open' | 'call' | 'close';
  readonly values: readonly unknown[];
}

/** An error loses its class between threads, so that of a StoreError is told by its field. */
export type Reply = { readonly id: number } & (
  { readonly value: unknown } | { readonly failure: string } | { readonly bug: unknown }
);

/** A StoreFile on a thread of its own, so that this one goes on working while the disk syncs. */
export class FileThread implements TableAccess {
  private readonly worker: Worker;
  private readonly pending = new Map<number, (reply: Reply) => void>();
  private sent = 0;
  /** Why the thread takes no more requests. */
  private ended: string | undefined;

  constructor(
    readonly path: string,
    create: boolean,
  ) {
    const script = createRequire(import.meta.url).resolve('#file-worker');
    this.worker = new Worker(script, { workerData: { path, create }, execArgv: [] });
    this.worker.on('message', (reply: Reply) => this.receive(reply));
    this.worker.on('error', ({ message }) => this.end(`failed: ${message}. Restart Domainset`));
    this.worker.on('exit', () => this.end('has been closed'));
  }

  call<Name extends Operation>(name: Name, ...values: ValuesOf<Name>): Promise<OutcomeOf<Name>> {
    return this.send('call', [name, ...values]) as Promise<OutcomeOf<Name>>;
  }

  async open(): Promise<void> {
    await this.send('open', []);
  }

  async close(): Promise<void> {
    // A thread that has already ended has nothing left to close.
    await this.send('close', []).catch(() => undefined);
    await this.worker.terminate();
  }

  private async send(method: Request['method'], values: readonly unknown[]): Promise<unknown> {
    if (this.ended !== undefined) throw new StoreError(this.ended);
    const id = ++this.sent;
    this.worker.postMessage({ id, method, values } satisfies Request);
    this.worker.ref();
    const reply = await new Promise<Reply>((resolve) => this.pending.set(id, resolve));
    if ('value' in reply) return reply.value;
    throw 'failure' in reply ? new StoreError(reply.failure) : reply.bug;
  }

  private receive(reply: Reply): void {
    this.pending.get(reply.id)?.(reply);
    this.pending.delete(reply.id);
    // An idle store must not keep the process alive.
    if (this.pending.size === 0) this.worker.unref();
  }

  private end(how: string): void {
    const failure = (this.ended ??= `The store ${this.path} ${how}.`);
    for (const id of this.pending.keys()) this.receive({ id, failure });
  }
}
