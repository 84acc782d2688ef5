import { equal, ok } from 'node:assert/strict';
import type { Answer } from '@domainset/application';
import {
  checkInvariants,
  decide,
  evolve,
  type Host,
  type Result,
  toSnapshot,
  unregisteredHost,
} from '@domainset/domain';
import { canonicalJson, type EventStore, eventsIn, type Logged } from '@domainset/event-store';
import {
  Cache,
  HostStates,
  IN_MEMORY,
  type Projection,
  PROJECTIONS,
  Projector,
  Snapshots,
  viewHost,
} from '@domainset/projections';
import type { Instance } from './instance.js';
import { checkCapacity, checkLeases } from './accounts.js';
import { collect } from './network.js';
import { HOSTS, type Request } from './workload.js';

/** One host's log, folded from its start with no cache. */
interface History {
  readonly events: readonly Logged[];
  /** By revision. */
  readonly states: Map<number, Host>;
  /** The revisions at which a decision ends. */
  readonly boundaries: number[];
  /** By reason. */
  readonly results: Map<string, Result>;
}

type Log = ReadonlyMap<string, History>;

function same(actual: object, expected: object, what: string) {
  equal(canonicalJson(actual), canonicalJson(expected), what);
}

/** Checks the chain, and that the log is what one writer would have decided by itself. */
export async function replayLog(store: EventStore): Promise<Log> {
  const log = new Map<string, History>();
  for (const host of HOSTS) {
    const events = await collect(eventsIn(store, host));
    checkCapacity(events);
    checkLeases(events);
    let state = unregisteredHost(host);
    const history: History = {
      events,
      states: new Map([[-1, state]]),
      boundaries: [-1],
      results: new Map(),
    };
    while (state.revision + 1 < events.length) {
      const { command, span, reason, revision, time } = events[state.revision + 1]!;
      // An expiry that nobody ordered has no reason.
      ok(!reason || !history.results.has(reason), `${reason} is in the log twice`);
      const decision = decide(state, command!, { time });
      const logged = events.slice(revision, revision + span!);
      const bare = logged.map(({ type, data }) => ({ type, data }));
      same(bare, decision.events, `${reason} was decided on a state other than the log's`);
      for (const event of logged) {
        ok(event.time >= (events[event.revision - 1]?.time ?? ''), `time went back on ${host}`);
        history.states.set(event.revision, (state = evolve(state, event)));
      }
      equal(checkInvariants(state), undefined);
      history.boundaries.push(state.revision);
      history.results.set(reason!, decision.result);
    }
    log.set(host, history);
  }
  return log;
}

/** Each answer is that of its one decision in the log, or else held at some time while it waited. */
export function checkAnswers(requests: readonly Request[], log: Log) {
  for (const { command, answers, inDoubt } of requests) {
    const { events, results, states, boundaries } = log.get(command.host)!;
    const logged = results.get(command.reason!);
    ok(answers.length > 0 || !command.requestId, `${command.reason} was never answered`);
    for (const { answer, from, to } of answers.filter(({ answer }) => !wrote(answer))) {
      const meanwhile = boundaries.filter((revision) => revision >= from && revision <= to);
      const resultAt = (at: number) =>
        decide(states.get(at)!, command, { time: events[at]?.time }).result;
      ok(
        meanwhile.some((at) => gist(resultAt(at)) === gist(answer)),
        `${command.reason} was answered from stale state`,
      );
    }
    const acknowledged = answers.filter(({ answer }) => wrote(answer));
    for (const { answer } of acknowledged) {
      ok(logged, `${command.reason} was acknowledged and is not in the log`);
      same(
        answer,
        logged,
        `${command.reason} was acknowledged with a result that is not in the log`,
      );
    }
    ok(!logged || inDoubt || acknowledged.length > 0, `${command.reason} was refused and written`);
  }
}

function wrote(answer: Answer) {
  return answer.ok ? !answer.unchanged : answer.revision !== undefined;
}

/** The handlers add suggestions to the domain's messages, so those are left out. */
function gist(answer: Answer) {
  return canonicalJson({ ...answer, message: undefined });
}

export async function checkFollower(store: EventStore, after: string, seen: readonly string[]) {
  const hashes = (await collect(store.readAll(after))).map(({ hash }) => hash);
  same(seen, hashes, 'the follower did not see each event once, in order');
}

/** An instance's live states, snapshots and projections, against the log. */
export async function checkDerived(
  { application, service }: Instance,
  store: EventStore,
  log: Log,
) {
  const snapshots = application.get(Snapshots);
  const views = await service.ask('hosts', {});
  for (const [host, { events, states }] of log) {
    const replayed = states.get(events.length - 1)!;
    const agree = (state: Host, what: string) =>
      same(
        toSnapshot(state),
        toSnapshot(states.get(state.revision)!),
        `${what} of ${host} differs`,
      );
    const live = await application.get(HostStates).latest(host);
    equal(live.revision, replayed.revision, `the live state of ${host} is behind`);
    agree(live.state, 'the live state');
    for (const mark of snapshots.marks(host))
      agree(snapshots.load(host, mark)!.state, 'a snapshot');
    agree((await new HostStates(store, snapshots).latest(host)).state, 'the state from a snapshot');

    const view = viewHost({ state: replayed, time: events.at(-1)?.time ?? '' });
    const expected = replayed.status === 'active' ? [view] : [];
    same(
      // Whether a lease is overdue depends on the reader's clock.
      views.filter((each) => each.host === host).map((each) => ({ ...each, overdue: undefined })),
      expected,
      `the occupancy of ${host} differs`,
    );

    const scratch = new Cache(IN_MEMORY);
    for (const projection of PROJECTIONS) {
      same(
        await rowsOf(application.get(Projector), projection, host),
        await rowsOf(new Projector(store, scratch), projection, host),
        `the ${projection.name} projection of ${host} differs`,
      );
    }
    scratch.close();
  }
}

function rowsOf(projector: Projector, projection: Projection, host: string) {
  return projector.read(projection, host, (sql) =>
    Object.keys(projection.tables).map((table) =>
      sql.all<object>(`SELECT * FROM ${table} WHERE host = ?`, host).map(canonicalJson).sort(),
    ),
  );
}
