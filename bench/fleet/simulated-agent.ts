import type { HostRevision, Receipt } from '@domainset/application';
import type { RecordingEntry } from '@domainset/domain';
import { Agent as Recorder, holding, pictureOf } from '../../test/recording/support.js';
import { Caller } from './caller.js';
import { ALLOCATIONS, usageReport } from './seed.js';

/** A workload changes in each minute, so it sends twice as often as the agent of a quiet host. */
const RECORD_MS = 60_000;
const REPORT_MS = 300_000;
const WAIT_SECONDS = 50;
const BACKOFF = { firstMs: 5_000, longestMs: 30_000 };

/** Speaks as the agent does, with the real recorder and a token of its own, of a made-up machine. */
export class SimulatedAgent {
  isConnected = false;
  /** Requests that failed, and entries that the service did not store. */
  failures = 0;
  recorded = 0;
  /** Hears each revision once the agent holds the host's view at it. */
  onView?: (revision: number) => void;
  private readonly caller: Caller;
  private readonly recorder = new Recorder(Date.now());
  private readonly sizes = Array.from({ length: ALLOCATIONS }, () => 1_000);
  private readonly spool: RecordingEntry[] = [];
  private revision = -1;
  private isStopped = false;

  constructor(
    url: string,
    readonly host: string,
    token: string,
  ) {
    this.caller = new Caller(url, token);
  }

  /** Each duty starts at a random point of its period, as in a fleet that has run for long. */
  async start(): Promise<void> {
    await this.look();
    await this.record();
    void this.watch();
    this.every(RECORD_MS, () => this.record());
    this.every(REPORT_MS, () => this.caller.send('/v1/commands', usageReport(this.host, 100)));
  }

  stop(): void {
    this.isStopped = true;
    this.caller.close();
  }

  private async watch(): Promise<void> {
    let [timeout, attempts] = [Math.ceil(Math.random() * WAIT_SECONDS), 0];
    for (this.isConnected = true; !this.isStopped;) {
      try {
        const path = `/v1/hosts/${this.host}/revision?after=${this.revision}&timeout=${timeout}`;
        const { revision } = (await this.caller.send(path)).json() as HostRevision;
        if (revision !== this.revision) await this.look();
        [this.isConnected, timeout, attempts] = [true, WAIT_SECONDS, 0];
      } catch {
        // Without a wait, its first answer shows that it is back.
        [this.isConnected, timeout] = [false, 0];
        this.failures++;
        const longest = Math.min(BACKOFF.longestMs, BACKOFF.firstMs * 2 ** attempts++);
        await new Promise((resume) => setTimeout(resume, Math.random() * longest).unref());
      }
    }
  }

  private async look(): Promise<void> {
    const view = (await this.caller.send(`/v1/hosts/${this.host}`)).json() as HostRevision;
    this.revision = view.revision;
    this.onView?.(view.revision);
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
      if (this.isStopped) return;
      duty().catch(() => this.failures++);
      setTimeout(act, periodMs).unref();
    };
    setTimeout(act, Math.random() * periodMs).unref();
  }
}
