import { Inject } from '@nestjs/common';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Command as HostCommand } from '@domainset/domain';
import { answerAsSeenBy } from '../../access/redaction.js';
import { type Caller, onlyTenantOf } from '../../common/caller.js';
import { type Environment, ENVIRONMENT } from '../../common/environment.js';
import { pacedPartyOf } from '../../common/pace.js';
import type { Answer } from '../../common/write-request.js';
import { Names } from '../names.js';
import { checkClockJump } from './clock-check.js';
import type { DryRun } from './dry-run.js';
import { Writer } from './writer.js';

/** Every command on a host takes this one path; the domain's `decide` tells them apart. */
export class ExecuteCommand extends Command<Answer> {
  constructor(
    readonly command: HostCommand,
    readonly caller: Caller,
    readonly expectedRevision?: number,
    readonly dryRun?: DryRun,
  ) {
    super();
  }
}

@CommandHandler(ExecuteCommand)
export class ExecuteCommandHandler implements ICommandHandler<ExecuteCommand> {
  constructor(
    @Inject(Writer) private readonly writer: Writer,
    @Inject(Names) private readonly names: Names,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async execute({ command, caller, expectedRevision, dryRun }: ExecuteCommand): Promise<Answer> {
    const [party, tenant] = [pacedPartyOf(caller), onlyTenantOf(caller)];
    const request = { command, actor: caller.actor, party, tenant, expectedRevision };
    const answer =
      checkClockJump(command, this.environment) ?? (await (dryRun ?? this.writer).submit(request));
    return !answer.ok && answer.code === 'ENOENT'
      ? this.names.withSuggestion(answer, command, caller)
      : answerAsSeenBy(caller, answer);
  }
}
