import { setTimeout as sleep } from 'node:timers/promises';
import type { Receipt } from '@domainset/application';
import type { RecordingEntry } from '@domainset/domain';
import { pauseAfter } from '../../apps/agent/src/agent/agent.js';
import { Mirror } from '../../apps/agent/src/agent/mirror.js';
import { Agent as Recorder, holding, pictureOf } from '../../test/recording/support.js';
import { Caller } from './caller.js';
import { ALLOCATIONS, usageReport } from './seed.js';

/** A workload changes in each minute, so it sends twice as often as the agent of a quiet host. */
const RECORD_MS = 60_000;
const REPORT_MS = 300_000;
const INTERVAL_SECONDS = 5;

/** Speaks as the agent does, through its own mirror and recorder, of a made-up machine. */
export class SimulatedAgent {
  /** Requests that failed, and entries that the service did not store. */
  failures = 0;
  recorded = 0;
  /** Hears each revision once the agent holds the host's view at it. */
  onView?: (revision: number) => void;
  private readonly caller: Caller;
  private readonly recorder = new Recorder(Date.now());
  private readonly sizes = Array.from({ length: ALLOCATIONS }, () => 1_000);
  private readonly spool: RecordingEntry[] = [];
  private readonly mirror: Mirror;
  private readonly stopping = new AbortController();
  private isRecovering = false;

  constructor(
    url: string,
    readonly host: string,
    token: string,
  ) {
    this.caller = new Caller(url, token);
    this.mirror = new Mirror(this.caller, host);
    this.mirror.listen({
      signal: this.stopping.signal,
      onChange: () => void this.look().catch(() => this.failures++),
    });
  }

  get isConnected(): boolean {
    return this.mirror.isWaiting;
  }

  /** Each duty starts at a random point of its period, as in a fleet that has run for long. */
  async start(): Promise<void> {
    await this.look();
    await this.record();
    this.every(INTERVAL_SECONDS * 1000, () => this.pass());
    this.every(RECORD_MS, () => this.record());
    this.every(REPORT_MS, () => this.caller.send('/v1/commands', usageReport(this.host, 100)));
  }

  stop(): void {
    this.stopping.abort();
    this.caller.close();
  }

  /** It asks nothing while its wait is open. */
  private async pass(): Promise<void> {
    if (this.isConnected || this.isRecovering) return;
    this.isRecovering = true;
    for (let failures = 0; !this.stopping.signal.aborted;) {
      if (await this.mirror.current().catch(() => undefined)) break;
      this.failures++;
      await sleep(pauseAfter(++failures, INTERVAL_SECONDS) * 1000, undefined, { ref: false });
    }
    this.isRecovering = false;
  }

  private async look(): Promise<void> {
    const { host } = this;
    const { view } = await this.mirror.refresh();
    this.onView?.(view.revision);
    // What the keeper of the tenants' cgroups asks after each change.
    await this.caller.ask('threads', { host });
    await this.caller.ask('host', { host });
  }

  private async record(): Promise<void> {
    const { recorder, sizes, spool } = this;
    const at = Math.floor(Math.random() * sizes.length);
    sizes[at] = 3_000 - (sizes[at] ?? 0);
    recorder.wait((Date.now() - recorder.now) / 1000);
    const held = sizes.map((size, index) => holding(`unit:job-${index}.service`, size));
    spool.push(...recorder.sample(pictureOf(...held)));
    const entries = [...spool];
    const sent = await this.caller.send(`/v1/hosts/${this.host}/recording`, { entries });
    const { stored = 0, covered = 0 } = (sent.json() as Receipt).entries;
    spool.splice(0, entries.length);
    this.recorded += stored;
    this.failures += entries.length - stored - covered;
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
