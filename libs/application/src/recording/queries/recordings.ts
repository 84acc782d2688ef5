import { Inject, Injectable } from '@nestjs/common';
import { RefusalError } from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../environment.js';
import { Moments, type OfHost } from '../../queries/moments.js';
import { Pictures } from '../pictures.js';
import type { Reel } from '../reel.js';

/** Gives queries the recording and the times that they name. */
@Injectable()
export class Recordings {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Moments) private readonly moments: Moments,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async reel({ host, context }: OfHost): Promise<Reel> {
    const reel = await new Pictures(this.store, host).reel();
    if (reel) return reel;
    await this.moments.replayed({ host, context });
    throw new RefusalError('ENOENT', `${host} has no recording. Run "domainset record" on it.`);
  }

  /** A revision stands for the time of that event in the ledger. The default is now. */
  async time({ host, context }: OfHost, at: string | undefined): Promise<string> {
    const moment = await this.moments.moment(at);
    if (!moment) return new Date(this.environment.now()).toISOString();
    return 'time' in moment
      ? moment.time
      : (await this.moments.replayed({ host, context, at })).time;
  }
}
