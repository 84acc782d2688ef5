// One connection to a runtime, from registering until either side hangs up.
import { connect } from 'node:net';
import { RefusalError } from '@domainset/domain';
import { CONNECTIONS, encodeFrame, type Frame, FrameReader, MESSAGE_TYPES } from './frames.js';
import { decode, encode, type Status } from './messages.js';

/** It throws only for a request that it cannot read. A status fails the runtime's operation. */
export type Method = (payload: Uint8Array) => Buffer | Promise<Buffer | Status>;

/** Plugins are called in the order of their indexes, so we see what most others have set. */
const REGISTRATION = { name: 'domainset', index: '90' };
const UNIMPLEMENTED = 12;

/** Resolves when the runtime hangs up. Hanging up is always safe: the runtime goes on without us. */
export async function servePlugin(
  path: string,
  methods: ReadonlyMap<string, Method>,
  signal: AbortSignal,
): Promise<void> {
  const socket = connect({ path, signal });
  const reader = new FrameReader();
  const respond = async ({ stream, body }: Frame): Promise<void> => {
    const { method = '', payload = Buffer.of() } = decode('Request', body);
    const answer = await (methods.get(method)?.(payload) ?? {
      code: UNIMPLEMENTED,
      message: method,
    });
    const response = encode(
      'Response',
      Buffer.isBuffer(answer) ? { payload: answer } : { status: answer },
    );
    socket.write(
      encodeFrame({
        connection: CONNECTIONS.plugin,
        stream,
        type: MESSAGE_TYPES.response,
        body: response,
      }),
    );
  };

  const registration = encode('Request', {
    service: 'nri.pkg.api.v1alpha1.Runtime',
    method: 'RegisterPlugin',
    payload: encode('Registration', REGISTRATION),
  });
  socket.write(
    encodeFrame({
      connection: CONNECTIONS.runtime,
      stream: 1,
      type: MESSAGE_TYPES.request,
      body: registration,
    }),
  );
  for await (const bytes of socket) {
    for (const frame of reader.read(bytes as Buffer)) {
      if (frame.connection === CONNECTIONS.runtime) checkRegistered(frame);
      else respond(frame).catch((error: unknown) => socket.destroy(error as Error));
    }
  }
}

function checkRegistered({ body }: Frame): void {
  const { code, message } = decode('Response', body).status ?? {};
  if (code) throw new RefusalError('EIO', `It refused the plugin: ${message}.`);
}
