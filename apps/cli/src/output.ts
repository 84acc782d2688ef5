import type { Writable } from 'node:stream';
import { RefusalError } from '@domainset/domain';
import { plain } from './render/text.js';

/** Standard output and error, with back-pressure. Output is dropped once the pipe is closed. */
export class Output {
  private readonly closing = new AbortController();

  /** Aborts when nobody reads standard output any more. */
  readonly closed = this.closing.signal;

  constructor() {
    // Failures reach each write's callback; without a listener they would also crash the process.
    for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
  }

  async print(text: string): Promise<void> {
    if (text !== '') await this.raw(`${text}\n`);
  }

  /** One JSON value a line. */
  json(...values: readonly unknown[]): Promise<void> {
    return this.jsonLines(values);
  }

  jsonLines(values: readonly unknown[]): Promise<void> {
    return this.print(values.map((value) => plain(JSON.stringify(value))).join('\n'));
  }

  async raw(data: string | Uint8Array): Promise<void> {
    if (this.closed.aborted) return;
    const error = await write(process.stdout, data);
    if (!error) return;
    this.closing.abort();
    if (error.code === 'EPIPE') return;
    throw new RefusalError('EIO', `Cannot write the output: ${error.message}.`);
  }

  /** For people: it goes to standard error, so that it never mixes with a result. */
  async note(text: string): Promise<void> {
    await write(process.stderr, `${text}\n`);
  }

  async flush(): Promise<void> {
    await Promise.all([write(process.stdout, ''), write(process.stderr, '')]);
  }
}

function write(
  stream: Writable,
  data: string | Uint8Array,
): Promise<NodeJS.ErrnoException | null | undefined> {
  return new Promise((resolve) => stream.write(data, resolve));
}
