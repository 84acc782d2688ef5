import {
  heldOn,
  newRecorder,
  type Picture,
  type RecordingEntry,
  recordSample,
  type WorkloadPicture,
} from '@domainset/domain';

export const MIB = 2 ** 20;
export const GIB = 2 ** 30;
export const [MINUTE, HOUR, DAY] = [60, 3_600, 86_400];

export function holding(
  workload: string,
  mebibytes: number,
  more: Partial<WorkloadPicture> = {},
): WorkloadPicture {
  const cgroup = `system.slice/${workload.replace(/^\w+:/, '')}`;
  return { workload, cgroup, bytes: { 0: mebibytes * MIB }, hugeBytes: {}, ...more };
}

/** Two domains of 256 GiB, whose parts add up. */
export function pictureOf(...held: WorkloadPicture[]): Picture {
  const domains = [0, 1].map((id) => {
    const [bytes, workloads, kernel] = [256 * GIB, heldOn(held, id), GIB];
    const parts = { workloads, cache: GIB, kernel, unattributed: 0, hugePages: [] };
    return {
      id,
      bytes,
      ...parts,
      free: bytes - workloads - 2 * GIB,
      unreclaimable: workloads + kernel,
    };
  });
  const workloads = held.toSorted((a, b) => (a.workload < b.workload ? -1 : 1));
  return { domains, workloads, notes: [] };
}

/** A recorder, with the clocks of a made-up machine. */
export class Agent {
  recorder = newRecorder();
  uptime = 0;
  boot = { id: 'first-boot', time: '2026-01-01T00:00:00.000Z' };

  constructor(public now: number) {}

  get time() {
    return new Date(this.now).toISOString();
  }

  sample(picture: Picture, last?: boolean): RecordingEntry[] {
    const { now, uptime, boot } = this;
    const { recorder, entry } = recordSample(this.recorder, { now, uptime, boot, picture, last });
    this.recorder = recorder;
    return entry ? [entry] : [];
  }

  wait(seconds: number) {
    this.now += seconds * 1000;
    this.uptime += seconds * 1000;
  }

  /** Samples now, and then every so often until the seconds have passed. */
  watch(picture: Picture | (() => Picture), seconds: number, every = 10) {
    const entries: RecordingEntry[] = [];
    for (let left = seconds; left > 0; left -= every) {
      entries.push(...this.sample(typeof picture === 'function' ? picture() : picture));
      this.wait(every);
    }
    return entries;
  }
}
