import {
  availableBytes,
  CASCADE,
  type DomainPicture,
  type Frame,
  type Incident,
  type IncidentFacts,
  pagesOn,
  type Picture,
  pooledBytes,
  RECORDING,
  storable,
  totalPages,
  type Victim,
  type WorkloadPicture,
} from '@domainset/domain';
import { type Kill, type OomSign, workloadAt } from '@domainset/machine';
import type { AttributedSample } from './attribution.js';

/** What one look saw. */
export interface Observation extends Frame, Pick<AttributedSample, 'tenantOf'> {
  readonly ooms: readonly OomSign[];
  readonly kills: readonly Kill[];
}

/** As shares of a domain's ordinary memory still to be had. The gap keeps one shortage one incident. */
const DOMAIN = { out: 0.01, recovered: 0.1, likelyOut: 0.1 };
/** In percent of the time in which tasks waited. */
const PRESSURE = { high: 10, over: 5, lastingMs: 60_000 };
/** The counters and the log are not read at one instant, and a group's kills take a while. */
const ECHO_MS = 60_000;
/** The journal may tell of a kill this long after a look has seen the victim gone. */
const JOURNAL_LAG_MS = 3_000;

interface Cascade {
  /** What its kills were for want of. */
  readonly scope: string;
  readonly first: string;
  last: string;
}

/** Finds incidents in a series of observations. A shortage counts when it begins, and not while it lasts. */
export class Detector {
  /** The looks that a kill told of now may have followed, oldest first. */
  private recent: Frame[] = [];
  private readonly short = new Set<string>();
  private pressedSince?: number;
  private cascades: Cascade[] = [];
  /** When the log last told of a kill in each workload. */
  private readonly logged = new Map<string | undefined, number>();

  incidentsIn(observation: Observation): Incident[] {
    const { time, picture } = observation;
    const shortages = this.shortages(observation);
    const recent = this.recent.filter((_, index, all) => {
      const next = all[index + 1];
      return !next || Date.parse(time) - Date.parse(next.time) <= JOURNAL_LAG_MS;
    });
    const before = recent.at(-1);
    this.recent = [...recent, { time, picture }];
    // What was short before the agent began is no news, and nothing led up to it.
    if (!before) return [];
    const kills = this.kills(observation, before, recent);
    const untold = shortages.filter(
      ({ kind, domain }) =>
        kind !== 'domain-exhausted' || !kills.some((kill) => kill.domain === domain),
    );
    // A domain that fills again, or tasks that wait, just after a kill are the same trouble.
    const echoed = (each: IncidentFacts): Cascade | undefined =>
      this.cascadesAt(time).find(
        ({ scope }) =>
          each.kind === 'pressure' ||
          (each.kind === 'domain-exhausted' && scope.split(',').includes(`${each.domain}`)),
      );
    return [...kills, ...untold.map((each) => ({ ...each, follows: echoed(each)?.first }))];
  }

  private cascadesAt(time: string): Cascade[] {
    const since = (earlier: string): number =>
      Math.abs(Date.parse(time) - Date.parse(earlier)) / 1000;
    this.cascades = this.cascades.filter(
      ({ first, last }) =>
        since(last) <= CASCADE.gapSeconds && since(first) <= CASCADE.longestSeconds,
    );
    return this.cascades;
  }

  /** The time of the first kill for want of the same memory. A kill that does not say joins the latest. */
  private joinCascade(time: string, scope: string | undefined): string | undefined {
    const open = this.cascadesAt(time).findLast((each) => each.scope === (scope ?? each.scope));
    if (open) open.last = time;
    else this.cascades.push({ scope: scope ?? '', first: time, last: time });
    return open?.first;
  }

  /** From the kernel's log where it can be read, and else from the cgroups' counters. */
  private kills(observation: Observation, before: Frame, recent: readonly Frame[]): Incident[] {
    const now = Date.parse(observation.time);
    const signs = observation.ooms.filter(({ oomKill }) => oomKill > 0);
    const known = [
      ...signs,
      ...[...recent, observation].flatMap(({ picture }) => picture.workloads),
    ];
    const victimAt = (path: string): Victim => {
      const { cgroup, name } = workloadAt(path);
      const workload = known.find((each) => each.cgroup === cgroup)?.workload ?? name;
      return {
        workload: storable(workload, RECORDING.nameLength),
        tenant: observation.tenantOf(workload, cgroup),
        cgroup: storable(path, RECORDING.pathLength),
      };
    };

    const reported = observation.kills.map((kill): Incident => {
      const { report, process, pid, domains, killer, isFailure } = kill;
      const counted = signs.length === 1 && !isFailure ? signs[0]?.cgroup : undefined;
      const lastAlive =
        (killer &&
          recent.findLast(
            ({ picture }) => shrunkenBy(kill.held, picture, observation.picture).length > 0,
          )) ??
        before;
      const cgroup =
        kill.cgroup ??
        (killer ? holderOf(kill.held, lastAlive.picture, observation.picture) : counted);
      const latest = lastAlive === before ? now - (kill.agoMs ?? 0) : 0;
      const at = Math.max(Date.parse(lastAlive.time) + 1, latest);
      const time = new Date(Math.min(now, at)).toISOString();
      return {
        kind: isFailure ? 'allocation-failure' : 'oom-kill',
        time,
        domain: domains.length === 1 ? domains[0] : undefined,
        victim: { ...(cgroup !== undefined && victimAt(cgroup)), process, pid },
        killer,
        follows: this.joinCascade(time, scopeOf(kill)),
        report: shortened(report),
      };
    });
    for (const [workload, at] of this.logged)
      if (Math.abs(now - at) > ECHO_MS) this.logged.delete(workload);
    for (const { kind, victim } of reported)
      if (kind === 'oom-kill') this.logged.set(victim?.workload, now);

    // Prefer the victim that the kernel log names to one inferred from cgroup counters.
    const counted = signs
      .filter(({ workload, ended }) => !this.logged.has(workload) && !(ended && this.logged.size))
      .filter(({ cgroup }) => !reported.some(({ victim }) => victim?.cgroup?.startsWith(cgroup)))
      .map((sign): Incident => {
        const domain = sign.oom > 0 ? undefined : likelyDomain(sign, before.picture);
        const { time } = observation;
        const follows = this.joinCascade(
          time,
          sign.oom > 0 ? `limit /${sign.cgroup}` : `${domain ?? ''}`,
        );
        return { kind: 'oom-kill', time, domain, victim: victimAt(sign.cgroup), follows };
      });
    return [...reported, ...counted];
  }

  private shortages({ time, picture: { domains, pressure } }: Observation): IncidentFacts[] {
    const begun: IncidentFacts[] = [];
    const track = (facts: Omit<IncidentFacts, 'time'>, isOut: boolean, isOver: boolean): void => {
      const key = `${facts.kind} ${facts.domain} ${facts.pool}`;
      if (isOut && !this.short.has(key)) begun.push({ ...facts, time });
      if (isOut) this.short.add(key);
      else if (isOver) this.short.delete(key);
    };
    for (const each of domains) {
      const [domain, room] = [each.id, roomOf(each)];
      track({ kind: 'domain-exhausted', domain }, room < DOMAIN.out, room > DOMAIN.recovered);
      for (const { size, count, used } of each.hugePages)
        track({ kind: 'pool-exhausted', domain, pool: size }, used >= count, true);
    }
    const [now, some] = [Date.parse(time), pressure?.some ?? 0];
    this.pressedSince = some < PRESSURE.high ? undefined : Math.min(now, this.pressedSince ?? now);
    const hasLasted = now - (this.pressedSince ?? now) >= PRESSURE.lastingMs;
    track({ kind: 'pressure' }, hasLasted, some < PRESSURE.over);
    return begun;
  }
}

/** Undefined for a kill of which the kernel printed only the last line. */
function scopeOf({ killer, isFailure, limited, domains }: Kill): string | undefined {
  if (killer ?? isFailure) return killer ?? 'failure';
  if (limited !== undefined) return limited === '' ? undefined : `limit ${limited}`;
  return domains.length > 0 ? domains.join() : undefined;
}

/** earlyoom names no cgroup. Its victim's is that of the workload which has lost as much, or else holds it. */
function holderOf(bytes: number | undefined, before: Picture, now: Picture): string | undefined {
  const shrunken = shrunkenBy(bytes, before, now);
  const suspects =
    shrunken.length > 0 ? shrunken : shrunkenBy(bytes, before, { ...now, workloads: [] });
  return suspects.length === 1 ? suspects[0]?.cgroup : undefined;
}

/** Those that have lost at least half as much. */
function shrunkenBy(bytes = Infinity, before: Picture, now: Picture): WorkloadPicture[] {
  const held = new Map(now.workloads.map((each) => [each.workload, totalPages(each.bytes)]));
  return before.workloads.filter(
    (each) => totalPages(each.bytes) - (held.get(each.workload) ?? 0) >= bytes / 2,
  );
}

/** NaN for a domain that has no ordinary memory. */
function roomOf(domain: DomainPicture): number {
  return availableBytes(domain) / (domain.bytes - pooledBytes(domain));
}

/** With no report to say which ran out: the only domain that was nearly full, if there was one. */
function likelyDomain({ workload }: OomSign, { domains, workloads }: Picture): number | undefined {
  const full = domains.filter((domain) => roomOf(domain) < DOMAIN.likelyOut);
  const { bytes = {} } = workloads.find((each) => each.workload === workload) ?? {};
  const suspects = full.length > 1 ? full.filter(({ id }) => pagesOn(bytes, id) > 0) : full;
  return suspects.length === 1 ? suspects[0]?.id : undefined;
}

/** A long report loses whole lines from its list of processes, which lies in the middle. */
function shortened(report: string): string {
  const half = RECORDING.reportLength / 2;
  if (report.length <= 2 * half) return report;
  const tail = report.slice(report.indexOf('\n', report.length - half));
  return report.slice(0, report.lastIndexOf('\n', half)) + tail;
}
