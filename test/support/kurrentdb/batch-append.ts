import type { ServerDuplexStream } from '@grpc/grpc-js';
import type {
  BatchAppendReq,
  BatchAppendResp,
} from '@kurrent/kurrentdb-client/generated/kurrentdb/protocols/v1/streams_pb.js';
import anyMessages from 'google-protobuf/google/protobuf/any_pb.js';
import emptyMessages from 'google-protobuf/google/protobuf/empty_pb.js';
import type { EventLog, ProposedEvent } from './event-log.js';
import { shared, statuses, streams } from './protocol.js';

export type AppendCall = ServerDuplexStream<BatchAppendReq, BatchAppendResp>;

export interface SizeLimits {
  readonly maxAppendBytes: number;
  readonly maxEventBytes: number;
}

/** Calls back with the messages of each append, once its last one has come. */
export function onAppend(call: AppendCall, handle: (parts: BatchAppendReq[]) => void) {
  const unfinished = new Map<string, BatchAppendReq[]>();
  call.on('end', () => call.end());
  call.on('data', (request: BatchAppendReq) => {
    const id = request.getCorrelationId()!.getString();
    const parts = [...(unfinished.get(id) ?? []), request];
    unfinished.set(id, parts);
    if (!request.getIsFinal()) return;
    unfinished.delete(id);
    handle(parts);
  });
}

export function applyAppend(log: EventLog, parts: BatchAppendReq[], limits: SizeLimits) {
  const options = parts[0]!.getOptions()!;
  const name = Buffer.from(options.getStreamIdentifier()!.getStreamName_asU8()).toString();
  const events = parts.flatMap((part) => part.getProposedMessagesList().map(toProposed));
  const sizes = events.map(
    ({ type, data, metadata }) => type.length + data.length + metadata.length,
  );
  const response = new streams.BatchAppendResp()
    .setCorrelationId(parts[0]!.getCorrelationId())
    .setStreamIdentifier(options.getStreamIdentifier());
  const refuse = (
    type: string,
    details: { serializeBinary(): Uint8Array } = new shared.Empty(),
  ) => {
    const packed = new anyMessages.Any();
    packed.pack(details.serializeBinary(), `event_store.client.${type}`);
    return response.setError(new statuses.Status().setMessage(type).setDetails(packed));
  };

  // A real server would write without a check. Here a store that forgot the revision must fail.
  if (!options.hasNoStream() && !options.hasStreamPosition()) return refuse('BadRequest');
  if (sizes.some((size) => size > limits.maxEventBytes)) {
    return refuse('MaximumAppendEventSizeExceeded');
  }
  if (sizes.reduce((sum, size) => sum + size, 0) > limits.maxAppendBytes) {
    const details = new shared.MaximumAppendSizeExceeded().setMaxappendsize(limits.maxAppendBytes);
    return refuse('MaximumAppendSizeExceeded', details);
  }
  if (log.tombstoned.has(name)) return refuse('StreamDeleted');

  const expected = options.hasNoStream() ? -1 : Number(options.getStreamPosition());
  const last = log.append(name, expected, events);
  if (last === undefined) {
    return refuse('WrongExpectedVersion', conflict(expected, log.stream(name).length - 1));
  }
  const position = new shared.AllStreamPosition()
    .setCommitPosition(String(last.offset))
    .setPreparePosition(String(last.offset));
  return response.setSuccess(
    new streams.BatchAppendResp.Success()
      .setCurrentRevision(String(last.revision))
      .setPosition(position),
  );
}

function conflict(expected: number, current: number) {
  const details = new shared.WrongExpectedVersion();
  if (current < 0) details.setCurrentNoStream(new emptyMessages.Empty());
  else details.setCurrentStreamRevision(String(current));
  if (expected < 0) details.setExpectedNoStream(new emptyMessages.Empty());
  else details.setExpectedStreamPosition(String(expected));
  return details;
}

function toProposed(message: BatchAppendReq.ProposedMessage): ProposedEvent {
  return {
    id: message.getId()!.getString(),
    type: message.getMetadataMap().get('type')!,
    contentType: message.getMetadataMap().get('content-type')!,
    data: message.getData_asU8(),
    metadata: message.getCustomMetadata_asU8(),
  };
}
