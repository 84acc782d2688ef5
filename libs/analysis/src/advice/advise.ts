// Ranks what to change on a host, and tries the whole against the incidents of its recording.
import {
  type DomainSpec,
  exactBytes,
  type Host,
  matchesWorkload,
  plural,
  shellWord,
  type Step,
  type WorkloadRule,
} from '@domainset/domain';
import { span } from '../explain/phrases.js';
import type { IncidentStory } from '../incident/story.js';
import { declareDomain } from '../plan/declare.js';
import {
  idlePools,
  largeGrants,
  moves,
  type Piece,
  reserves,
  ruleSizes,
  shortfalls,
} from './pieces.js';
import { DAY_MS, type Profiler } from './profile.js';
import { sizesOf } from './sizes.js';

export interface Recommendation extends Pick<Piece, 'kind' | 'text' | 'bytes' | 'domain' | 'days'> {
  /** `KIND:SUBJECT`, by which one can be picked. */
  readonly id: string;
  readonly command: string;
  /** The ids of the incidents that would not have happened with it. */
  readonly prevents: readonly string[];
}

export interface HostAdvice {
  readonly recordedSeconds: number;
  /** Those that would have prevented most come first, then the largest. Empty with under a day's recording. */
  readonly suggestions: readonly Recommendation[];
  /** The size that each sizeable workload should have, in bytes, whether or not it has a rule. */
  readonly sizes: Readonly<Record<string, number>>;
  readonly incidents: { readonly tried: number; readonly prevented: number };
  /** As one Transact, they carry out all that the ledger can. */
  readonly steps: readonly Step[];
  readonly summary: string;
  readonly caveats: readonly string[];
}

/** Most workloads have a daily rhythm, and a size from less would miss its peak. */
const LEAST_RECORDED_MS = DAY_MS;
/** A change prevents a shortage if it leaves this share of what ran out. */
const RELIEF = 0.05;

export function advise(
  host: Host,
  profiler: Profiler,
  stories: readonly IncidentStory[],
  only?: string,
): HostAdvice {
  const recordedSeconds = Math.round(profiler.recordedMs / 1000);
  if (profiler.recordedMs < LEAST_RECORDED_MS) {
    const summary = `Only ${span(recordedSeconds)} of ${host.name} are recorded. Advice takes a whole day, and is better after a week.`;
    return {
      recordedSeconds,
      suggestions: [],
      sizes: {},
      incidents: { tried: 0, prevented: 0 },
      steps: [],
      caveats: [],
      summary,
    };
  }
  const sizes = sizesOf(profiler, stories);
  const idOf = ({ kind, subject }: Piece): string => `${kind}:${subject}`;
  const pieces = [ruleSizes, largeGrants, moves, idlePools, reserves]
    .flatMap((find) => find({ host, profiler, sizes }))
    .filter((piece) => idOf(piece) === (only ?? idOf(piece)))
    .map((piece) => ({
      ...piece,
      prevents: stories.filter((story) => wouldPrevent(piece, story)).map(({ id = '' }) => id),
    }))
    .sort((a, b) => b.prevents.length - a.prevents.length || b.weight - a.weight);
  const incidents = {
    tried: stories.length,
    prevented: new Set(pieces.flatMap(({ prevents }) => prevents)).size,
  };
  const outcome =
    incidents.tried === 0
      ? 'It has no incident to try them against.'
      : `With these${host.settings.mode === 'watch' ? ' and the mode enforce' : ''}, ${incidents.prevented} of its ${plural(incidents.tried, 'incident')} would not have happened.`;
  return {
    recordedSeconds,
    suggestions: pieces.map((piece) => {
      const {
        kind,
        text,
        bytes,
        domain,
        days,
        prevents,
        command = `domainset advise ${host.name} --apply --only ${shellWord(idOf(piece))}`,
      } = piece;
      return { id: idOf(piece), kind, text, bytes, domain, days, command, prevents };
    }),
    sizes: Object.fromEntries([...sizes].map(([label, { bytes }]) => [label, bytes])),
    incidents,
    steps: stepsFor(host, pieces),
    caveats: shortfalls({ host, profiler, sizes }, pieces),
    summary: `This rests on ${span(recordedSeconds)} of recording. ${pieces.length === 0 ? 'Nothing in it calls for a change.' : outcome}`,
  };
}

/** For the growth that was seen. Nobody knows how much more a workload that was killed would have taken. */
function wouldPrevent(
  { kind, subject, bytes, domain }: Piece,
  { shortage, holders, victim }: IncidentStory,
): boolean {
  const { size = Infinity, domains } = shortage;
  const named = holders.filter(({ workload }) => matchesWorkload(subject, workload));
  if (shortage.kind === 'limit')
    return (
      kind === 'size' && bytes > size && named.some(({ workload }) => workload === victim?.workload)
    );
  if (shortage.kind === 'pool') return false;
  const isThere = domain !== undefined && (domains.length === 0 || domains.includes(domain));
  const relief = {
    size: named.reduce(
      (sum, { workload, held }) =>
        sum + (workload === victim?.workload ? 0 : Math.max(0, held - bytes)),
      0,
    ),
    move: isThere ? 0 : (named[0]?.held ?? 0),
    pool: isThere ? bytes : 0,
    grant: 0,
    reserve: 0,
  };
  return relief[kind] >= RELIEF * size;
}

function stepsFor(
  { name: host, rules, domains, pageSize }: Host,
  pieces: readonly Piece[],
): Step[] {
  const changed = (tenant: string, rule: WorkloadRule): WorkloadRule =>
    pieces.reduce(
      (sum, each) =>
        each.rule?.tenant === tenant && each.rule.match === rule.match
          ? { ...sum, ...each.rule.change }
          : sum,
      rule,
    );
  const tenants = new Set(pieces.flatMap(({ rule }) => rule?.tenant ?? []));
  const reserved = new Map(
    pieces.flatMap(({ kind, domain, bytes }) =>
      kind === 'reserve' ? [[domain, exactBytes(bytes)] as const] : [],
    ),
  );
  const specs = [...domains.values()].map((each): DomainSpec => ({
    ...declareDomain(each, pageSize),
    ...(reserved.has(each.id) && { systemReserve: reserved.get(each.id) }),
  }));
  return [
    ...pieces.flatMap(({ step }) => step ?? []),
    ...[...tenants].map((tenant): Step => ({
      type: 'AssignWorkloads',
      host,
      tenant,
      rules: (rules.get(tenant) ?? []).map((rule) => changed(tenant, rule)),
    })),
    ...(reserved.size > 0 ? [{ type: 'UpdateTopology', host, domains: specs } as const] : []),
  ];
}
