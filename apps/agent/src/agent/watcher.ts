import { setTimeout as sleep } from 'node:timers/promises';
import type { Boot } from '@domainset/domain';
import { KernelLog, type Kill, type Machine, type MemorySample, Sampler } from '@domainset/machine';
import { refusalOf } from '../release.js';
import { Allowance } from './allowance.js';
import { BlackBox } from './black-box.js';
import type { Duty } from './duty.js';
import type { AgentLog } from './log.js';
import type { Mirror } from './mirror.js';
import type { Recording } from './recording.js';
import { sight, type Sighting } from './sighting.js';

/** Where pictures come from: the machine's files, or a simulation of them. */
export interface Camera {
  sample(): MemorySample & { readonly kills?: readonly Kill[] };
}

/** The recorder needs a sample at least once a minute. */
const LONGEST_PAUSE_MS = 45_000;
const ALERT_PAUSE_MS = 1_000;
const ALERT_LOOKS = { burst: 300, everySeconds: 20 };
/** A pass looks for itself, and takes a moment to reach the ledger first. */
const GRACE = 1.2;

export function cameraOn(machine: Machine): Camera {
  const [sampler, log] = [new Sampler(machine), new KernelLog(machine)];
  return { sample: () => ({ ...sampler.sample(), kills: log.kills() }) };
}

/** Looks at the machine and records what it sees. It never waits for the ledger. */
export class Watcher {
  private readonly blackBox: BlackBox;
  private readonly alertLooks = new Allowance(ALERT_LOOKS);
  private lookedAt = performance.now();

  constructor(
    private readonly machine: Machine,
    private readonly camera: Camera,
    private readonly duties: readonly Duty[],
    private readonly mirror: Mirror,
    private readonly recording: Recording,
    private readonly log: AgentLog,
  ) {
    this.blackBox = new BlackBox(log);
  }

  look({ last = false } = {}): Sighting & { readonly boot: Boot } {
    const uptime = (this.lookedAt = performance.now());
    const { picture: seen, boot, ooms, kills = [] } = this.camera.sample();
    const now = Date.now();
    const samples = this.duties.flatMap((duty) => duty.sample?.() ?? []);
    const sighting = sight(seen, samples, this.machine.cgroupMount, this.mirror.latest?.ownerOf);
    const { picture, tenantOf } = sighting;
    const time = new Date(now).toISOString();
    const incidents = this.blackBox.incidentsIn({ time, picture, tenantOf, ooms, kills });
    this.recording.add({ now, uptime, boot, picture, last }, incidents);
    return { ...sighting, boot };
  }

  /** Looks whenever nobody has for too long, as while the ledger is away or a domain fills. */
  async keepUp(intervalSeconds: number, signal: AbortSignal): Promise<void> {
    const usualMs = Math.min(intervalSeconds * 1000, LONGEST_PAUSE_MS) * GRACE;
    while (!signal.aborted) {
      const isAlert = this.blackBox.isAlert && !this.alertLooks.isSpent;
      const pauseMs = isAlert ? Math.min(ALERT_PAUSE_MS, usualMs) : usualMs;
      const leftMs = this.lookedAt + pauseMs - performance.now();
      if (leftMs <= 0 && isAlert) this.alertLooks.spend();
      if (leftMs <= 0) this.lookIfAble();
      const napMs = Math.max(0, Math.min(leftMs, ALERT_PAUSE_MS));
      await sleep(napMs, undefined, { signal }).catch(() => undefined);
    }
  }

  lookIfAble(options?: { last: boolean }): void {
    try {
      this.look(options);
    } catch (error) {
      this.log.trouble(refusalOf(error).message);
    }
  }
}
