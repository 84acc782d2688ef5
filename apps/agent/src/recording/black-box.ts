import {
  applyChanges,
  balanced,
  changeBetween,
  FINE_THRESHOLDS,
  footageOf,
  type Frame,
  type Incident,
  type IncidentFacts,
} from '@domainset/domain';
import { TokenBucket } from '../token-bucket.js';
import { Detector, type Observation } from './detector.js';
import type { AgentLog } from '../log.js';

const KEPT_MS = 5 * 60_000;
const LEAST_STEP_MS = 500;
/** For each workload, domain or pool, so that a crash loop does not use up the day's limits. */
const INCIDENTS = { burst: 10, everySeconds: 600 };
const FOOTAGE = { burst: 3, everySeconds: 7_200 };
const MOST_SUBJECTS = 1_000;

/** Keeps the last minutes at fine grain, and gives them with each incident. */
export class BlackBox {
  private readonly detector = new Detector();
  private readonly buckets = new Map<string, { incidents: TokenBucket; footage: TokenBucket }>();
  private frames: Frame[] = [];

  constructor(private readonly log: AgentLog) {}

  /** For an incident of the guard's, whose own caution bounds their number. */
  withFootage(incident: IncidentFacts): Incident {
    const { footage } = this.bucketsOf(`${incident.kind} ${incident.guard?.workload}`);
    if (footage.isEmpty) return incident;
    footage.take();
    return { ...incident, footage: footageOf(this.frames) };
  }

  incidentsIn(observation: Observation): Incident[] {
    this.keep(observation);
    let footage: Incident['footage'];
    return this.detector.incidentsIn(observation).flatMap((incident) => {
      const { kind, victim, domain, pool } = incident;
      const subject = victim?.workload ?? JSON.stringify({ domain, pool });
      const allowed = this.bucketsOf(`${kind} ${subject}`);
      if (allowed.incidents.isEmpty) {
        this.log.trouble(`Not every ${kind} of ${subject} is recorded, as there are so many.`);
        return [];
      }
      allowed.incidents.take();
      if (incident.follows !== undefined) return { ...incident, report: undefined };
      if (allowed.footage.isEmpty) return { ...incident, report: undefined };
      allowed.footage.take();
      return { ...incident, footage: (footage ??= footageOf(this.frames)) };
    });
  }

  private keep({ time, picture }: Frame): void {
    const last = this.frames.at(-1)?.picture;
    // Frames share the workloads that have not moved, so that minutes of them take little memory.
    const change = last && changeBetween(last, picture, FINE_THRESHOLDS);
    const shared = change ? applyChanges(last, [change]).workloads : picture.workloads;
    const oldest = new Date(Date.parse(time) - KEPT_MS).toISOString();
    // After the clock is set back, the frames before lie in the future.
    this.frames = this.frames.filter((frame) => frame.time >= oldest && frame.time < time);
    // Hooks make the agent look many times a second, and a later look then replaces the one before.
    if (Date.parse(time) - Date.parse(this.frames.at(-2)?.time ?? '') < LEAST_STEP_MS)
      this.frames.pop();
    this.frames.push({ time, picture: balanced({ ...picture, workloads: shared }) });
  }

  private bucketsOf(subject: string): { incidents: TokenBucket; footage: TokenBucket } {
    if (this.buckets.size >= MOST_SUBJECTS) this.buckets.clear();
    const buckets = this.buckets.get(subject) ?? {
      incidents: new TokenBucket(INCIDENTS),
      footage: new TokenBucket(FOOTAGE),
    };
    this.buckets.set(subject, buckets);
    return buckets;
  }
}
