import { hash } from 'node:crypto';
import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import {
  type Answer,
  COMMAND_SHAPES,
  FLAG,
  isRecord,
  Optional,
  readShape,
  type Shape,
} from '@domainset/application';
import {
  type ChangeOptions,
  type ChangeResult,
  moveWorkload,
  resizeWorkload,
  type Route,
  WRITE_ROUTES,
} from '@domainset/client';
import { type Command, orThrow, RefusalError, type Success } from '@domainset/domain';
import {
  expectedRevisionOf,
  fromQueryString,
  headerOf,
  type Input,
  withFields,
} from '../http/input.js';
import { failureSeenBy, Problem } from '../http/problem.js';
import { type Exchange, type Handler, Router } from '../http/router.js';
import { Limiters } from '../limits/limiters.js';
import { inSlices, weightOf, weightOfAll } from '../limits/weight.js';
import { Log } from '../observe/log.js';
import { Metrics } from '../observe/metrics.js';
import { type Settings, SETTINGS } from '../settings.js';
import { LONGEST_WAIT_SECONDS, MoveWorkload, ResizeWorkload } from './workload-shapes.js';

export class WriteOptions {
  @Optional(FLAG, 'Decide, and write nothing.') dryRun?: boolean;
}

/** The command route, the REST routes for Allocate and Free, and those that change a workload. */
@Injectable()
export class CommandRoutes implements OnModuleInit {
  constructor(
    @Inject(Router) private readonly router: Router,
    @Inject(Limiters) private readonly limiters: Limiters,
    @Inject(Metrics) private readonly metrics: Metrics,
    @Inject(Log) private readonly log: Log,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  onModuleInit(): void {
    const add = (route: Route, handler: Handler): void =>
      this.router.add(route, handler, ['idempotency-key', 'if-match']);
    add(WRITE_ROUTES.commands, (exchange) => {
      const { body, request } = exchange;
      const options = optionsIn(request.query);
      return Array.isArray(body)
        ? this.runArray(exchange, body, options)
        : this.runOne(exchange, body, options);
    });
    add(WRITE_ROUTES.allocate, (exchange) => this.allocate(exchange));
    add(WRITE_ROUTES.resize, (exchange) => this.change(exchange, ResizeWorkload, resizeWorkload));
    add(WRITE_ROUTES.move, (exchange) => this.change(exchange, MoveWorkload, moveWorkload));
    add(WRITE_ROUTES.free, (exchange) => {
      const { dryRun, ...query } = exchange.request.query as Input;
      const fields = fromQueryString(COMMAND_SHAPES.Free, query);
      const command = withFields(fields, { type: 'Free', ...(exchange.request.params as Input) });
      return this.runOne(exchange, command, optionsIn(dryRun === undefined ? {} : { dryRun }));
    });
  }

  private async allocate(exchange: Exchange): Promise<Success> {
    const { request, reply, body } = exchange;
    const options = optionsIn(request.query);
    const { host, tenant } = request.params as { host: string; tenant: string };
    const command = withFields(body, { type: 'Allocate', host, tenant });
    const result = await this.runOne(exchange, command, options);
    if (options.dryRun) return result;
    const location = `/v1/hosts/${host}/tenants/${tenant}/allocations/${result.allocation ?? ''}`;
    void reply.code(result.status === 'queued' ? 202 : 201).header('location', location);
    return result;
  }

  private async change<Request extends { timeout?: number }>(
    exchange: Exchange,
    shape: Shape<Request>,
    change: (
      ...given: [Parameters<typeof moveWorkload>[0], Request, ChangeOptions]
    ) => Promise<ChangeResult>,
  ): Promise<ChangeResult> {
    const { request, reply, body, service, limitKey } = exchange;
    const options = optionsIn(request.query);
    const input = orThrow(readShape(shape, withFields(body, request.params as Input)));
    // Its command meets the same limits as any other.
    const execute = (command: Command): Promise<Answer> => this.runOne(exchange, command, options);
    const timeoutSeconds = input.timeout ?? LONGEST_WAIT_SECONDS;
    const result = await this.limiters.queued.during(limitKey, 1, () =>
      change({ ...service, execute }, input, { dryRun: options.dryRun, timeoutSeconds }),
    );
    if (!result.ok) throw new Problem(result);
    if (result.status === 'pending' && !options.dryRun) void reply.code(202);
    return result;
  }

  private async runOne(
    exchange: Exchange,
    input: unknown,
    options: WriteOptions,
  ): Promise<Success> {
    const { service, limitKey, reply } = exchange;
    const requestId = idempotencyKeyOf(exchange);
    const command = requestId === undefined ? input : withFields(input, { requestId });
    const conditions = {
      dryRun: options.dryRun,
      expectedRevision: expectedRevisionOf(exchange.request),
    };
    const weight = weightOf(command);
    this.limiters.rate.charge(limitKey, weight - 1);
    const answer = await this.limiters.queued.during(limitKey, 1, () =>
      this.limiters.writes.run(limitKey, weight, () =>
        service.execute(command as Command, conditions),
      ),
    );
    if (!options.dryRun) this.metrics.countCommand(command, answer);
    if (!answer.ok) throw new Problem(answer);
    if (!options.dryRun) void reply.header('etag', `"${answer.revision}"`);
    return answer;
  }

  private runArray(exchange: Exchange, given: unknown[], options: WriteOptions): Promise<Answer[]> {
    const { arrayLength } = this.settings.limits;
    if (given.length > arrayLength) {
      const message = `The array has ${given.length} commands, and the limit is ${arrayLength}.`;
      throw new RefusalError('E2BIG', `${message} Send fewer at a time.`);
    }
    if (expectedRevisionOf(exchange.request) !== undefined) {
      const message = 'If-Match is for one command. Send them singly, or as steps of a Transact.';
      throw new RefusalError('EINVAL', message);
    }
    const key = idempotencyKeyOf(exchange);
    const commands = key === undefined ? given : withRequestIds(given, key);
    return this.limiters.queued.during(exchange.limitKey, commands.length, () => {
      this.limiters.rate.charge(exchange.limitKey, Math.max(0, weightOfAll(commands) - 1));
      return this.runInSlices(exchange, commands, options);
    });
  }

  /** Between two slices, other callers' commands get their turn. */
  private async runInSlices(
    { service, limitKey, caller }: Exchange,
    commands: readonly unknown[],
    options: WriteOptions,
  ): Promise<Answer[]> {
    const slices = inSlices(commands);
    const batch = service.batch(slices, options)[Symbol.asyncIterator]();
    const answers: Answer[] = [];
    for (const slice of slices) {
      const next = await this.limiters.writes.run(limitKey, weightOfAll(slice), async () => {
        // A dry run, or a slice of refusals, would otherwise never let go of the event loop.
        await new Promise(setImmediate);
        return batch.next();
      });
      const results = next.done ? [] : next.value;
      answers.push(...results);
      if (!options.dryRun)
        results.forEach((each, at) => this.metrics.countCommand(slice[at], each));
      // Stop if the store was unreachable: later commands may depend on an unknown outcome.
      const lost = results.find((each) => !each.ok && each.unreachable);
      if (!lost || lost.ok) continue;
      this.log.logger.warn({ actor: caller.actor, cause: lost.message }, 'array cut short');
      return commands.map((_, index) => {
        const answer = answers[index] ?? lost;
        return answer.ok ? answer : failureSeenBy(caller, answer);
      });
    }
    return answers;
  }
}

function optionsIn(query: unknown): WriteOptions {
  return orThrow(readShape(WriteOptions, fromQueryString(WriteOptions, query)));
}

/** The draft standard puts the key in quotes, and most clients do not. */
function idempotencyKeyOf({ request }: Exchange): string | undefined {
  return headerOf(request, 'idempotency-key')?.replace(/^"(.*)"$/, '$1');
}

/** A command that has no id of its own gets one from the key and its place in the array. */
function withRequestIds(commands: readonly unknown[], key: string): unknown[] {
  if (key === '') throw new RefusalError('EINVAL', 'Idempotency-Key is empty. Give it a value.');
  const prefix = hash('sha256', key).slice(0, 32);
  return commands.map((command, index) =>
    isRecord(command) && !Object.keys(command).some((name) => name.toLowerCase() === 'requestid')
      ? { ...command, requestId: `${prefix}/${index}` }
      : command,
  );
}
