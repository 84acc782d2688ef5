// This reaches into the client and into gRPC, which offer no way to set the TLS server name.
import { isIP, type Socket } from 'node:net';
import type { KurrentDBClient } from '@kurrent/kurrentdb-client';

interface Connector {
  /** What it gives to `tls.connect`. */
  readonly connectionOptions?: { servername?: string };
  connect(socket: Socket): Promise<unknown>;
}

interface Credentials {
  _createSecureConnector(...args: unknown[]): Connector;
}

/** Leaves IP addresses out of the client's TLS handshakes, and has its discovery say why it failed. */
export function superviseHandshakes(client: KurrentDBClient): void {
  const resolveUri = client['resolveUri'];
  let failure: Error | undefined;
  let hasSucceeded = false;
  const adapted = credentialsOf(client).then((credentials) => {
    const create = credentials._createSecureConnector.bind(credentials);
    credentials._createSecureConnector = (...args) => {
      const connector = create(...args);
      const options = connector.connectionOptions ?? {};
      // TLS forbids an address as the server name. Node still checks the certificate against it.
      if (isIP(options.servername ?? '') !== 0) delete options.servername;
      const connect = connector.connect.bind(connector);
      connector.connect = (socket) => {
        const handshake = connect(socket);
        handshake.then(
          () => (hasSucceeded = true),
          (error: unknown) => (failure = error instanceof Error ? error : new Error(String(error))),
        );
        return handshake;
      };
      return connector;
    };
  });
  client['resolveUri'] = async (): Promise<string> => {
    await adapted;
    return resolveUri().catch(() => {
      // One node's bad certificate is not the cause if another node could be asked.
      throw failure && !hasSucceeded ? failure : new Error('no node of the cluster named a leader');
    });
  };
}

/** The credentials can only be reached through a channel, so one is made and closed unused. */
async function credentialsOf(client: KurrentDBClient): Promise<Credentials> {
  client['resolveUri'] = () => Promise.resolve('localhost');
  const channel = await (client['createChannel'] as () => Promise<SpareChannel>)();
  channel.close();
  return channel.internalChannel.credentials;
}

interface SpareChannel {
  readonly internalChannel: { readonly credentials: Credentials };
  close(): void;
}
