import { Inject } from '@nestjs/common';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { missingHost, orThrow, RECORDING, unregisteredHost } from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../common/environment.js';
import { Incidents } from './incidents.js';
import type { Fate } from './picture-append.js';
import { Pictures } from './pictures.js';
import type { RecordRequest } from './request.js';

/** Whatever it says of an entry or incident, that need not be sent again. */
export interface Receipt {
  /** How many entries met each fate. */
  readonly entries: Readonly<Partial<Record<Fate, number>>>;
  /** The last entry builds on one that is not stored, so the next must be a whole picture. */
  readonly needsPicture: boolean;
  /** The id of each incident, in order, or null for one past the day's limit. */
  readonly incidents: readonly (string | null)[];
  /** The time by the clock of the process that stored them. */
  readonly time?: string;
  /** If the last entry's time was covered: the latest time that is recorded. */
  readonly recordedUntil?: string;
}

export class RecordCommand extends Command<Receipt> {
  constructor(
    readonly request: RecordRequest,
    readonly actor: string,
  ) {
    super();
  }
}

@CommandHandler(RecordCommand)
export class RecordHandler implements ICommandHandler<RecordCommand> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async execute({ request, actor }: RecordCommand): Promise<Receipt> {
    const { host, entries = [], incidents = [], keptDays = RECORDING.keptDays } = request;
    // Recordings are found through the ledger's hosts. Loading the host would hold it in memory.
    if (!(await this.store.head(host))) orThrow(missingHost(unregisteredHost(host)));

    const sending = { now: this.environment.now(), actor, keptDays };
    const ids = await new Incidents(this.store, host).add(incidents, sending);
    const pictures = new Pictures(this.store, host);
    const fates = await pictures.append(entries, sending);
    const counts: Partial<Record<Fate, number>> = {};
    for (const fate of fates) counts[fate] = (counts[fate] ?? 0) + 1;
    return {
      entries: counts,
      needsPicture: fates.at(-1) === 'missing',
      incidents: ids,
      time: new Date(sending.now).toISOString(),
      ...(fates.at(-1) === 'covered' && { recordedUntil: (await pictures.reader())?.end }),
    };
  }
}
