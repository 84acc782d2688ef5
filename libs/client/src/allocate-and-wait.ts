import type { Answer, Service, WaitOutcome } from '@domainset/application';
import { type Allocate, RefusalError, refuse } from '@domainset/domain';
import { UnreachableError } from './errors.js';
import { pause } from './pause.js';

export interface WaitOptions {
  /** The default is the command's `timeout`, or else to wait for as long as it takes. */
  readonly timeoutSeconds?: number;
  readonly signal?: AbortSignal;
  readonly onQueued?: (allocation: string) => void;
}

const POLL_SECONDS = 30;
const RECONNECT_MS = 1_000;

/** Identifies a request by name and revision, since a later request may reuse the name. */
interface QueuedRequest extends Pick<Allocate, 'host' | 'tenant'> {
  readonly allocation: string;
  readonly asOf: number;
}

type Outcome = Pick<WaitOutcome, 'status'> & Partial<WaitOutcome>;

/**
 * Resolves once the pages are granted, like FreeBSD's M_WAITOK. If the wait ends otherwise, the
 * request is withdrawn, so that no memory is granted to a caller that has gone.
 */
export async function allocateAndWait(
  service: Service,
  command: Allocate,
  { timeoutSeconds = command.timeout ?? Infinity, signal, onQueued }: WaitOptions = {},
): Promise<Answer> {
  // Start timing before the ledger does, so that its expiry is never mistaken for a Free.
  const deadline = Date.now() + timeoutSeconds * 1000;
  const answer = await service.execute({ ...command, wait: true });
  if (!answer.ok || answer.status !== 'queued' || answer.allocation === undefined) return answer;
  const { allocation, revision: asOf } = answer;
  const request = { host: command.host, tenant: command.tenant, allocation, asOf };

  let outcome: Outcome = { status: 'queued' };
  try {
    onQueued?.(allocation);
    while (outcome.status === 'queued' && !signal?.aborted && Date.now() < deadline) {
      const timeout = Math.min(POLL_SECONDS, Math.ceil((deadline - Date.now()) / 1000));
      outcome = await outcomeOf(service, request, timeout, signal).catch(async (error: unknown) => {
        if (!signal?.aborted && !(error instanceof UnreachableError)) throw error;
        // The request is in the log, so it keeps its place while the service restarts.
        await pause(RECONNECT_MS, signal);
        return { status: 'queued' };
      });
    }
  } catch (error) {
    await withdraw(service, request).catch(() => undefined);
    throw error;
  }
  if (outcome.status === 'granted' && !signal?.aborted) {
    // Drop the answer's `expiresAt`, the wait's deadline. The outcome's is the end of a lease.
    return { ...answer, expiresAt: undefined, ...outcome };
  }
  if (outcome.status === 'cancelled' && Date.now() < deadline) {
    const remedy = command.requestId === undefined ? '' : ', with a new request id';
    const fact = `The request for ${allocation} was withdrawn or freed, and holds nothing.`;
    return refuse('ENOENT', `${fact} Ask again${remedy}.`);
  }
  const withdrawn = await withdraw(service, request);
  if (!withdrawn.ok && withdrawn.code !== 'ENOENT') return withdrawn;
  const message = `${allocation} was not granted in time, and has been withdrawn.`;
  return refuse('EAGAIN', `${message} Wait longer, or ask for less.`);
}

async function outcomeOf(
  service: Service,
  request: QueuedRequest,
  timeout: number,
  signal?: AbortSignal,
): Promise<Outcome> {
  try {
    return await service.ask('grant', { ...request, timeout }, { signal });
  } catch (error) {
    if (error instanceof RefusalError && error.code === 'ENOENT') return { status: 'cancelled' };
    throw error;
  }
}

/** Each Free names the revision of this request's last step, so it can touch no other request. */
async function withdraw(service: Service, request: QueuedRequest): Promise<Answer> {
  const free = (asOf?: number): Promise<Answer> =>
    service.execute({ type: 'Free', ...request, asOf, reason: 'gave up waiting' });
  const answer = await free(request.asOf);
  if (answer.ok || answer.code !== 'ENOENT') return answer;
  const { status, revision } = await outcomeOf(service, request, 0);
  return status === 'granted' ? free(revision) : answer;
}
