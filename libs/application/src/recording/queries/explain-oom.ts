import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  explainReport,
  type IncidentStory,
  isoTime,
  type OomExplanation,
} from '@domainset/analysis';
import { orThrow } from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { Fleet } from '@domainset/projections';
import { MAX_OOM_BYTES, type OomReport, parseOomReports } from '@domainset/text';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../common/environment.js';
import { Read } from '../../common/read.js';
import { OPERATORS } from '../../common/roles.js';
import { expected } from '../../shapes/expected.js';
import { integer, NAME, text } from '../../shapes/rule.js';
import { Optional, parsedBy, Required } from '../../shapes/shape.js';
import { Pictures } from '../pictures.js';
import { IncidentContexts } from './incident-contexts.js';
import { IncidentSearch } from './incident-search.js';

/** Wide, since a report may be in another zone and `dmesg -T` drifts. The pid must match too. */
const SAME_KILL_MS = 27 * 3_600_000;
const MOST_WITH_ONE_PID = 1_000;

const ZONE = parsedBy({ type: 'string' }, (given) =>
  isZone(given) ? given : expected('a time zone such as "Europe/Berlin"', given),
);

/** Not for tenants: a report lists every process, and a made-up one could ask about any moment. */
export class ExplainOomQuery extends Read<OomExplanation> {
  static readonly id = 'explainOom';
  static readonly summary = "Explain a kernel's OOM report, with the recording if there is one";
  static readonly route = 'POST /v1/oom';
  static readonly roles = OPERATORS;

  @Required(text(MAX_OOM_BYTES), 'The output of dmesg or journalctl -k, as pasted.') text!: string;
  @Optional(NAME, 'The host that it is from, if the text does not name it.') host?: string;
  @Optional(
    integer(0),
    "Which kill, by its victim's pid; by default the first of the last cascade.",
  )
  pid?: number;
  @Optional(ZONE, "The zone of times that name none; the service's by default.") zone?: string;
}

@QueryHandler(ExplainOomQuery)
export class ExplainOomHandler implements IQueryHandler<ExplainOomQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(IncidentSearch) private readonly search: IncidentSearch,
    @Inject(IncidentContexts) private readonly contexts: IncidentContexts,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async execute(query: ExplainOomQuery): Promise<OomExplanation> {
    const from = { now: this.environment.now(), zone: query.zone };
    const bytes = new TextEncoder().encode(query.text);
    const reports = orThrow(await parseOomReports(bytes, 'The report', from));
    const explained = explainReport(reports, query.pid);
    const report = reports.find(({ line }) => line === explained.line) ?? explained;
    const host = query.host ?? (await this.hostNamed(report.host));
    const story =
      (await this.ofIncident(query, report, host)) ??
      (host === undefined ? undefined : await this.ofRecording(query, report, host));
    return { ...explained, story };
  }

  /** The kernel log and the ledger may differ in whether a host's name has its DNS domain. */
  private async hostNamed(name: string | undefined): Promise<string | undefined> {
    if (name === undefined) return undefined;
    const short = (each: string): string | undefined => each.toLowerCase().split('.')[0];
    const alike = (await this.fleet.names()).filter((each) => short(each) === short(name));
    return alike.length === 1 ? alike[0] : alike.find((each) => each === name);
  }

  private async ofIncident(
    { context }: ExplainOomQuery,
    report: OomReport,
    host: string | undefined,
  ): Promise<IncidentStory | undefined> {
    const { pid, process, time } = report;
    if (pid === undefined) return undefined;
    const around = (ms: number): string | undefined => time && isoTime(Date.parse(time) + ms);
    const filter = { pid, from: around(-SAME_KILL_MS), to: around(SAME_KILL_MS) };
    const found = await this.search.find({ host, context }, filter, MOST_WITH_ONE_PID);
    const [stored, ...others] = found.filter(({ data }) => data.victim?.process === process);
    if (!stored || others.length > 0) return undefined;
    const { report: kept, footage, ...incident } = await this.search.whole(stored);
    const followedBy = await this.search.victimsAfter({ context }, incident);
    return this.contexts.story({ context }, incident, { report, footage, followedBy });
  }

  /** For a kill that no agent noted, on a host whose recording shows the victim at that time. */
  private async ofRecording(
    { context }: ExplainOomQuery,
    report: OomReport,
    host: string,
  ): Promise<IncidentStory | undefined> {
    const { cgroup, sinceBoot, killer, outcome } = report;
    if (killer === 'FreeBSD' || outcome) return undefined;
    const { process, pid } = report;
    const time = report.time ?? (await this.timeSinceBoot(host, sinceBoot));
    if (time === undefined) return undefined;
    const incident = {
      host,
      kind: 'oom-kill',
      time,
      killer,
      victim: { process, pid, cgroup },
    } as const;
    const story = await this.contexts.story({ context }, incident, { report });
    if (report.time !== undefined) return story.holders.length > 0 ? story : undefined;
    if (story.victim?.workload === undefined) return undefined;
    const caveat = "The report counts seconds since a boot, which is taken to be the host's last.";
    return { ...story, caveats: [...story.caveats, caveat] };
  }

  private async timeSinceBoot(host: string, seconds?: number): Promise<string | undefined> {
    const reader = await new Pictures(this.store, host).reader();
    if (!reader || seconds === undefined) return undefined;
    const { boot } = await reader.moment(reader.head.time);
    const time = Date.parse(boot?.time ?? '') + seconds * 1000;
    return time <= this.environment.now() ? isoTime(time) : undefined;
  }
}

function isZone(given: unknown): given is string {
  try {
    return typeof given === 'string' && Boolean(new Intl.DateTimeFormat('en', { timeZone: given }));
  } catch {
    return false;
  }
}
