import type {
  Answer,
  AnswerOf,
  Doubt,
  InputOf,
  LocalService,
  Page,
  QueryName,
  Service,
} from '@domainset/application';
import { everyPage } from '@domainset/client';
import { type Command, orThrow, type Refusal, type Success } from '@domainset/domain';
import { parseWhen, type Recording } from '@domainset/text';
import { connect, type GlobalOptions } from './connect.js';
import { EXIT, statusOf } from './exit.js';
import { Output } from './output.js';
import { withProgress } from './render/progress.js';
import { alert, plain, style } from './render/text.js';
import { formatMoment } from './render/time.js';

type PagedQuery = {
  [Name in QueryName]: AnswerOf<Name> extends Page<unknown> ? Name : never;
}[QueryName];
type ItemOf<Name extends PagedQuery> = AnswerOf<Name> extends Page<infer Item> ? Item : never;

export interface WriteOptions {
  readonly reason?: string;
  readonly requestId?: string;
  readonly dryRun?: boolean;
}

type Describe = (result: Success) => string | Promise<string>;

export const PAGE_ITEMS = 10_000;

/** One run of the command: its service, its output and its exit status. */
export class Session {
  readonly output = new Output();
  status: number = EXIT.done;
  /** If set, doubts leave the exit status alone, or a script would repeat the write. */
  hasWritten = false;
  /** The host on the command line. A dmesg timestamp is counted from that host's boot. */
  host?: string;
  private opened?: Promise<LocalService>;
  /** Keyed by kind and host, since every page of a list may repeat a doubt. */
  private readonly doubts = new Map<string, Doubt>();
  private doubtsReported = 0;

  constructor(private readonly readOptions: () => GlobalOptions) {}

  get options(): GlobalOptions {
    return this.readOptions();
  }

  /** Only a verb that can start a log passes `create`, so a mistyped path leaves no file behind. */
  service({ create = false } = {}): Promise<Service> {
    return (this.opened ??= connect(this.options, create));
  }

  async ask<Name extends QueryName>(name: Name, input: InputOf<Name>): Promise<AnswerOf<Name>> {
    const service = await this.service();
    return withProgress((onProgress) =>
      service.ask(name, input, { onProgress, onDoubt: this.doubt }),
    );
  }

  /** Collects a doubt for `reportDoubts`, which prints it and fails the exit status. */
  readonly doubt = (doubt: Doubt): void => {
    const key = `${doubt.kind} ${doubt.host}`;
    if (!this.doubts.has(key)) this.doubts.set(key, doubt);
  };

  async *pages<Name extends PagedQuery>(
    name: Name,
    input: InputOf<Name>,
  ): AsyncGenerator<readonly ItemOf<Name>[]> {
    const fetchPage = (after?: string): Promise<Page<ItemOf<Name>>> =>
      this.ask(name, { limit: PAGE_ITEMS, ...input, after }) as Promise<Page<ItemOf<Name>>>;
    for await (const items of everyPage(fetchPage)) {
      yield items;
      if (this.output.closed.aborted) return;
    }
  }

  async all<Name extends PagedQuery>(name: Name, input: InputOf<Name>): Promise<ItemOf<Name>[]> {
    const pages: (readonly ItemOf<Name>[])[] = [];
    for await (const items of this.pages(name, input)) pages.push(items);
    return pages.flat();
  }

  /** Resolves a time or revision once, in the local zone, so that all queries use the same. */
  async when(
    text: string | undefined,
    { isEnd = false, host = this.host } = {},
  ): Promise<string | undefined> {
    if (text === undefined) return undefined;
    const recording: Recording | undefined =
      host === undefined ? undefined : (at) => this.ask('picture', { host, at });
    const when = orThrow(await parseWhen(text, { now: Date.now(), isEnd, recording }));
    return 'time' in when ? when.time : String(when.revision);
  }

  async range(from?: string, to?: string): Promise<{ from?: string; to?: string }> {
    return { from: await this.when(from), to: await this.when(to, { isEnd: true }) };
  }

  /** Prints the value as JSON, or else rendered, under an "As of" line if `at` is given. */
  show(value: unknown, render: () => string, at?: string): Promise<void> {
    if (this.options.json) {
      const hasRoom = this.doubts.size > 0 && typeof value === 'object' && !Array.isArray(value);
      return this.output.json(hasRoom ? { ...value, doubts: [...this.doubts.values()] } : value);
    }
    if (at === undefined) return this.output.print(render());
    return this.output.print(`${style.dim(`As of ${formatMoment(at)}`)}\n${render()}`);
  }

  async write(
    command: Command,
    { reason, requestId, dryRun }: WriteOptions,
    describe: Describe,
  ): Promise<Answer> {
    const service = await this.service({ create: command.type === 'RegisterHost' && !dryRun });
    const answer = await service.execute({ ...command, reason, requestId }, { dryRun });
    await this.showAnswer(answer, describe, dryRun);
    return answer;
  }

  async showAnswer(answer: Answer, describe: Describe, dryRun = false): Promise<void> {
    this.status = statusOf(answer);
    this.hasWritten ||= answer.ok && !dryRun;
    if (!answer.ok) await this.report(answer);
    else if (this.options.json) await this.output.json(dryRun ? { ...answer, dryRun } : answer);
    else await this.output.print(await this.describeSuccess(answer, describe, dryRun));
  }

  report(refusal: Refusal): Promise<void> {
    if (this.options.json && !this.output.closed.aborted) return this.output.json(refusal);
    return this.output.note(`${alert.red(`${refusal.code}:`)} ${plain(refusal.message)}`);
  }

  warn(message: string): Promise<void> {
    return this.output.note(`${alert.yellow('warning:')} ${plain(message)}`);
  }

  /** Uses standard error even with --json, since a JSON array has no field for doubts. */
  async reportDoubts(): Promise<void> {
    const doubts = [...this.doubts.values()].slice(this.doubtsReported);
    if (doubts.length === 0) return;
    this.doubtsReported = this.doubts.size;
    if (this.status === EXIT.done && !this.hasWritten) this.status = EXIT.refused;
    if (this.options.json) return this.output.note(plain(JSON.stringify({ doubts })));
    for (const { message } of doubts) await this.warn(message);
  }

  /** Traps the signals that would end the process, and aborts the returned signal instead. */
  interruption(): AbortSignal {
    const interrupted = new AbortController();
    const abort = (): void => interrupted.abort();
    for (const name of ['SIGINT', 'SIGTERM', 'SIGQUIT', 'SIGUSR2', 'SIGALRM']) {
      process.once(name, abort);
    }
    // A repeat of those kills at once. SIGHUP stays trapped: a closing terminal sends it twice.
    process.on('SIGHUP', abort);
    return interrupted.signal;
  }

  async close(): Promise<void> {
    await this.reportDoubts();
    await (await this.opened?.catch(() => undefined))?.close();
  }

  private async describeSuccess(
    result: Success,
    describe: Describe,
    dryRun: boolean,
  ): Promise<string> {
    if (result.unchanged) return 'Nothing to change.';
    const served = (result.served ?? []).map(
      ({ tenant, allocation }) =>
        `That made room for ${tenant}'s ${allocation}, which was waiting.`,
    );
    const footer = dryRun ? 'Dry run: nothing was written.' : `Revision ${result.revision}.`;
    return [await describe(result), ...served, style.dim(footer)].join('\n');
  }
}
