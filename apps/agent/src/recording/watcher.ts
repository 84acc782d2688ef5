import { Pace } from '@domainset/analysis';
import type {
  DomainBytes,
  Guard as Level,
  Incident,
  IncidentFacts,
  Picture,
} from '@domainset/domain';
import type { Kernel, KernelSample } from '../control/kernel.js';
import type { LedgerView } from '../decision/snapshot.js';
import { Guard } from '../guard/guard.js';
import type { Machinery } from '../guard/levers.js';
import type { AgentLog } from '../log.js';
import { refusalOf } from '../refusal-of.js';
import { describeIncident } from '../telling/describe.js';
import { TokenBucket } from '../token-bucket.js';
import { attribute, type AttributedSample } from './attribution.js';
import { BlackBox } from './black-box.js';
import type { Recording } from './recording.js';

/** The recorder needs a sample at least once a minute. */
const LONGEST_PAUSE_MS = 45_000;
/** Looks beyond the usual ones, which a host whose memory keeps swinging could else ask for without end. */
const EXTRA_LOOKS = { burst: 300, everySeconds: 1 };
/** A pass looks for itself, and takes a moment to reach the ledger first. */
const GRACE = 1.2;

export interface WatcherSettings {
  readonly host: string;
  /** In place of the host's setting. */
  readonly guard?: Level;
  /** Is told of each incident as it happens, whether or not the store is there. */
  readonly onIncident?: (incident: IncidentFacts, text: string) => void;
}

interface Parts {
  readonly kernel: Kernel;
  readonly ledger: () => LedgerView | undefined;
  readonly recording: Recording;
  readonly machinery?: Machinery;
}

/** Looks at the machine, guards it, and records what it sees. It never waits for the ledger. */
export class Watcher {
  readonly guard: Guard;
  /** That of the last look. */
  picture?: Picture;
  private readonly blackBox: BlackBox;
  private readonly extraLooks = new TokenBucket(EXTRA_LOOKS);
  private onLook?: () => void;

  constructor(
    private readonly parts: Parts,
    private readonly log: AgentLog,
    private readonly settings: WatcherSettings,
  ) {
    this.blackBox = new BlackBox(log);
    // The kernel comes first. The footage of this very look is complete a moment later.
    const later = (incident: IncidentFacts): void =>
      queueMicrotask(() => this.tell([this.blackBox.withFootage(incident)]));
    this.guard = new Guard(parts.machinery, log, later, settings.guard);
  }

  /** Takes over from the agent before, which may have been killed in the middle of an action. */
  takeOver(): void {
    this.guard.release();
    this.tell(this.guard.interrupted);
  }

  look({ last = false } = {}): KernelSample & AttributedSample {
    const { kernel, ledger, recording } = this.parts;
    const uptime = performance.now();
    const sample = kernel.sample();
    const now = Date.now();
    const attributed = attribute(sample.picture, sample.claims, ledger()?.ownerOf);
    const [{ boot, ooms, kills }, { picture, tenantOf }] = [sample, attributed];
    this.picture = picture;
    this.guard.consider({ ...sample, picture }, kernel.uptime(), ledger());
    const time = new Date(now).toISOString();
    const incidents = this.blackBox.incidentsIn({ time, picture, tenantOf, ooms, kills });
    recording.add({ now, uptime, boot, picture, last });
    this.tell(incidents);
    this.onLook?.();
    return { ...sample, ...attributed };
  }

  /** Looks whenever nobody has for too long, as while the ledger is away, or headroom has fallen. */
  keepUp(intervalSeconds: number, signal: AbortSignal): void {
    const usualMs = Math.min(intervalSeconds * 1000, LONGEST_PAUSE_MS) * GRACE;
    const read = (): DomainBytes => this.parts.kernel.headroom?.() ?? {};
    let timer: NodeJS.Timeout | undefined;
    this.onLook = () => {
      clearTimeout(timer);
      if (signal.aborted) return;
      const [due, first] = [performance.now() + usualMs, read()];
      const pace =
        this.picture &&
        this.parts.kernel.headroom &&
        new Pace(this.picture, first, this.guard.isActing);
      const wait = (reading = first): void => {
        timer = setTimeout(
          check,
          Math.min(due - performance.now(), (pace?.pauseAfter(reading) ?? Infinity) * 1000),
        );
      };
      const check = (): void => {
        const reading = read();
        const isFalling = pace?.isWorthALook(reading) === true && !this.extraLooks.isEmpty;
        if (isFalling) this.extraLooks.take();
        if (isFalling || performance.now() >= due - 1) this.lookIfAble();
        else wait(reading);
      };
      wait();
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

  private tell(incidents: readonly Incident[]): void {
    this.parts.recording.addIncidents(incidents);
    for (const { report, footage, ...facts } of incidents.filter(
      ({ follows }) => follows === undefined,
    )) {
      const text = describeIncident(facts, this.settings.host);
      this.log.warn(text);
      this.settings.onIncident?.(facts, text);
    }
  }
}
