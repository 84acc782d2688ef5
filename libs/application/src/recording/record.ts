import { Inject } from '@nestjs/common';
import { Command, CommandBus, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import {
  type GuardFinding,
  missingHost,
  orThrow,
  RECORDING,
  RefusalError,
  unregisteredHost,
} from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../common/environment.js';
import { ExecuteCommand } from '../ledger/commands/execute-command.js';
import { Incidents } from './incidents.js';
import type { EntryOutcome } from './picture-append.js';
import { Pictures } from './pictures.js';
import type { RecordRequest } from './request.js';

/** Nothing that it covers needs to be sent again, whatever the outcome. */
export interface Receipt {
  /** How many entries had each outcome. */
  readonly entries: Readonly<Partial<Record<EntryOutcome, number>>>;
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
    @Inject(CommandBus) private readonly commands: CommandBus,
  ) {}

  async execute({ request, actor }: RecordCommand): Promise<Receipt> {
    const { host, entries = [], incidents = [], keptDays = RECORDING.keptDays } = request;
    // Recordings are found through the ledger's hosts. Loading the host would hold it in memory.
    if (!(await this.store.head(host))) orThrow(missingHost(unregisteredHost(host)));

    const context = { now: this.environment.now(), actor, keptDays };
    const ids = await new Incidents(this.store, host).add(incidents, context);
    for (const [index, { guard, time }] of incidents.entries()) {
      const id = ids[index];
      if (guard?.lever && id) await this.log(host, guard, { id, time, actor });
    }
    const pictures = new Pictures(this.store, host);
    const outcomes = await pictures.append(entries, context);
    const counts: Partial<Record<EntryOutcome, number>> = {};
    for (const outcome of outcomes) counts[outcome] = (counts[outcome] ?? 0) + 1;
    return {
      entries: counts,
      needsPicture: outcomes.at(-1) === 'missing',
      incidents: ids,
      time: new Date(context.now).toISOString(),
      ...(outcomes.at(-1) === 'covered' && { recordedUntil: (await pictures.reader())?.end }),
    };
  }

  /** The agent sends the incident again until this has succeeded, and the id keeps it from being logged twice. */
  private async log(
    host: string,
    action: GuardFinding,
    { id, time, actor }: Record<'id' | 'time' | 'actor', string>,
  ): Promise<void> {
    const reason = `incident ${id} of ${time}, sent by ${actor}`;
    const command = {
      type: 'RecordGuardAction',
      host,
      action,
      reason,
      requestId: `guard-${id}`,
    } as const;
    const answer = await this.commands.execute(
      new ExecuteCommand(command, { role: 'admin', actor: 'guard' }),
    );
    if (!answer.ok && (answer.code === 'EIO' || answer.code === 'EAGAIN'))
      throw new RefusalError(answer.code, answer.message);
  }
}
