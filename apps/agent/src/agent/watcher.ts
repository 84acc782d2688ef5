import { setTimeout as sleep } from 'node:timers/promises';
import type { Machine, MemorySample } from '@domainset/machine';
import { refusalOf } from '../release.js';
import type { Duty } from './duty.js';
import type { AgentLog } from './log.js';
import type { Mirror } from './mirror.js';
import type { Recording } from './recording.js';
import { sight, type Sighting } from './sighting.js';

/** Where pictures come from: a Sampler, or a simulation of one. */
export interface Camera {
  sample(): MemorySample;
}

/** The recorder needs a sample at least once a minute. */
const LONGEST_PAUSE_SECONDS = 45;
/** A pass looks for itself, and takes a moment to reach the ledger first. */
const GRACE = 1.2;

/** Looks at the machine and records what it sees. It never waits for the ledger. */
export class Watcher {
  private lookedAt = performance.now();

  constructor(
    private readonly machine: Machine,
    private readonly camera: Camera,
    private readonly duties: readonly Duty[],
    private readonly mirror: Mirror,
    private readonly recording: Recording,
    private readonly log: AgentLog,
  ) {}

  look({ last = false } = {}): Sighting {
    this.lookedAt = performance.now();
    const { picture, boot } = this.camera.sample();
    const samples = this.duties.flatMap((duty) => duty.sample?.() ?? []);
    const sighting = sight(picture, samples, this.machine.cgroupMount, this.mirror.latest?.ownerOf);
    const clocks = { now: Date.now(), uptime: performance.now() };
    this.recording.add({ ...clocks, boot, picture: sighting.picture, last }, []);
    return sighting;
  }

  /** Looks whenever nobody has for too long, as while the ledger is slow or away. */
  async keepUp(intervalSeconds: number, signal: AbortSignal): Promise<void> {
    const pauseMs = Math.min(intervalSeconds, LONGEST_PAUSE_SECONDS) * 1000 * GRACE;
    while (!signal.aborted) {
      const leftMs = this.lookedAt + pauseMs - performance.now();
      if (leftMs <= 0) this.lookIfAble();
      await sleep(Math.max(leftMs, 0), undefined, { signal }).catch(() => undefined);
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
