import { Inject, Injectable } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { isRefusal, orThrow } from '@domainset/domain';
import { HostStates } from '@domainset/projections';
import type { Caller } from './access/caller.js';
import { Bindings } from './commands/bindings.js';
import { ExecuteCommand } from './commands/execute-command.js';
import type { Answer } from './commands/order.js';
import { COMMAND } from './commands/read-command.js';
import { Rehearsal } from './commands/rehearsal.js';
import { type Environment, ENVIRONMENT } from './environment.js';
import { type AnswerOf, QUERIES, type QueryName } from './queries/catalog.js';
import type { Context, Read } from './queries/read.js';
import type { BatchOptions, Service } from './service.js';
import { readShape, type Shape } from './shapes/shape.js';

/** The one way in: validates input, and puts it on the command or query bus. */
@Injectable()
export class Dispatcher {
  constructor(
    @Inject(CommandBus) private readonly commands: CommandBus,
    @Inject(QueryBus) private readonly queries: QueryBus,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Bindings) private readonly bindings: Bindings,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  serviceFor(caller: Caller): Service {
    return {
      execute: (command, options = {}) =>
        this.execute(caller, command, options.expectedRevision, this.rehearsalFor(options)),
      batch: (chunks, options = {}) => this.batch(caller, chunks, this.rehearsalFor(options)),
      ask: (name, input, options) => this.ask(name, input, { ...options, caller }),
    };
  }

  private rehearsalFor({ dryRun }: BatchOptions): Rehearsal | undefined {
    return dryRun ? new Rehearsal(this.states, this.bindings, this.environment) : undefined;
  }

  private execute(
    caller: Caller,
    input: unknown,
    expectedRevision: number | undefined,
    rehearsal: Rehearsal | undefined,
  ): Promise<Answer> {
    const command = COMMAND.read(input);
    if (isRefusal(command)) return Promise.resolve(command);
    return this.commands.execute(new ExecuteCommand(command, caller, expectedRevision, rehearsal));
  }

  private async *batch(
    caller: Caller,
    chunks: Parameters<Service['batch']>[0],
    rehearsal: Rehearsal | undefined,
  ): AsyncGenerator<Answer[]> {
    for await (const chunk of chunks) {
      yield Promise.all(chunk.map((input) => this.execute(caller, input, undefined, rehearsal)));
    }
  }

  private async ask<Name extends QueryName>(
    name: Name,
    input: unknown,
    context: Context,
  ): Promise<AnswerOf<Name>> {
    const shape: Shape<Read<unknown>> = QUERIES[name];
    const query = Object.assign(new shape(), orThrow(readShape(shape, input)), { context });
    return (await this.queries.execute(query)) as AnswerOf<Name>;
  }
}
