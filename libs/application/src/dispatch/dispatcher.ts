import { Inject, Injectable } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { isRefusal, orThrow, present, type Success } from '@domainset/domain';
import { HostStates } from '@domainset/projections';
import { IssueToken, RevokeToken } from '../access/tokens/requests.js';
import { IssueTokenCommand, RevokeTokenCommand } from '../access/tokens/token-commands.js';
import type { Caller } from '../common/caller.js';
import { type Doubted, Doubts } from '../common/doubts.js';
import { type Environment, ENVIRONMENT } from '../common/environment.js';
import type { Context, Read } from '../common/read.js';
import type { Answer } from '../common/write-request.js';
import { Bindings } from '../ledger/commands/bindings.js';
import { type DryDecision, DryRun } from '../ledger/commands/dry-run.js';
import { ExecuteCommand } from '../ledger/commands/execute-command.js';
import { readCommand } from '../ledger/commands/read-command.js';
import type { Subject } from '../ledger/queries/moments.js';
import { Visibility } from '../ledger/queries/visibility.js';
import { RecordCommand } from '../recording/record.js';
import { RecordRequest } from '../recording/request.js';
import type { BatchOptions, Service } from '../service.js';
import { fieldsOf, readShape, type Shape } from '../shapes/shape.js';
import { denialOf, denialOfCommand, denialOfInput } from './actions.js';
import { type AnswerOf, QUERIES, type QueryName } from './catalog.js';
import { Times } from './times.js';

/** The single entry point: validates input, checks the caller's rights, and uses the right bus. */
@Injectable()
export class Dispatcher {
  constructor(
    @Inject(CommandBus) private readonly commands: CommandBus,
    @Inject(QueryBus) private readonly queries: QueryBus,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Bindings) private readonly bindings: Bindings,
    @Inject(Visibility) private readonly visibility: Visibility,
    @Inject(Times) private readonly times: Times,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  serviceFor(caller: Caller): Service {
    return {
      execute: (command, options = {}) =>
        this.execute(caller, command, options.expectedRevision, this.dryRunFor(options)),
      batch: (chunks, options = {}) => this.batch(caller, chunks, this.dryRunFor(options)),
      ask: (name, input, options) => this.ask(name, input, { ...options, caller }),
      record: async (input) => {
        orThrow(denialOf(caller, 'record'));
        const request = orThrow(readShape(RecordRequest, input));
        orThrow(denialOf(caller, 'record', request));
        return this.commands.execute(new RecordCommand(request, caller.actor));
      },
      issueToken: async (request) => {
        orThrow(denialOf(caller, 'issueToken'));
        const checked = orThrow(readShape(IssueToken, request));
        return this.commands.execute(new IssueTokenCommand(checked, caller.actor));
      },
      revokeToken: async (request) => {
        orThrow(denialOf(caller, 'revokeToken'));
        const checked = orThrow(readShape(RevokeToken, request));
        return this.commands.execute(new RevokeTokenCommand(checked, caller.actor));
      },
    };
  }

  /** A dry run of one command, with its decision. A refusal is thrown. */
  async preview(caller: Caller, input: unknown): Promise<DryDecision & { result: Success }> {
    const dryRun = this.dryRunFor({ dryRun: true });
    const result = orThrow<Success>(await this.execute(caller, input, undefined, dryRun));
    return { ...present(dryRun?.last, 'the decision'), result };
  }

  private dryRunFor({ dryRun }: BatchOptions): DryRun | undefined {
    return dryRun ? new DryRun(this.states, this.bindings, this.environment) : undefined;
  }

  private async execute(
    caller: Caller,
    input: unknown,
    expectedRevision: number | undefined,
    dryRun: DryRun | undefined,
  ): Promise<Answer> {
    const command = denialOfInput(caller, input) ?? readCommand(input);
    if (isRefusal(command)) return command;
    const denial = denialOfCommand(caller, command);
    if (denial) return denial;
    const request = new ExecuteCommand(command, caller, expectedRevision, dryRun);
    const answer = await this.commands.execute(request);
    return answer.ok ? answer : this.visibility.redactFailure(caller, command, answer);
  }

  private async *batch(
    caller: Caller,
    chunks: Parameters<Service['batch']>[0],
    dryRun: DryRun | undefined,
  ): AsyncGenerator<Answer[]> {
    for await (const chunk of chunks) {
      yield Promise.all(chunk.map((input) => this.execute(caller, input, undefined, dryRun)));
    }
  }

  private async ask<Name extends QueryName>(
    name: Name,
    input: unknown,
    context: Context,
  ): Promise<AnswerOf<Name> & Doubted> {
    const { caller, onDoubt } = context;
    const doubts = new Doubts(({ host }) => this.visibility.mayKnow(caller, host), onDoubt);
    orThrow(denialOf(caller, name));
    const shape: Shape<Read<unknown>> = QUERIES[name];
    const query: Read<unknown> & Subject = Object.assign(
      new shape(),
      orThrow(readShape(shape, input)),
      { context: { ...context, onDoubt: doubts.note } },
    );
    orThrow(denialOf(caller, name, query));
    Object.assign(query, await this.visibility.narrow(query, fieldsOf(shape)));
    Object.assign(query, await this.times.inUtc(query, fieldsOf(shape)));
    return doubts.attachTo(this.queries.execute(query) as Promise<AnswerOf<Name> & Doubted>);
  }
}
