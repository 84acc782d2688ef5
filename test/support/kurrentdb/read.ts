import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { status, type ServerWritableStream } from '@grpc/grpc-js';
import type {
  ReadReq,
  ReadResp,
} from '@kurrent/kurrentdb-client/generated/kurrentdb/protocols/v1/streams_pb.js';
import type { EventLog, StoredEvent } from './event-log.js';
import { shared, streams } from './protocol.js';
import { rpcError } from './rpc-error.js';

export type ReadCall = ServerWritableStream<ReadReq, ReadResp>;

/** The events that a read looks through before it sees whether it was cancelled. */
const SEARCH_STEP = 32;

const { BACKWARDS } = streams.ReadReq.Options.ReadDirection;

/** Serves Streams.Read: a read of one stream or of $all, or a subscription to $all. */
export function serveRead(log: EventLog, call: ReadCall) {
  const options = call.request.getOptions()!;
  if (options.hasStream()) return readStream(log, call, options);

  const all = options.getAll()!;
  const offset = all.hasPosition() ? Number(all.getPosition()!.getCommitPosition()) : 0;
  if (offset < Number(all.getPosition()?.getPreparePosition() ?? 0)) {
    return void call.emit('error', rpcError(status.UNKNOWN, 'Exception was thrown by handler.'));
  }
  const start = all.hasEnd() ? log.events.length : log.indexOf(offset);
  if (start === undefined) {
    const error = options.hasSubscription()
      ? rpcError(status.INVALID_ARGUMENT, 'Invalid position')
      : rpcError(status.UNKNOWN, 'Unexpected FilteredReadAllResult: InvalidPosition');
    return void call.emit('error', error);
  }
  const prefixes = options.getFilter()?.getStreamIdentifier()?.getPrefixList() ?? [''];
  const wanted = ({ stream }: StoredEvent) => prefixes.some((prefix) => stream.startsWith(prefix));
  // A position lies just before its event, so only a forward read includes that event.
  if (options.hasSubscription()) void subscribe(log, call, all.hasStart() ? 0 : start + 1, wanted);
  else void readLog(log, call, start, wanted);
}

function readStream(log: EventLog, call: ReadCall, options: ReadReq.Options) {
  const from = options.getStream()!;
  const identifier = from.getStreamIdentifier()!;
  const name = Buffer.from(identifier.getStreamName_asU8()).toString();
  if (log.tombstoned.has(name)) {
    const trailers = { exception: 'stream-deleted', 'stream-name': name };
    return void call.emit('error', rpcError(status.FAILED_PRECONDITION, 'Deleted', trailers));
  }
  const events = log.softDeleted.has(name) ? [] : log.stream(name);
  if (events.length === 0) {
    const notFound = new streams.ReadResp.StreamNotFound().setStreamIdentifier(identifier);
    call.write(new streams.ReadResp().setStreamNotFound(notFound));
  }
  const step = options.getReadDirection() === BACKWARDS ? -1 : 1;
  const start = from.hasEnd()
    ? events.length - 1
    : Math.max(log.firstOf(name), Number(from.getRevision()));
  for (let sent = 0; sent < Number(options.getCount()); sent++) {
    const event = events[start + sent * step];
    if (event === undefined) break;
    log.sent++;
    call.write(toResponse(event));
  }
  call.end();
}

/** Gives a function that passes over one event, and that takes as long as the log's rate says. */
function skipper(log: EventLog) {
  let [count, due] = [0, 0];
  return async () => {
    log.skipped++;
    if (++count % SEARCH_STEP !== 0) return;
    // A timer is coarser than a step, so the time that it oversleeps is made up afterwards.
    due = Math.max(due, performance.now() - 10) + (SEARCH_STEP * 1000) / log.skipsPerSecond;
    await (due > performance.now() ? setTimeout(due - performance.now()) : setImmediate());
  };
}

/** It is silent while it skips, and searches on past its count until it meets one event too many. */
async function readLog(
  log: EventLog,
  call: ReadCall,
  start: number,
  wanted: (event: StoredEvent) => boolean,
) {
  const options = call.request.getOptions()!;
  const step = options.getReadDirection() === BACKWARDS ? -1 : 1;
  const skip = skipper(log);
  let left = Number(options.getCount());
  for (let index = step < 0 ? start - 1 : start; !call.cancelled; index += step) {
    const event = log.events[index];
    if (event === undefined || (wanted(event) && left === 0)) break;
    if (wanted(event)) {
      left--;
      log.sent++;
      call.write(toResponse(event));
    } else await skip();
  }
  call.end();
}

/** It skips no faster than a read, but sends a checkpoint for each window of events. */
async function subscribe(
  log: EventLog,
  call: ReadCall,
  start: number,
  wanted: (event: StoredEvent) => boolean,
) {
  const filter = call.request.getOptions()!.getFilter()!;
  const window = filter.getMax() * filter.getCheckpointintervalmultiplier();
  const skip = skipper(log);
  const closed = new AbortController();
  call.on('close', () => closed.abort());
  const confirmation = new streams.ReadResp.SubscriptionConfirmation();
  call.write(new streams.ReadResp().setConfirmation(confirmation.setSubscriptionId(randomUUID())));
  for (let next = start, isLive = false; call.writable && !closed.signal.aborted;) {
    const event = log.events[next];
    if (event === undefined) {
      if (!isLive) call.write(new streams.ReadResp().setCaughtUp(new streams.ReadResp.CaughtUp()));
      isLive = true;
      await once(log, 'appended', closed).catch(() => undefined);
      continue;
    }
    if (wanted(event)) call.write(toResponse(event));
    else await skip();
    if ((++next - start) % window === 0 && call.writable) call.write(checkpointAt(event));
  }
}

function checkpointAt({ offset }: StoredEvent) {
  const checkpoint = new streams.ReadResp.Checkpoint()
    .setCommitPosition(String(offset))
    .setPreparePosition(String(offset));
  return new streams.ReadResp().setCheckpoint(checkpoint);
}

function toResponse(event: StoredEvent) {
  const name = Buffer.from(event.stream).toString('base64');
  const recorded = new streams.ReadResp.ReadEvent.RecordedEvent()
    .setId(new shared.UUID().setString(event.id))
    .setStreamIdentifier(new shared.StreamIdentifier().setStreamName(name))
    .setStreamRevision(String(event.revision))
    .setCommitPosition(String(event.offset))
    .setPreparePosition(String(event.offset))
    .setData(event.data)
    .setCustomMetadata(event.metadata);
  recorded.getMetadataMap().set('type', event.type).set('content-type', event.contentType);
  return new streams.ReadResp().setEvent(
    new streams.ReadResp.ReadEvent().setEvent(recorded).setCommitPosition(String(event.offset)),
  );
}
