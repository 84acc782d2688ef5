import type { OwnerOf } from '@domainset/analysis';
import type { Kernel, KernelSample } from '../control/kernel.js';
import type { AgentLog } from '../log.js';
import { refusalOf } from '../refusal-of.js';
import { TokenBucket } from '../token-bucket.js';
import { attribute, type AttributedSample } from './attribution.js';
import { BlackBox } from './black-box.js';
import type { Recording } from './recording.js';

/** The recorder needs a sample at least once a minute. */
const LONGEST_PAUSE_MS = 45_000;
const ALERT_PAUSE_MS = 1_000;
const ALERT_LOOKS = { burst: 300, everySeconds: 20 };
/** A pass looks for itself, and takes a moment to reach the ledger first. */
const GRACE = 1.2;

/** Looks at the machine and records what it sees. It never waits for the ledger. */
export class Watcher {
  private readonly blackBox: BlackBox;
  private readonly alertLooks = new TokenBucket(ALERT_LOOKS);
  private onLook?: () => void;

  constructor(
    private readonly kernel: Kernel,
    private readonly owners: () => OwnerOf | undefined,
    private readonly recording: Recording,
    private readonly log: AgentLog,
  ) {
    this.blackBox = new BlackBox(log);
  }

  look({ last = false } = {}): KernelSample & AttributedSample {
    const uptime = performance.now();
    const sample = this.kernel.sample();
    const now = Date.now();
    const attributed = attribute(sample.picture, sample.claims, this.owners());
    const [{ boot, ooms, kills }, { picture, tenantOf }] = [sample, attributed];
    const time = new Date(now).toISOString();
    const incidents = this.blackBox.incidentsIn({ time, picture, tenantOf, ooms, kills });
    this.recording.add({ now, uptime, boot, picture, last }, incidents);
    this.onLook?.();
    return { ...sample, ...attributed };
  }

  /** Looks whenever nobody has for too long, as while the ledger is away or a domain fills. */
  keepUp(intervalSeconds: number, signal: AbortSignal): void {
    const usualMs = Math.min(intervalSeconds * 1000, LONGEST_PAUSE_MS) * GRACE;
    let timer: NodeJS.Timeout | undefined;
    this.onLook = () => {
      clearTimeout(timer);
      if (signal.aborted) return;
      const isAlert = this.blackBox.isAlert && !this.alertLooks.isEmpty;
      const look = (): void => {
        if (isAlert) this.alertLooks.take();
        this.lookIfAble();
      };
      timer = setTimeout(look, isAlert ? Math.min(ALERT_PAUSE_MS, usualMs) : usualMs);
    };
    signal.addEventListener('abort', this.onLook);
    this.onLook();
  }

  lookIfAble(options?: { last: boolean }): void {
    try {
      this.look(options);
    } catch (error) {
      this.log.trouble(refusalOf(error).message);
      this.onLook?.();
    }
  }
}
