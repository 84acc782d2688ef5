import type { ServerResponse } from 'node:http';
import { Injectable } from '@nestjs/common';
import { Problem } from './problem.js';

/** Counts the requests in flight, so that a shutdown can let them finish. */
@Injectable()
export class Drain {
  private readonly stopping = new AbortController();
  private inFlight = 0;
  private onIdle?: () => void;

  /** Aborts when the shutdown begins, which ends streams and long polls. */
  readonly signal = this.stopping.signal;

  enter(response: ServerResponse): void {
    if (this.signal.aborted) {
      response.setHeader('connection', 'close');
      throw Problem.busy(503, 'This instance is shutting down');
    }
    this.inFlight++;
    response.on('close', this.leave);
  }

  /** Refuses new requests, and returns how many were still in flight at the timeout. */
  async finish(seconds: number): Promise<number> {
    this.stopping.abort();
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.onIdle = resolve;
      timer = setTimeout(resolve, this.inFlight === 0 ? 0 : Math.min(seconds * 1000, 2 ** 31 - 1));
    });
    clearTimeout(timer);
    return this.inFlight;
  }

  private readonly leave = (): void => {
    if (--this.inFlight === 0) this.onIdle?.();
  };
}
