import { RefusalError } from '@domainset/domain';
import {
  AccessDeniedError,
  convertToCommandError,
  NotLeaderError,
  StreamDeletedError,
} from '@kurrent/kurrentdb-client';
import { DamagedStreamError, StoreError } from '../../store-error.js';

/** gRPC's status code. */
const INVALID_ARGUMENT = 3;
/** The errors of a node that is running, but is busy or has no leader yet. */
const NOT_READY = /not ready|busy|no leader info|not the leader/i;
/** How Node and OpenSSL word a certificate that either side refuses. */
const BAD_CERTIFICATE = /certificate|unknown ca/i;

/** A failure that may pass: the server is down, silent, busy, or no longer the leader. */
export class Outage extends StoreError {
  constructor(
    label: string,
    readonly reason: string,
    /** The leader, as host:port, if the server named one. */
    readonly leader?: string,
  ) {
    const remedy = BAD_CERTIFICATE.test(reason)
      ? "Check that tlsCAFile holds the authority of the server's certificate, that this " +
        "certificate is current and names the server's host, and userCertFile if the server asks for one."
      : "Check that the server is running, and the address's host, port and TLS options " +
        '(tls=false for a server without TLS).';
    super(`The store ${label} cannot be reached: ${reason}. ${remedy}`);
  }

  /** Whether an operator has to fix it, so that retrying is pointless. */
  get isPermanent(): boolean {
    return BAD_CERTIFICATE.test(this.reason);
  }

  /** Whether a node answered, and so is worth waiting for. */
  get isNotReady(): boolean {
    return NOT_READY.test(this.reason);
  }
}

/** The server found no event at the offset that a read was to start from. */
export class InvalidOffset extends StoreError {}

/** Turns whatever the client or gRPC threw into one of the store's own errors. */
export function toStoreError(thrown: unknown, label: string, stream = 'a stream'): RefusalError {
  if (thrown instanceof RefusalError) return thrown;
  const error = convertToCommandError(thrown as Error);
  if (error instanceof AccessDeniedError) {
    return new StoreError(
      `The store ${label} denied access. Check the user and password in its address, which are ` +
        'sent only over TLS. The user must read and write the streams, and read $all, which ' +
        'takes a member of $admins or an ACL on $all that allows it.',
    );
  }
  if (error instanceof StreamDeletedError) {
    return new DamagedStreamError(stream, 0, 'its stream was deleted on the server');
  }
  if (error instanceof NotLeaderError) {
    const { address, port } = error.leader;
    return new Outage(label, 'the node is not the leader', `${address}:${port}`);
  }
  // A bad position fails a subscription with a status code, but a read only with a message.
  const isInvalid = 'code' in error && Number(error.code) === INVALID_ARGUMENT;
  if (isInvalid || error.message.includes('InvalidPosition')) {
    return new InvalidOffset(`The store ${label} refused a request: ${reasonOf(error)}.`);
  }
  return new Outage(label, reasonOf(error));
}

/** The cause in a gRPC message, without its status, time and resolver's note. */
function reasonOf(error: Error): string {
  const reason = error.message
    .replace(/^\d+ [A-Z_]+: |.*Last error: (Error: )?|Could not recognize /gs, '')
    .replace(/\s*(Resolution note:|\(\d{4}-\d\d-\d\dT).*/s, '')
    .replace(/\s+/g, ' ')
    .replace(/[.: ]+$/, '');
  return reason === '' ? 'the server did not finish the request' : reason;
}
