/** What the store uses of an event on the server. */
export interface RecordedEvent {
  readonly stream: string;
  readonly revision: number;
  readonly commit: number;
  readonly prepare: number;
  readonly metadata: string;
  readonly data: string;
}

/** A confirmation or a checkpoint has no event. */
export interface ReadResponse {
  readonly event?: RecordedEvent;
}

/** A protobuf message's values, by field number. */
type Fields = readonly (number | Buffer | undefined)[];

/** Field numbers, from the server's streams.proto and shared.proto. */
const FIELD = {
  event: 1,
  stream: 2,
  name: 3,
  revision: 3,
  prepare: 4,
  commit: 5,
  metadata: 7,
  data: 8,
};
const WIRE_TYPE = { varint: 0, fixed64: 1, bytes: 2, fixed32: 5 };

/** Decodes a ReadResp. The client's generated decoder costs more than all the rest of a read. */
export function decodeReadResponse(message: Buffer): ReadResponse {
  const recorded = fieldsOf(fieldsOf(message)[FIELD.event])[FIELD.event];
  if (recorded === undefined) return {};
  const fields = fieldsOf(recorded);
  const event = {
    stream: String(fieldsOf(fields[FIELD.stream])[FIELD.name] ?? ''),
    // A tombstone has the highest 64-bit revision.
    revision: Math.min(Number(fields[FIELD.revision] ?? 0), Number.MAX_SAFE_INTEGER),
    commit: Number(fields[FIELD.commit] ?? 0),
    prepare: Number(fields[FIELD.prepare] ?? 0),
    metadata: fields[FIELD.metadata]?.toString() ?? '',
    data: fields[FIELD.data]?.toString() ?? '',
  };
  return { event };
}

function fieldsOf(message: Fields[number]): Fields {
  if (typeof message !== 'object') return [];
  const fields: Fields[number][] = [];
  let at = 0;
  const varint = (): number => {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = message.readUInt8(at++);
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  };
  while (at < message.length) {
    const tag = varint();
    const [field, type] = [tag >>> 3, tag & 7];
    if (type === WIRE_TYPE.varint) fields[field] = varint();
    else if (type === WIRE_TYPE.fixed64) at += 8;
    else if (type === WIRE_TYPE.fixed32) at += 4;
    else if (type === WIRE_TYPE.bytes) {
      const length = varint();
      fields[field] = message.subarray(at, (at += length));
    } else throw new Error(`a message has the unknown wire type ${type}`);
  }
  if (at > message.length) throw new Error('a message is cut short');
  return fields;
}
