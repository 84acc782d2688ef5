import { setTimeout as sleep } from 'node:timers/promises';
import { aborted } from 'node:util';
import { type Answer, CLOCK_SKEW_MS, type Service } from '@domainset/application';
import { UnreachableError } from '@domainset/client';
import {
  type Boot,
  didYouMean,
  type ErrorCode,
  orThrow,
  plural,
  RefusalError,
  type Unmatched,
} from '@domainset/domain';
import type { HookReply, HookRequest, Mapping } from '@domainset/machine';
import { Controller, type ControlSettings } from './control/controller.js';
import type { Kernel } from './control/kernel.js';
import { decide, type Plan } from './decision/decide.js';
import type { LedgerView } from './decision/snapshot.js';
import { doubtOfClock } from './ledger/clock-doubt.js';
import { OverdueError, withDeadlines } from './ledger/deadline.js';
import { LedgerReader } from './ledger/ledger-view.js';
import { type Cadence, Reporter } from './ledger/reporter.js';
import type { TopologyWatch } from './ledger/topology-watch.js';
import type { AgentLog } from './log.js';
import { Recording, type RecordingSettings } from './recording/recording.js';
import { Spool } from './recording/spool.js';
import { Watcher, type WatcherSettings } from './recording/watcher.js';
import { refusalOf } from './refusal-of.js';
import type { Readings } from './telling/metrics.js';
import { TokenBucket } from './token-bucket.js';

export interface AgentSettings
  extends Cadence, RecordingSettings, ControlSettings, WatcherSettings {
  /** Has the service tell it of changes. A store is simply read at each pass. */
  readonly listens?: boolean;
  /** By default one in memory. */
  readonly spool?: Spool;
  /** Without it, the host is neither registered nor kept equal to the machine's topology. */
  readonly topology?: TopologyWatch;
  readonly observe?: readonly Mapping[];
  /** Says what one decision would do, and does none of it. */
  readonly dryRun?: boolean;
}

const LONGEST_BACKOFF_SECONDS = 60;
/** Past so many changes in a row, a busy host is looked at twice for each interval at most. */
const REACTIONS_AT_ONCE = 10;
/** A workload takes a handful of decisions. More in a row mean that something keeps changing. */
const MOST_DECISIONS = 20;
/** How soon a caller's request is tried again, and a cgroup is looked for after its hook's release. */
const SOON_MS = 500;
/** How long a stop waits for the store to take the recording's end, and a release for its free. */
const PARTING_MS = 2_000;

/** A wrong token or host is for whoever starts the agent to see at once. */
const MISTAKES: readonly ErrorCode[] = ['EPERM', 'ENOENT', 'EINVAL'];

/**
 * The one loop: read the ledger, look at the kernel, decide, act, and again until nothing is left to
 * do. It runs on a timer, when the ledger changes, when a hook calls, and when an action ends.
 */
export class Agent {
  private readonly service: Service;
  private readonly reader: LedgerReader;
  private readonly recording: Recording;
  private readonly watcher: Watcher;
  private readonly reporter: Reporter;
  private readonly controller: Controller;
  private readonly reactions: TokenBucket;
  private running: Promise<unknown> = Promise.resolve();
  private next?: Promise<void>;
  private isServing = false;
  /** The boot, by the clock that was last found sound. */
  private trustedBoot?: Boot;
  /** Why the last pass wrote nothing to the ledger, if it was the clock. */
  private clockDoubt?: string;

  constructor(
    service: Service,
    kernel: Kernel,
    private readonly log: AgentLog,
    private readonly settings: AgentSettings,
  ) {
    const { host, spool = new Spool(), interval } = settings;
    this.service = withDeadlines(service);
    this.reader = new LedgerReader(this.service, host);
    this.recording = new Recording(service, spool, log, settings);
    this.reporter = new Reporter(settings);
    this.controller = new Controller(this.service, kernel, log, settings, () => this.wake());
    const { control, executor } = this.controller;
    const emergency = control?.controls.emergency;
    const machinery = control && emergency && { ...control, executor, emergency };
    this.watcher = new Watcher(
      { kernel, ledger: () => this.reader.latest, recording: this.recording, machinery },
      log,
      settings,
    );
    this.reactions = new TokenBucket({ burst: REACTIONS_AT_ONCE, everySeconds: interval });
  }

  /** A request is open that ends when the host changes. */
  get isListening(): boolean {
    return this.reader.isWaiting;
  }

  /** What it saw at its last look. */
  get readings(): Readings {
    return { picture: this.watcher.picture, forecasts: this.watcher.guard.forecasts };
  }

  /** A pass can be dropped at any point, so a service that hangs does not delay a stop. */
  async serve(signal: AbortSignal): Promise<void> {
    const failed = new AbortController();
    const ending = AbortSignal.any([signal, failed.signal]);
    const onChange = (): void => {
      if (this.reactions.isEmpty) return;
      this.reactions.take();
      this.wake();
    };
    this.isServing = true;
    this.watcher.takeOver();
    if (this.settings.listens) this.reader.listen({ signal: ending, onChange });
    this.watcher.keepUp(this.settings.interval, ending);
    try {
      await Promise.race([this.passes(ending), aborted(ending, this)]);
    } finally {
      this.isServing = false;
      failed.abort();
    }
    this.watcher.lookIfAble({ last: true });
    this.watcher.guard.release();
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
      await this.converge(last);
      // An agent that goes on is woken when an action ends. One that does not must wait for it.
      while (!this.isServing && (await this.controller.idle())) await this.converge(last);
    } catch (error) {
      if (!(error instanceof UnreachableError)) await send().catch(refusalOf);
      throw error;
    }
    await send();
    this.log.endPass();
  }

  /** Answers a request on the socket. A hook is only an early call of the loop. */
  async answer(request: HookRequest, gone: AbortSignal): Promise<HookReply> {
    const reply = request.action === 'wake' ? undefined : this.controller.receive(request, gone);
    if (request.action === 'advise' && reply) return reply;
    this.reader.invalidate();
    if (reply && request.action !== 'release') {
      this.wake();
      return reply;
    }
    // This look counts what it leaves in tmpfs, while its cgroup is still there to say.
    if (reply) this.watcher.lookIfAble();
    await Promise.race([
      this.converge().catch(refusalOf),
      sleep(PARTING_MS, undefined, { ref: false }),
    ]);
    setTimeout(() => this.wake(), SOON_MS).unref();
    return {};
  }

  /** The next pass reports any failure. */
  wake(): void {
    if (this.isServing) void this.converge().catch(refusalOf);
  }

  /** All who ask while the loop is running share its next run. */
  private converge(last = false): Promise<void> {
    this.next ??= this.running.then(async () => {
      this.next = undefined;
      try {
        for (
          let count = 0;
          count < MOST_DECISIONS && (await this.decideOnce(last, count));
          count++
        );
      } catch (error) {
        if (!(error instanceof OverdueError))
          this.controller.abandonCalls(refusalOf(error).message);
        throw error;
      } finally {
        if (this.controller.hasCallers) setTimeout(() => this.wake(), SOON_MS).unref();
      }
    });
    this.running = this.next.catch(() => undefined);
    return this.next;
  }

  /** Says whether anything has changed, so that it is worth deciding again at once. */
  private async decideOnce(last: boolean, count: number): Promise<boolean> {
    const { controller, settings } = this;
    const ledger = await this.readLedger();
    const snapshot = await controller.snapshot(ledger, () => this.watcher.look({ last }));
    const plan = decide(snapshot);
    const mayWrite = !(await this.doubtsClock(ledger, snapshot.boot)) || controller.hasCallers;
    let hasChanged = false;
    for (const action of plan.actions) {
      if (action.type === 'command' || action.type === 'report') {
        if (!mayWrite) continue;
        this.reader.invalidate();
      }
      if (settings.dryRun) {
        if (action.type === 'command') this.log.info(action.summary);
        if (action.type === 'confine') this.log.info(`confine ${action.record.workload}`);
      } else if (action.type === 'report') await this.report(ledger, plan, snapshot.unmatched);
      else hasChanged = (await controller.executor.perform(action, snapshot)) || hasChanged;
    }
    if (hasChanged || !mayWrite) return hasChanged;
    // A sample from just before a Free would show as drift, so a report is tied to the revision
    // that it was taken at. A later try is not, lest a busy host never report.
    const isTied = count === 0 ? ledger.view.revision : undefined;
    const hasReported = plan.actions.some(({ type }) => type === 'report');
    if (!hasReported && !(await this.report(ledger, plan, snapshot.unmatched, isTied))) return true;
    await settings.topology?.check(this.service, ledger.view, snapshot.picture);
    return false;
  }

  private async readLedger(): Promise<LedgerView> {
    const { host, topology, observe = [] } = this.settings;
    const ledger = await this.reader.current().catch(async (error: unknown) => {
      if (refusalOf(error).code !== 'ENOENT' || !(await topology?.register(this.service, host)))
        throw error;
      return this.reader.current();
    });
    const admitted = ledger.view.tenants.map(({ tenant }) => tenant);
    for (const { tenant } of observe.filter((each) => !admitted.includes(each.tenant))) {
      const fact = `${host} has no tenant ${tenant}, so all of its use will show as drift.`;
      this.log.trouble(fact + didYouMean(tenant, admitted));
    }
    return ledger;
  }

  /** Through a service, it is the service's clock that dates events. */
  private async doubtsClock({ view }: LedgerView, boot: Boot): Promise<boolean> {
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
      await sleep(pauseAfter(failures, this.settings.interval) * 1000, undefined, { signal }).catch(
        () => undefined,
      );
    }
  }

  /** False if the ledger has moved on from the revision. */
  private async report(
    ledger: LedgerView,
    plan: Plan,
    unmatched: readonly Unmatched[],
    expectedRevision?: number,
  ): Promise<boolean> {
    const report = this.recording.isDisplaced
      ? undefined
      : this.reporter.due(ledger, plan, unmatched);
    if (!report) return true;
    this.reader.invalidate();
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
