// Everything used here lies outside the client's public API, which is why its version is pinned.
// Its public reads go through a native addon that cannot be cancelled, so one silent server would
// keep the process alive for good, and they parse each body, which loses its exact bytes.
import type { Readable } from 'node:stream';
import { KurrentDBClient } from '@kurrent/kurrentdb-client';
import { debug } from '@kurrent/kurrentdb-client/dist/utils/debug.js';
import shared from '@kurrent/kurrentdb-client/generated/kurrentdb/protocols/v1/shared_pb.js';
import services from '@kurrent/kurrentdb-client/generated/kurrentdb/protocols/v1/streams_grpc_pb.js';
import streams from '@kurrent/kurrentdb-client/generated/kurrentdb/protocols/v1/streams_pb.js';
import { superviseHandshakes } from './handshakes.js';
import { decodeReadResponse } from './read-response.js';

export const { Empty, StreamIdentifier } = shared;
export const { ReadReq } = streams;
export type ReadRequest = streams.ReadReq;
export type ReadOptions = streams.ReadReq.Options;
export type Channel = Awaited<ReturnType<KurrentDBClient['getChannel']>>;

export interface ReadCall extends Readable {
  cancel(): void;
}

/** gRPC's connectivity state. */
const READY = 2;

export function createClient(connectionString: string): KurrentDBClient {
  // With DEBUG set, this logger prints the password and the private key.
  debug.connection.enabled = false;
  const client = KurrentDBClient.connectionString(connectionString);
  // The feature check cannot be cancelled, and every supported server has BatchAppend anyway.
  client['supports'] = () => Promise.resolve(true);
  superviseHandshakes(client);
  return client;
}

/** Discovers the leader first, if the address names a cluster. */
export function channelOf(client: KurrentDBClient): Promise<Channel> {
  return client['getChannel']();
}

export function isConnected(channel: Channel): boolean {
  const state: number = channel.getConnectivityState(false);
  return state === READY;
}

export function startRead(
  client: KurrentDBClient,
  channel: Channel,
  request: ReadRequest,
): ReadCall {
  // The channel already has a target and credentials, so these two arguments go unused.
  const service = new services.StreamsClient('', undefined as never, { channelOverride: channel });
  const [metadata, options] = client['callArguments'](
    { requiresLeader: true },
    { deadline: Infinity },
  );
  const { path, requestSerialize } = services.StreamsService.read;
  return service.makeServerStreamRequest(
    path,
    requestSerialize,
    decodeReadResponse,
    request,
    metadata,
    options,
  );
}
