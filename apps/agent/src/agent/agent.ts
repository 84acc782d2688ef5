import { setTimeout as sleep } from 'node:timers/promises';
import type { HostView, Service } from '@domainset/application';
import { UnreachableError } from '@domainset/client';
import {
  type ErrorCode,
  isRefusal,
  missingHost,
  orThrow,
  plural,
  RefusalError,
} from '@domainset/domain';
import type { Machine, Sample } from '@domainset/machine';
import { localDomains } from '../local-domains.js';
import type { AgentLog } from './log.js';
import { type Cadence, Reporter } from './reporter.js';
import { topologyUpdate } from './topology-watch.js';

/** What an agent does on its machine: keep a subtree, or only look. */
export interface Duty {
  /** Gives the view that it acted on, which may be newer. */
  enforce(view: HostView): Promise<HostView>;
  sample(): Sample;
  reclaim(): Promise<void>;
}

export interface AgentSettings extends Cadence {
  readonly host: string;
  readonly keepTopology?: boolean;
  readonly dryRun?: boolean;
}

const LONGEST_BACKOFF_SECONDS = 60;

/** A wrong token or host is for whoever starts the agent to see at once. */
const MISTAKES: readonly ErrorCode[] = ['EPERM', 'ENOENT', 'EINVAL'];

/** Every pass starts from the ledger and the kernel as they are, so none depends on the last. */
export class Agent {
  private readonly reporter: Reporter;

  constructor(
    private readonly service: Service,
    private readonly machine: Machine,
    private readonly duty: Duty,
    private readonly log: AgentLog,
    private readonly settings: AgentSettings,
  ) {
    this.reporter = new Reporter(settings);
  }

  /** While the service is away it changes nothing, and tries again less and less often. */
  async serve(signal: AbortSignal): Promise<void> {
    let [passes, failures] = [0, 0];
    while (!signal.aborted) {
      try {
        await this.pass();
        if (failures > 0)
          this.log.info(`the ledger answers again after ${plural(failures, 'failure')}`);
        [passes, failures] = [passes + 1, 0];
      } catch (error) {
        if (!(error instanceof RefusalError)) throw error;
        if (passes === 0 && MISTAKES.includes(error.code)) throw error;
        failures++;
        this.log.trouble(`${error.message} Workloads keep running, and the agent keeps trying.`);
      }
      const pause = pauseAfter(failures, this.settings.interval) * 1000;
      await sleep(pause, undefined, { signal }).catch(() => undefined);
    }
  }

  async pass(): Promise<void> {
    // A sample from just before a Free would show as drift, so a report is tied to the revision
    // that it was taken at. The second try is not, lest a busy host never report.
    let view = await this.enforce();
    if (!(await this.report(view, view.revision))) {
      view = await this.enforce();
      await this.report(view, undefined);
    }
    await this.duty.reclaim();
    const fault = await this.recordTopology(view);
    if (fault !== undefined) this.log.trouble(fault);
    this.log.endPass();
  }

  private async enforce(): Promise<HostView> {
    const { host } = this.settings;
    const view = await this.service.ask('host', { host });
    if (view.status === 'active') return this.duty.enforce(view);
    const { code, message } = missingHost({ name: host, status: view.status });
    throw new RefusalError(code, message);
  }

  /** False if the ledger has moved on from the revision. */
  private async report(view: HostView, expectedRevision: number | undefined): Promise<boolean> {
    const report = this.reporter.due(view, this.duty.sample());
    if (!report) return true;
    const { dryRun } = this.settings;
    const answer = await this.service.execute(report.command, { expectedRevision, dryRun });
    if (!answer.ok && answer.stale) return false;
    if (!answer.ok && answer.unreachable) throw new UnreachableError(answer.message);
    orThrow(answer);
    this.reporter.recorded(report);
    this.log.info(`record the use of ${plural(report.usage.size, 'tenant')}`);
    return true;
  }

  /** Gives the reason if the ledger is left with another topology than the machine's. */
  private async recordTopology(view: HostView): Promise<string | undefined> {
    const { keepTopology, dryRun } = this.settings;
    const local = await localDomains(this.machine, view.pageSize);
    if (isRefusal(local)) return local.message;
    const update = topologyUpdate(view, local);
    if (!update) return undefined;
    const unrecorded = `The topology is not recorded, though ${update.reason}.`;
    if (keepTopology) return unrecorded;
    const answer = await this.service.execute(update, { dryRun });
    if (!answer.ok) return `${unrecorded} ${answer.message}`;
    this.log.info(`record the topology, as ${update.reason}`);
    return undefined;
  }
}

/** In seconds. The jitter keeps a fleet from returning to a service all at once. */
export function pauseAfter(failures: number, interval: number, random = Math.random): number {
  if (failures === 0) return interval;
  const longest = Math.min(interval * 2 ** failures, Math.max(interval, LONGEST_BACKOFF_SECONDS));
  return (longest * (1 + random())) / 2;
}
