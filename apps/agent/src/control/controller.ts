import type { HostView, Service } from '@domainset/application';
import { matchesWorkload } from '@domainset/domain';
import type { HookConfig, HookReply, HookRequest } from '@domainset/machine';
import { boundsOf } from '../decision/bounds.js';
import type { LedgerView, Snapshot } from '../decision/snapshot.js';
import { stored } from '../decision/workload.js';
import type { AgentLog } from '../log.js';
import type { AttributedSample } from '../recording/attribution.js';
import { refusalOf } from '../refusal-of.js';
import { Calls } from './calls.js';
import { type Control, Executor } from './executor.js';
import type { FoundWorkload, Kernel, KernelSample } from './kernel.js';
import { keyOf, Tracker } from './tracker.js';

/** Within the 90 s that systemd gives a start. */
export const HOOK_TIMEOUT_SECONDS = 20;

export interface ControlSettings {
  readonly hookTimeout?: number;
  /** With false, memory that no grant covers takes no room in the ledger. */
  readonly outside?: boolean;
  /** What hooks went by before this agent first read the ledger. */
  readonly hookConfig?: HookConfig;
}

export function hookConfigOf({ mode, tenants }: HostView, timeoutSeconds: number): HookConfig {
  const patterns = tenants.flatMap(({ workloads = [] }) => workloads.map(({ match }) => match));
  return { mode, timeoutSeconds, patterns };
}

/** Joins the ledger, the kernel and the callers on the socket into what one decision needs. */
export class Controller {
  readonly executor: Executor;
  readonly control?: Control;
  private hookConfig?: HookConfig;
  private endedAtLook = 0;

  constructor(
    service: Service,
    private readonly kernel: Kernel,
    private readonly log: AgentLog,
    private readonly settings: ControlSettings,
    onDone: () => void,
  ) {
    const { controls } = kernel;
    this.control = controls && {
      controls,
      tracker: new Tracker(controls, log),
      calls: new Calls(),
    };
    this.executor = new Executor(service, this.control, log, onDone);
    this.hookConfig = settings.hookConfig;
  }

  get hasCallers(): boolean {
    return this.control?.calls.isEmpty === false;
  }

  /** Resolves once a decision has answered it. A release is only noted, and gets no answer. */
  receive(request: HookRequest, gone: AbortSignal): Promise<HookReply> {
    return new Promise((reply) => {
      const { controls, calls } = this.control ?? {};
      try {
        if (request.action === 'advise') reply({ input: controls?.answer(request) });
        else
          calls?.add(
            { request, gone, reply },
            request.action === 'move' ? undefined : controls?.identify(request),
          );
      } catch (error) {
        reply({ doubt: refusalOf(error).message });
      }
    });
  }

  /** With the ledger away, only a start that would else be refused goes on waiting. */
  abandonCalls(doubt: string): void {
    const { mode, patterns = [] } = this.hookConfig ?? {};
    this.control?.calls.abandon(
      doubt,
      (subject) =>
        mode === 'strict' &&
        subject !== undefined &&
        patterns.some((pattern) => matchesWorkload(pattern, subject.workload)),
    );
  }

  /** `look` is called once, after the ledger was read, so no grant in that is newer than the look. */
  async snapshot<Look extends KernelSample & AttributedSample>(
    ledger: LedgerView,
    look: () => Look,
  ): Promise<Snapshot & Pick<Look, 'boot' | 'unmatched'>> {
    this.maintain(ledger);
    const { control } = this;
    const [wasBusy, taken] = [new Set(this.executor.busy.keys()), control?.calls.take() ?? []];
    this.endedAtLook = this.executor.ended;
    const [sample, now] = [look(), this.kernel.uptime()];
    const { picture, unlisted, leftovers, movable, mayBeRunning, isPartial, boot, unmatched } =
      sample;
    const common = {
      now,
      ledger,
      picture,
      unlisted,
      leftovers,
      movable,
      mayBeRunning,
      isPartial,
      boot,
      unmatched,
      reportsOutside: this.settings.outside !== false,
    };
    if (!control) return { ...common, workloads: [], endedRuns: [], isPassive: true };

    const { controls, tracker, calls } = control;
    await calls.assign(taken, sample, tracker, now);
    let granted: Set<string> | undefined;
    const isWanted = (found: FoundWorkload): boolean => {
      granted ??= new Set(ledger.allocations.map((each) => each.workload ?? each.allocation));
      if (found.manager === 'run') return granted.has(found.id);
      return (
        ledger.ruleFor(found.workload) !== undefined ||
        granted.has(stored(found.workload)) ||
        calls.get(keyOf(found)) !== undefined
      );
    };
    await tracker.notice(sample, now, isWanted);
    const connected = controls.connected();
    const workloads = tracker.survey(sample, now, ledger.pageSize).map((each) => {
      const key = keyOf(each.record);
      return {
        ...each,
        call: calls.get(key)?.call,
        isBusy: wasBusy.has(key),
        isConnected: connected.includes(each.record.manager),
      };
    });
    return { ...common, workloads, endedRuns: controls.endedRuns(ledger.runs), isPassive: false };
  }

  /** Waits for the actions that are under way, and says whether any workload's had not yet been seen. */
  async idle(): Promise<boolean> {
    await Promise.all([...this.executor.busy.values(), this.control?.controls.idle()]);
    return this.executor.ended > this.endedAtLook;
  }

  private maintain({ view, runs }: LedgerView): void {
    if (!this.control) return;
    const hooks = (this.hookConfig = hookConfigOf(
      view,
      this.settings.hookTimeout ?? HOOK_TIMEOUT_SECONDS,
    ));
    const bounds = new Map(view.tenants.map((share) => [share.tenant, boundsOf(share)]));
    for (const warning of this.control.controls.maintain({ hooks, bounds, runs }))
      this.log.trouble(warning);
  }
}
