import { isDeepStrictEqual } from 'node:util';
import { compareText, type Host, type HostEvent } from '@domainset/domain';
import { canonicalJson } from '@domainset/event-store';
import { type ReplayedHost, replayEvent } from '@domainset/projections';
import type { Override } from './change.js';
import type { Both, Comparison, ComparisonPoint, WhatIfDifference } from './comparison.js';
import { divergences } from './differences.js';
import { Scorecard } from './scorecard.js';
import { type RecordedDecision, Simulation } from './simulation.js';

const MOST_POINTS = 200;
const MOST_DIFFERENCES = 50;
const MOST_TENANTS = 1_000;

type Place = Pick<WhatIfDifference, 'revision' | 'time' | 'command'>;

/** Replays the recorded and the simulated host side by side, and summarises how they differ. */
export class Experiment {
  private history: Host;
  private readonly simulation: Simulation;
  private readonly scores: Both<Scorecard>;
  private readonly commands = { replayed: 0, skipped: 0, overridden: 0, newlyAdmitted: 0 };
  private readonly series: ComparisonPoint[] = [];
  private readonly differences: WhatIfDifference[] = [];
  private differenceCount = 0;
  private identical: boolean;
  private time: string;

  /** The clock starts at `start.time`. `lastRevision` spaces the points of the series. */
  constructor(
    private readonly start: Pick<ReplayedHost, 'state' | 'revision' | 'time'>,
    private readonly lastRevision: number,
    overrides: readonly Override[],
  ) {
    const { state, revision, time } = start;
    this.history = state;
    this.time = time;
    this.scores = { recorded: new Scorecard(state), simulated: new Scorecard(state) };
    this.simulation = new Simulation(state, overrides);
    const events = this.simulation.begin();
    this.identical = events.length === 0;
    this.scores.simulated.add(events, this.simulation.state, 0);
    this.compare({ revision, time }, { recorded: [], simulated: events });
    if (revision >= 0) this.plot();
  }

  take(decision: RecordedDecision): void {
    const { command, events: recorded } = decision;
    const [first] = recorded;
    const { simulated, isAccepted, refusal, overridden } = this.simulation.redecide(decision);
    this.history = recorded.reduce(replayEvent, this.history);
    this.time = first.time;
    const elapsed = this.elapsedUntil(first.time);
    this.scores.recorded.add(recorded, this.history, elapsed);
    this.scores.simulated.add(simulated, this.simulation.state, elapsed);
    this.identical &&= serialise(recorded) === serialise(simulated);
    this.commands.replayed++;

    const place = { revision: first.revision, time: first.time, command: command.type };
    const remark = (kind: 'skipped' | 'overridden', words: string): void => {
      const { tenant, allocation } = first.data as { tenant?: string; allocation?: string };
      const whose = 'tenant' in command ? command.tenant : tenant;
      this.commands[kind]++;
      this.note(() => ({
        ...place,
        kind,
        tenant: whose,
        allocation,
        recorded: 'applied',
        simulated: words,
      }));
    };
    if (refusal)
      remark('skipped', `skipped: ${refusal.code}: ${refusal.message.split('. ')[0] ?? ''}`);
    else if (overridden) remark('overridden', 'overridden by the change');
    if (!this.identical)
      this.compare(place, { recorded: recorded.slice(refusal ? 1 : 0), simulated });
    if (first.type === 'AllocationDenied' && isAccepted) this.commands.newlyAdmitted++;

    const share =
      (this.history.revision - this.start.revision) / (this.lastRevision - this.start.revision);
    if (Math.min(share, 1) * (MOST_POINTS - 1) >= this.series.length) this.plot();
  }

  /** Requests that are still queued count as having waited until `endTime`. */
  conclude(endTime: string): Omit<Comparison, 'findings'> {
    this.simulation.finish();
    if ((this.series.at(-1)?.revision ?? -1) < this.history.revision) this.plot();
    const end = Math.max(this.elapsedUntil(this.time), this.elapsedUntil(endTime));
    const both = <Value>(read: (score: Scorecard) => Value): Both<Value> => ({
      recorded: read(this.scores.recorded),
      simulated: read(this.scores.simulated),
    });
    const union = <Key>(read: (score: Scorecard) => Iterable<Key>): Key[] => [
      ...new Set([...read(this.scores.recorded), ...read(this.scores.simulated)]),
    ];
    const tenants = union((score) => score.tenants())
      .sort(compareText)
      .map((tenant) => ({ tenant, ...both((score) => score.outcomes(end, tenant)) }));
    const same = new Set(tenants.filter((row) => isDeepStrictEqual(row.recorded, row.simulated)));
    return {
      host: this.history.name,
      from: this.start.revision,
      to: this.history.revision,
      identical: this.identical,
      commands: this.commands,
      total: both((score) => score.outcomes(end)),
      tenants: [...tenants.filter((row) => !same.has(row)), ...same].slice(0, MOST_TENANTS),
      domains: union((score) => score.domains())
        .sort((a, b) => a - b)
        .map((id) => ({ id, ...both((score) => score.domain(id)) })),
      series: this.series,
      differences: this.differences,
      differenceCount: this.differenceCount,
    };
  }

  private elapsedUntil(time: string): number {
    return Date.parse(time) - Date.parse(this.start.time);
  }

  private compare(place: Place, events: Both<readonly HostEvent[]>): void {
    for (const word of divergences(events, this.history.pageSize)) {
      this.note(() => ({ ...place, kind: 'outcome', ...word() }));
    }
  }

  private note(difference: () => WhatIfDifference): void {
    if (++this.differenceCount <= MOST_DIFFERENCES) this.differences.push(difference());
  }

  private plot(): void {
    this.series.push({
      revision: this.history.revision,
      time: this.time,
      recorded: this.scores.recorded.takeRecentPeaks(),
      simulated: this.scores.simulated.takeRecentPeaks(),
    });
  }
}

function serialise(events: readonly HostEvent[]): string {
  return canonicalJson(events.map(({ type, data }) => [type, data]));
}
