import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, AgentLog, pauseAfter } from '@domainset/agent';
import type { Service } from '@domainset/application';
import { domainsOf, totalPages } from '@domainset/domain';
import { ModelKernel, type ModelWorkload } from '../../test/support/model-kernel.js';
import { Caller } from './caller.js';

const GiB = 2 ** 30;
/** A workload changes in each minute, so it sends twice as often as the agent of a quiet host. */
const CHANGE_MS = 60_000;
/** Of those changes, the shares that are large enough for a report, and that come with a kill. */
const SHARES = { reported: 1 / 5, killed: 1 / 60 };
const USUAL_INTERVAL_SECONDS = 5;

/**
 * The real agent, on a model kernel whose workloads have rules and grants. A pass that finds no change
 * asks the service nothing, and thousands of those would take its cores. So this makes a pass when a
 * workload changes, and every five seconds only while its wait is not open.
 */
export class SimulatedAgent {
  /** Its warnings, and the passes that failed. */
  failures = 0;
  recorded = 0;
  incidents = 0;
  /** Hears each revision once the agent holds the host's view at it. */
  onView?: (revision: number) => void;
  private readonly caller: Caller;
  private readonly kernel = new ModelKernel([256 * GiB, 256 * GiB]);
  private readonly agent: Agent;
  private readonly stopping = new AbortController();
  private isRecovering = false;

  constructor(
    url: string,
    readonly host: string,
    token: string,
  ) {
    const caller = (this.caller = new Caller(url, token));
    const service: Pick<Service, 'ask' | 'execute' | 'record'> = {
      execute: caller.execute,
      ask: async (name, input) => {
        const answer = await caller.ask(name, input);
        if (name === 'workloadGrants') this.onView?.((answer as { revision: number }).revision);
        return answer;
      },
      record: async (request) => {
        const receipt = await caller.record(request);
        this.recorded += receipt.entries.stored ?? 0;
        this.incidents += receipt.incidents.length;
        return receipt;
      },
    };
    const log = new AgentLog((level, message) => {
      // A kill is told as a warning too, and is no failure of the agent's.
      if (level === 'warning' && !message.includes('for want of memory')) this.failures++;
    });
    const settings = { host, interval: 3_600, heartbeat: 3_600, threshold: '16MiB', listens: true };
    this.agent = new Agent(service as Service, this.kernel.portFor(), log, settings);
  }

  get isConnected(): boolean {
    return this.agent.isListening;
  }

  /** Each duty starts at a random point of its period, as in a fleet that has run for long. */
  async start(): Promise<void> {
    const { allocations, pageSize } = await this.caller.ask('workloadGrants', { host: this.host });
    for (const { workload = '', placement } of allocations) {
      const [size, domains] = [totalPages(placement) * pageSize, domainsOf(placement)];
      const made = this.kernel.create('systemd', workload.slice('unit:'.length), workload, {
        size,
        takesPolicy: true,
      });
      Object.assign(made, { domains, anon: { [domains[0] ?? 0]: size / 2 } });
    }
    this.agent.serve(this.stopping.signal).catch(() => this.failures++);
    await this.agent.pass();
    this.every(USUAL_INTERVAL_SECONDS * 1000, () => this.reconnect());
    this.every(CHANGE_MS, () => this.change());
  }

  stop(): void {
    this.stopping.abort();
    this.caller.close();
  }

  private async reconnect(): Promise<void> {
    if (this.isConnected || this.isRecovering) return;
    this.isRecovering = true;
    for (let failures = 0; !this.stopping.signal.aborted;) {
      if (
        await this.agent.pass().then(
          () => true,
          () => false,
        )
      )
        break;
      this.failures++;
      await sleep(pauseAfter(++failures, USUAL_INTERVAL_SECONDS) * 1000, undefined, { ref: false });
    }
    this.isRecovering = false;
  }

  private change(): Promise<void> {
    const all = [...this.kernel.workloads.values()];
    const workload = all[Math.floor(Math.random() * all.length)] as ModelWorkload;
    const [domain = 0] = workload.domains;
    const step = Math.random() < SHARES.reported ? 0.25 : 0.015;
    const held = workload.anon[domain] ?? 0;
    workload.anon = {
      [domain]: Math.round(held + (held > workload.limit / 2 ? -step : step) * workload.limit),
    };
    if (Math.random() < SHARES.killed) {
      this.kernel.ooms.push({
        workload: workload.workload,
        cgroup: workload.id,
        oom: 1,
        oomKill: 1,
      });
    }
    return this.agent.pass();
  }

  private every(periodMs: number, duty: () => Promise<unknown>): void {
    const act = (): void => {
      if (this.stopping.signal.aborted) return;
      duty().catch(() => this.failures++);
      setTimeout(act, periodMs).unref();
    };
    setTimeout(act, Math.random() * periodMs).unref();
  }
}
