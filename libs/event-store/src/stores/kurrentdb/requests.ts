import {
  Empty,
  ReadReq,
  StreamIdentifier,
  type ReadOptions,
  type ReadRequest,
} from './client-internals.js';
import type { LogOffset } from './events.js';

const { Options } = ReadReq;
const { BACKWARDS } = Options.ReadDirection;

/** How many events of other programs a server looks through in one step. */
const SEARCH_WINDOW = 4096;

export function streamFrom(name: string, revision: number, count: number): ReadRequest {
  const options = inStream(name);
  options.getStream()?.setRevision(String(revision));
  return request(options.setCount(String(count)));
}

export function lastOfStream(name: string): ReadRequest {
  const options = inStream(name);
  options.getStream()?.setEnd(new Empty());
  return request(options.setReadDirection(BACKWARDS).setCount('1'));
}

/** Includes the event at the offset. */
export function logFrom(prefix: string, offset: LogOffset | undefined, count: number): ReadRequest {
  return request(inLog(prefix, offset).setCount(String(count)));
}

/** Newest first, from the end of the log if there is no offset. */
export function logBefore(
  prefix: string,
  offset: LogOffset | undefined,
  count: number,
): ReadRequest {
  const options = inLog(prefix, offset);
  if (offset === undefined) options.getAll()?.setEnd(new Empty());
  return request(options.setReadDirection(BACKWARDS).setCount(String(count)));
}

/** The server's last event, whoever wrote it. */
export function lastOfServer(): ReadRequest {
  const options = new Options().setAll(new Options.AllOptions().setEnd(new Empty()));
  return request(options.setNoFilter(new Empty()).setReadDirection(BACKWARDS).setCount('1'));
}

/** Leaves out the event at the offset. */
export function subscriptionAfter(prefix: string, offset: LogOffset | undefined): ReadRequest {
  return request(inLog(prefix, offset).setSubscription(new Options.SubscriptionOptions()));
}

function inStream(name: string): ReadOptions {
  const identifier = new StreamIdentifier().setStreamName(Buffer.from(name).toString('base64'));
  return new Options()
    .setStream(new Options.StreamOptions().setStreamIdentifier(identifier))
    .setNoFilter(new Empty());
}

function inLog(prefix: string, offset: LogOffset | undefined): ReadOptions {
  const all = new Options.AllOptions().setStart(new Empty());
  if (offset !== undefined) {
    all.setPosition(
      new Options.Position()
        .setCommitPosition(String(offset.commit))
        .setPreparePosition(String(offset.prepare)),
    );
  }
  const filter = new Options.FilterOptions()
    .setStreamIdentifier(new Options.FilterOptions.Expression().setPrefixList([prefix]))
    .setMax(SEARCH_WINDOW)
    .setCheckpointintervalmultiplier(1);
  return new Options().setAll(all).setFilter(filter);
}

function request(options: ReadOptions): ReadRequest {
  options.setUuidOption(new Options.UUIDOption().setString(new Empty()));
  return new ReadReq().setOptions(options);
}
