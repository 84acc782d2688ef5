import type {
  Changes,
  EventStore,
  OnPage,
  Position,
  PositionedRecord,
  RecordingStreams,
} from '../../event-store.js';
import { Appender } from './appender.js';
import { besideLog, LogEnd } from './log-end.js';
import { ServerRecordings, ServerStreams } from './server-streams.js';
import { Server } from './server.js';
import { parseAddress } from './settings.js';
import { WholeLog } from './whole-log.js';

/** The store of a fleet: one stream per host on a KurrentDB or EventStoreDB cluster. */
export class KurrentStore extends ServerStreams implements EventStore {
  readonly label: string;
  readonly recordings: RecordingStreams;
  private readonly log: WholeLog;

  /** Connects on first use, so that a service can start while its store is down. */
  constructor(address: string) {
    const settings = parseAddress(address);
    const prefix = `${settings.streamPrefix}-`;
    const server = new Server(settings);
    const appender = new Appender(server);
    const logEnd = new LogEnd(server, prefix);
    super(server, appender, prefix);
    this.label = settings.label;
    this.recordings = new ServerRecordings(server, appender, besideLog(prefix), logEnd);
    this.log = new WholeLog(server, prefix, logEnd);
  }

  readAll(after?: Position): AsyncIterable<readonly PositionedRecord[]> {
    return this.log.readAll(after);
  }

  readAllBackwards(before?: Position): AsyncIterable<readonly PositionedRecord[]> {
    return this.log.readAllBackwards(before);
  }

  follow(
    after: Position | undefined,
    signal: AbortSignal,
  ): AsyncIterable<readonly PositionedRecord[]> {
    return this.log.follow(after, signal);
  }

  end(): Promise<Position | undefined> {
    return this.log.end();
  }

  changesSince(position: Position | undefined, onPage?: OnPage): Promise<Changes> {
    return this.log.changesSince(position, onPage);
  }

  close(): Promise<void> {
    this.server.close();
    return Promise.resolve();
  }
}
