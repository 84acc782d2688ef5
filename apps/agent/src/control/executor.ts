import type { Answer, Service } from '@domainset/application';
import { describePages, UnreachableError } from '@domainset/client';
import { addPages, type Command, present } from '@domainset/domain';
import type { Action, LedgerAction } from '../decision/actions.js';
import { ADOPT_GOAL } from '../decision/adopt.js';
import type { Snapshot, WorkloadRecord } from '../decision/snapshot.js';
import { deny, firstThatFits, trialOn } from '../ledger/ask.js';
import type { AgentLog } from '../log.js';
import { refusalOf } from '../refusal-of.js';
import { TokenBucket } from '../token-bucket.js';
import type { Calls } from './calls.js';
import type { Controls } from './kernel.js';
import { keyOf, type Tracker } from './tracker.js';

/** The ledger keeps every event for good, and containers may come and go by the thousand. */
const ADOPTIONS = { burst: 200, everySeconds: 10 };

export type KernelAction = Extract<Action, { type: 'prepare' | 'confine' | 'restore' }>;

/** What an action on the kernel needs of the moment at which it was decided. */
interface Circumstances {
  readonly now: number;
  readonly revision: number;
  readonly isRunning: boolean;
}

export interface Control {
  readonly controls: Controls;
  readonly tracker: Tracker;
  readonly calls: Calls;
}

/** Does what was decided. It decides nothing itself: what comes of an action goes into the record. */
export class Executor {
  /** The actions on the kernel that are under way, by workload. A move may take minutes. */
  readonly busy = new Map<string, Promise<void>>();
  /** How many of them have ended. */
  ended = 0;
  private readonly adoptions = new TokenBucket(ADOPTIONS);
  /** The revision in the last snapshot whose plan was granted memory. */
  private grantedAt?: number;

  constructor(
    private readonly service: Service,
    private readonly control: Control | undefined,
    private readonly log: AgentLog,
    private readonly onDone: () => void,
  ) {}

  /** Says whether anything has changed, so that it is worth deciding again at once. */
  async perform(action: Exclude<Action, { type: 'report' }>, snapshot: Snapshot): Promise<boolean> {
    if (action.type === 'command') return this.give(action, snapshot);
    const { tracker, calls } = present(this.control, 'control of the machine');
    const key = keyOf(action.record);
    switch (action.type) {
      case 'forget':
        calls.answer(key, { refusal: 'It has ended.' });
        tracker.forget(action.record);
        return false;
      case 'answer':
        tracker.patch(action.record, action.then);
        calls.answer(key, action.reply);
        if ('doubt' in action.reply)
          this.log.trouble(`Cannot admit ${action.record.workload}. ${action.reply.doubt}`);
        return true;
      case 'note':
        tracker.patch(action.record, action.then);
        return true;
      default: {
        const isRunning = snapshot.workloads.some(
          (each) => each.record === action.record && each.kernel,
        );
        this.begin(action, {
          now: snapshot.now,
          revision: snapshot.ledger.view.revision,
          isRunning,
        });
        return false;
      }
    }
  }

  /** Starts an action on the kernel. `first` runs once the action is on record, and before the rest. */
  begin(action: KernelAction, circumstances: Circumstances, first?: () => Promise<void>): void {
    const key = keyOf(action.record);
    const done = this.change(action, circumstances, first).finally(() => {
      this.busy.delete(key);
      this.ended++;
      this.onDone();
    });
    this.busy.set(key, done);
  }

  private async give(action: LedgerAction, { ledger: { view }, now }: Snapshot): Promise<boolean> {
    const { record, goal, summary } = action;
    if (goal === ADOPT_GOAL && this.adoptions.isEmpty) return false;
    if (goal === ADOPT_GOAL) this.adoptions.take();
    const answer = await this.ask(action);
    if (answer.ok) {
      const pages =
        answer.granted?.map(({ placement }) => placement).reduce(addPages) ??
        (answer.status === 'granted' && answer.placement);
      this.log.info(pages ? `${summary}: ${describePages(pages, view.pageSize)}` : summary);
      if (record) this.control?.tracker.patch(record, action.then);
      if (action.takes) this.grantedAt = view.revision;
      return true;
    }
    const { code, message, revision = view.revision } = answer;
    if (answer.unreachable) throw new UnreachableError(message);
    if (!record || goal === undefined) {
      // Somebody else was first, which the next read of the ledger will show.
      if (code !== 'ENOENT' && code !== 'EEXIST') this.log.trouble(`Cannot ${summary}. ${message}`);
      return false;
    }
    // Earlier grants of this plan may also count as outside use until the next report, so a running
    // workload is not refused for good. The next decision asks again.
    if (action.takes && !action.plain && this.grantedAt === view.revision) return true;
    const isNews = record.failure?.goal !== goal;
    if (isNews) this.log.info(`cannot ${summary}: ${message}`);
    this.control?.tracker.patch(record, { failure: { goal, message, code, revision, at: now } });
    return isNews;
  }

  private async ask({ candidates, plain }: LedgerAction): Promise<Answer> {
    const { service } = this;
    const first = present<Command>(candidates[0], 'a candidate');
    if (!plain && candidates.length === 1) return service.execute(first);
    const fitting = await firstThatFits(candidates, trialOn(service));
    if (fitting) return service.execute(fitting);
    return plain ? deny(service, plain, first) : service.execute(first);
  }

  private async change(
    action: KernelAction,
    { now, revision, isRunning }: Circumstances,
    first?: () => Promise<void>,
  ): Promise<void> {
    const { controls, tracker, calls } = present(this.control, 'control of the machine');
    const { record } = action;
    const caller = calls.get(keyOf(record));
    const fail = (goal: string, error: unknown): string => {
      const { message } = refusalOf(error);
      this.log.trouble(`Cannot confine ${record.workload}. ${message}`);
      tracker.patch(record, {
        failure: { goal, message, revision, at: now },
      });
      return message;
    };
    if (action.type === 'restore')
      return this.restore(record, isRunning && caller?.call.kind !== 'start');
    const { confinement: set, then } = action;
    if (action.type === 'prepare') {
      if (!caller) return;
      tracker.patch(record, { isDirty: true, set: undefined });
      try {
        const input = await controls.prepare(record, set, caller.request);
        if (caller.gone.aborted) return;
        tracker.patch(record, { ...then, set, unconfirmedSince: now });
        calls.answer(keyOf(record), { input }, caller);
      } catch (error) {
        fail('place', error);
      }
      return;
    }
    const { goal, isAccepting, isCalledFor } = action;
    // Without its record, "hooks remove" has just taken our settings back, and that is the change.
    if (isAccepting && !controls.records.has(record)) {
      tracker.forget(record);
      return;
    }
    tracker.patch(record, {
      isDirty: true,
      applying: { confinement: set, goal, then, isAccepting },
    });
    await first?.();
    const fault = await controls.confine(record, set).then(
      () => undefined,
      (error: unknown) => fail(goal, error),
    );
    // After a crash, what had failed may have been done again with success.
    const mended = record.failure?.goal === goal && { failure: undefined };
    if (fault === undefined || isAccepting) tracker.patch(record, { ...then, ...mended, set });
    else if (record.set && record.unconfirmedSince === undefined)
      await controls.confine(record, record.set).catch(refusalOf);
    else await this.restore(record, true);
    tracker.patch(record, { applying: undefined });
    if (isCalledFor)
      calls.answer(keyOf(record), fault === undefined ? {} : { refusal: fault }, caller);
  }

  /** A failure is told and not tried again, since the workload must start, or be forgotten, all the same. */
  private async restore(record: WorkloadRecord, isRunning: boolean): Promise<void> {
    const { controls, tracker } = present(this.control, 'control of the machine');
    const kept = await controls.restore(record, isRunning).catch((error: unknown) => {
      this.log.trouble(
        `Cannot take back what was set on ${record.workload}. ${refusalOf(error).message}`,
      );
      return undefined;
    });
    if (isRunning) this.log.info(kept ?? `take back what was set on ${record.workload}`);
    tracker.patch(record, {
      isDirty: false,
      hasRemainder: kept !== undefined,
      set: undefined,
      unconfirmedSince: undefined,
    });
  }
}
