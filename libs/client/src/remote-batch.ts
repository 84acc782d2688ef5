import type { Answer, BatchOptions } from '@domainset/application';
import { RefusalError } from '@domainset/domain';
import { ProblemError } from './errors.js';
import { WRITE_ROUTES } from './routes.js';
import type { Transport } from './transport.js';

type Chunks = Iterable<readonly unknown[]> | AsyncIterable<readonly unknown[]>;

/** Well under the service's default limits. After a 413, the number of commands is halved. */
const MOST_COMMANDS = 5_000;
const MOST_CHARACTERS = 1024 * 1024;

/** One batch over HTTP. Requests go one at a time, which keeps the commands in order. */
export class RemoteBatch {
  private mostCommands = MOST_COMMANDS;

  constructor(
    private readonly transport: Transport,
    private readonly options: BatchOptions,
  ) {}

  async *run(chunks: Chunks): AsyncGenerator<Answer[]> {
    if (this.options.dryRun) yield* this.runDry(chunks);
    else for await (const chunk of chunks) yield await this.write(chunk.map(toJson));
  }

  /** The service forgets a dry run when it has answered, so all of it goes in one request. */
  private async *runDry(chunks: Chunks): AsyncGenerator<Answer[]> {
    const all: string[][] = [];
    for await (const chunk of chunks) all.push(chunk.map(toJson));
    const answers = await this.send(all.flat());
    for (const { length } of all) yield answers.splice(0, length);
  }

  private async write(commands: readonly string[]): Promise<Answer[]> {
    const answers: Answer[] = [];
    while (answers.length < commands.length) {
      const part = this.partFrom(commands, answers.length);
      try {
        answers.push(...(await this.send(part)));
      } catch (error) {
        if (!(error instanceof RefusalError)) throw error;
        if (!(error instanceof ProblemError && error.status === 413)) {
          return fillUp(answers, commands.length, error.refusal);
        }
        if (part.length === 1) answers.push(error.refusal);
        else this.mostCommands = Math.ceil(part.length / 2);
      }
      const last = answers.at(-1);
      if (last && !last.ok && last.unreachable) return fillUp(answers, commands.length, last);
    }
    return answers;
  }

  private partFrom(commands: readonly string[], start: number): string[] {
    const part = commands.slice(start, start + this.mostCommands);
    let characters = 0;
    const over = part.findIndex(({ length }) => (characters += length) > MOST_CHARACTERS);
    return over < 0 ? part : part.slice(0, Math.max(1, over));
  }

  private async send(commands: readonly string[]): Promise<Answer[]> {
    const fields = { dryRun: this.options.dryRun };
    const body = `[${commands.join(',')}]`;
    const call = { route: WRITE_ROUTES.commands, fields, body, writes: true };
    return (await this.transport.json(call)) as Answer[];
  }
}

/** Gives every unanswered command this failure, since it may depend on the failed ones. */
function fillUp(answers: Answer[], length: number, failure: Answer): Answer[] {
  return Array.from({ length }, (_, index) => answers[index] ?? failure);
}

/** A value that cannot be serialised is sent as null, which the service refuses. */
function toJson(command: unknown): string {
  try {
    return JSON.stringify(command ?? null);
  } catch {
    return 'null';
  }
}
