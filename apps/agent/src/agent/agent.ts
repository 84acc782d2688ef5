import { setTimeout as sleep } from 'node:timers/promises';
import { aborted } from 'node:util';
import { type Answer, CLOCK_SKEW_MS, type Service } from '@domainset/application';
import { UnreachableError } from '@domainset/client';
import { type Boot, type ErrorCode, orThrow, plural, RefusalError } from '@domainset/domain';
import type { Machine } from '@domainset/machine';
import { refusalOf } from '../release.js';
import { Allowance } from './allowance.js';
import { doubtOfClock } from './clock-doubt.js';
import type { Duty } from './duty.js';
import type { AgentLog } from './log.js';
import { type Books, Mirror } from './mirror.js';
import { Recording, type RecordingSettings } from './recording.js';
import { type Cadence, Reporter } from './reporter.js';
import type { Sighting } from './sighting.js';
import { Spool } from './spool.js';
import { registrationOf, type TopologySettings, TopologyWatch } from './topology-watch.js';
import { type Camera, cameraOn, Watcher } from './watcher.js';

export interface AgentSettings extends Cadence, RecordingSettings, TopologySettings {
  /** Registers the host if the ledger has never had it. */
  readonly registers?: boolean;
  /** Has the service tell it of changes. A store is simply read at each pass. */
  readonly listens?: boolean;
  /** By default one in memory. */
  readonly spool?: Spool;
  /** By default the machine's own files. */
  readonly camera?: Camera;
}

const LONGEST_BACKOFF_SECONDS = 60;
/** Past so many changes in a row, a busy host is enforced at most twice for each interval. */
const REACTIONS_AT_ONCE = 10;
/** How long a stop waits for the store to take the recording's end. */
const PARTING_MS = 2_000;

/** A wrong token or host is for whoever starts the agent to see at once. */
const MISTAKES: readonly ErrorCode[] = ['EPERM', 'ENOENT', 'EINVAL'];

/** Every pass starts from the ledger and the kernel as they are, so none depends on the last. */
export class Agent {
  private readonly mirror: Mirror;
  private readonly recording: Recording;
  private readonly watcher: Watcher;
  private readonly reporter: Reporter;
  private readonly topology: TopologyWatch;
  private readonly reactions: Allowance;
  /** Aborted by a change that is yet to be enforced, and by the end. */
  private nap = new AbortController();
  /** The boot, by the clock that was last found sound. */
  private trustedBoot?: Boot;
  /** Why the last pass wrote nothing to the ledger, if it was the clock. */
  private clockDoubt?: string;

  constructor(
    private readonly service: Service,
    private readonly machine: Machine,
    private readonly duties: readonly Duty[],
    private readonly log: AgentLog,
    private readonly settings: AgentSettings,
  ) {
    const { host, spool = new Spool(), camera = cameraOn(machine) } = settings;
    this.mirror = new Mirror(service, host);
    this.recording = new Recording(service, spool, log, settings);
    this.watcher = new Watcher(machine, camera, duties, this.mirror, this.recording, log);
    this.reporter = new Reporter(settings);
    this.topology = new TopologyWatch(service, machine, log, settings);
    this.reactions = new Allowance({ burst: REACTIONS_AT_ONCE, everySeconds: settings.interval });
  }

  /** A pass can be dropped at any point, so a service that hangs does not delay a stop. */
  async serve(signal: AbortSignal): Promise<void> {
    const failed = new AbortController();
    const ending = AbortSignal.any([signal, failed.signal]);
    const wake = (): void => this.nap.abort();
    ending.addEventListener('abort', wake);
    if (this.settings.listens) this.mirror.listen({ signal: ending, onChange: wake });
    try {
      await Promise.all([
        Promise.race([this.passes(ending), aborted(ending, this)]),
        this.watcher.keepUp(this.settings.interval, ending),
        ...this.duties.flatMap((duty) => duty.serve?.(ending) ?? []),
      ]);
    } finally {
      failed.abort();
    }
    this.watcher.lookIfAble({ last: true });
    this.recording.save();
    await Promise.race([
      this.recording.send().catch(refusalOf),
      sleep(PARTING_MS, undefined, { ref: false }),
    ]);
  }

  /** One pass, after which the recording shows a gap. If the store is away, it is spooled. */
  async once(): Promise<void> {
    try {
      await this.pass({ last: true });
    } catch (error) {
      if (isMistake(error)) throw error;
      this.watcher.lookIfAble({ last: true });
      this.recording.save();
      throw error;
    }
    if (this.recording.fault ?? this.clockDoubt)
      throw new RefusalError(
        'EAGAIN',
        'Not all of this pass was stored. The warning above says why.',
      );
  }

  /** The recording is sent whatever the ledger has refused, since it may hold a kill. */
  async pass({ last = false } = {}): Promise<void> {
    const send = async (): Promise<void> =>
      this.settings.dryRun ? undefined : this.recording.send();
    try {
      await this.reconcile(last);
    } catch (error) {
      if (!(error instanceof UnreachableError)) await send().catch(refusalOf);
      throw error;
    }
    await send();
    this.log.endPass();
  }

  private async reconcile(last: boolean): Promise<void> {
    // A sample from just before a Free would show as drift, so a report is tied to the revision
    // that it was taken at. The second try is not, lest a busy host never report.
    let books = await this.enforce(this.mirror.current());
    let sighting = this.watcher.look({ last });
    if (await this.doubtsClock(books, sighting.boot)) return;
    if (!(await this.report(books, sighting, books.view.revision))) {
      books = await this.enforce(this.mirror.refresh());
      sighting = this.watcher.look({ last });
      await this.report(books, sighting, undefined);
    }
    for (const duty of this.duties) await duty.reclaim?.(books, sighting.picture);
    await this.topology.check(books.view, sighting.picture);
  }

  /** Through a service, it is the service's clock that dates events. */
  private async doubtsClock({ view }: Books, boot: Boot): Promise<boolean> {
    if (!this.settings.listens && Date.parse(view.time) - Date.now() > CLOCK_SKEW_MS) {
      this.log.trouble(
        `The ledger's last event is dated ${view.time}, in this machine's future. If the clock ` +
          'is behind, what is recorded has the wrong time: set it right.',
      );
    }
    const movedMs = Date.parse(boot.time) - Date.parse(this.trustedBoot?.time ?? '');
    const isTrusted = this.settings.listens === true || Math.abs(movedMs) <= CLOCK_SKEW_MS;
    this.clockDoubt = isTrusted ? undefined : await doubtOfClock(this.service, view, boot);
    if (this.clockDoubt) this.log.trouble(this.clockDoubt);
    else this.trustedBoot = boot;
    return this.clockDoubt !== undefined;
  }

  /** While the service is away it changes nothing, and tries again less and less often. */
  private async passes(signal: AbortSignal): Promise<void> {
    let [passes, failures] = [0, 0];
    while (!signal.aborted) {
      try {
        await this.pass();
        if (failures > 0)
          this.log.info(`the ledger answers again after ${plural(failures, 'failure')}`);
        [passes, failures] = [passes + 1, 0];
      } catch (error) {
        if (passes === 0 && isMistake(error)) throw error;
        failures++;
        const { message } = refusalOf(error);
        this.log.trouble(`${message} Workloads keep running, and the agent keeps trying.`);
      }
      await this.rest(pauseAfter(failures, this.settings.interval), signal);
    }
  }

  /** Enforces the changes that it is told of meanwhile. The next pass reports any failure. */
  private async rest(seconds: number, signal: AbortSignal): Promise<void> {
    const end = performance.now() + seconds * 1000;
    const isWoken = (): Promise<boolean> =>
      sleep(Math.max(0, end - performance.now()), false, { signal: this.nap.signal }).catch(
        () => true,
      );
    while ((await isWoken()) && !signal.aborted) {
      this.nap = new AbortController();
      if (this.reactions.isSpent) continue;
      this.reactions.spend();
      await this.enforce(this.mirror.refresh()).catch(refusalOf);
    }
  }

  private async enforce(reading: Promise<Books>): Promise<Books> {
    const books = await reading.catch((error: unknown) => this.register(error));
    let { view } = books;
    for (const duty of this.duties) view = (await duty.enforce?.(view)) ?? view;
    return view.revision === books.view.revision ? books : this.mirror.refresh();
  }

  private async register(cause: unknown): Promise<Books> {
    const { host, registers } = this.settings;
    if (!registers || refusalOf(cause).code !== 'ENOENT') throw cause;
    // Tied to an empty log, so that a host that an operator has retired stays retired.
    const answer = await this.service.execute(await registrationOf(this.machine, host), {
      expectedRevision: -1,
    });
    if (!answer.ok && answer.code === 'EPERM') {
      const remedy = `With an administrator's token, run "domainset record --once" here first.`;
      throw new RefusalError('EPERM', `This token may not register ${host}. ${remedy}`);
    }
    if (isWritten(answer)) this.log.info(`register this machine as ${host}`);
    return this.mirror.refresh();
  }

  /** False if the ledger has moved on from the revision. */
  private async report(
    books: Books,
    sighting: Sighting,
    expectedRevision: number | undefined,
  ): Promise<boolean> {
    const report = this.recording.isDisplaced ? undefined : this.reporter.due(books, sighting);
    if (!report) return true;
    const { dryRun } = this.settings;
    if (!isWritten(await this.service.execute(report.command, { expectedRevision, dryRun })))
      return false;
    this.reporter.recorded(report);
    const { size } = report.usage;
    this.log.info(size > 0 ? `record the use of ${plural(size, 'tenant')}` : 'record real use');
    return true;
  }
}

/** False if the ledger has moved on from the expected revision. Other refusals are thrown. */
function isWritten(answer: Answer): boolean {
  if (!answer.ok && answer.stale) return false;
  if (!answer.ok && answer.unreachable) throw new UnreachableError(answer.message);
  return orThrow(answer).ok;
}

function isMistake(error: unknown): boolean {
  return MISTAKES.includes(refusalOf(error).code);
}

/** In seconds. The jitter keeps a fleet from returning to a service all at once. */
export function pauseAfter(failures: number, interval: number, random = Math.random): number {
  if (failures === 0) return interval;
  const longest = Math.min(interval * 2 ** failures, Math.max(interval, LONGEST_BACKOFF_SECONDS));
  return (longest * (1 + random())) / 2;
}
