import { Inject, Injectable } from '@nestjs/common';
import {
  type IncidentContext,
  type IncidentStory,
  isoTime,
  type Past,
  PictureWindow,
  type Reader,
  tellIncident,
} from '@domainset/analysis';
import { type Footage, framesOf, isRefusal, type Victim } from '@domainset/domain';
import { eventsIn, type EventStore, type Logged } from '@domainset/event-store';
import { HostStates } from '@domainset/projections';
import { parseOomReports } from '@domainset/text';
import { EventReader } from '../../access/event-reader.js';
import { EVENT_STORE } from '../../common/environment.js';
import { knownEvent } from '../../common/known-event.js';
import type { OfHost, Subject } from '../../ledger/queries/moments.js';
import { Pictures } from '../pictures.js';
import { visitPeriod } from '../visit-period.js';
import type { WholeIncident } from './incident-search.js';

/** How far back growth is followed. */
const LEAD_UP_MS = 2 * 3_600_000;
/** No index finds a rule's or a denial's event, so the log is searched backwards this far. */
const SEARCHED_EVENTS = 20_000;
const SEARCH_STEP = 500;

/** Gathers what the recording and the ledger know of the time before a moment. */
@Injectable()
export class IncidentContexts {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
  ) {}

  /** For an incident as it is stored, with its report as text. */
  async storyOf(
    subject: Subject,
    { report: text = '', footage, ...incident }: WholeIncident,
    followedBy?: readonly Victim[],
  ): Promise<IncidentStory> {
    const reports = await parseOomReports(new TextEncoder().encode(text), 'The report', {
      now: Date.parse(incident.time),
    });
    const { pid } = incident.victim ?? {};
    const report = isRefusal(reports)
      ? undefined
      : (reports.findLast((each) => each.pid === pid) ?? reports.at(-1));
    return this.story(subject, incident, { report, footage, followedBy });
  }

  async story(
    { context, tenant }: Subject,
    incident: IncidentContext['incident'],
    { footage, ...known }: Pick<IncidentContext, 'report' | 'followedBy'> & { footage?: Footage },
  ): Promise<IncidentStory> {
    const { host, time } = incident;
    const leadUp = await this.leadUp({ host, context }, time, footage);
    const past = await this.past(host, time);
    const events = new EventReader(this.store, context.caller);
    const reader: Reader = { onlyTenant: tenant, see: (event) => events.see(event) };
    return tellIncident({ incident, ...known, ...leadUp, past }, reader);
  }

  /** The recording, and then the footage, which is finer and is kept for longer. */
  async leadUp(
    { host, context: { signal } }: OfHost,
    time: string,
    footage?: Footage,
  ): Promise<Pick<IncidentContext, 'timeline' | 'gaps'>> {
    const from = isoTime(Date.parse(time) - LEAD_UP_MS);
    const frames = [...(footage ? framesOf(footage) : [])].filter(
      (frame) => frame.time >= from && frame.time <= time,
    );
    const window = new PictureWindow(Date.parse(from));
    const reader = await new Pictures(this.store, host).reader();
    const to = frames[0]?.time ?? time;
    const gaps = reader ? await visitPeriod(reader, { from, to, signal }, window) : [];
    for (const frame of frames) window.take(frame.picture, Date.parse(frame.time));
    const end = frames.at(-1)?.time;
    if (end !== undefined) window.stop(Date.parse(end));
    return {
      timeline: window.timeline,
      gaps: gaps
        .filter(({ cause }) => cause !== 'unrecorded')
        .map((gap) => (end !== undefined && (gap.to ?? time) > to ? { ...gap, to } : gap)),
    };
  }

  async past(host: string, time: string): Promise<Past> {
    const { state } = await this.states.at(host, { time });
    return {
      host: state,
      event: (revision) => knownEvent(this.store, host, revision),
      stateAt: async (revision) => (await this.states.at(host, { revision })).state,
      latest: (isWanted) => this.latest(host, state.revision, isWanted),
    };
  }

  private async latest(
    host: string,
    revision: number,
    isWanted: (event: Logged) => boolean,
  ): Promise<Logged | undefined> {
    for (let to = revision; to >= 0 && to > revision - SEARCHED_EVENTS; to -= SEARCH_STEP) {
      let found: Logged | undefined;
      const from = Math.max(0, to - SEARCH_STEP + 1);
      for await (const page of eventsIn(this.store, host, { from, to }))
        found = page.findLast(isWanted) ?? found;
      if (found) return found;
    }
    return undefined;
  }
}
