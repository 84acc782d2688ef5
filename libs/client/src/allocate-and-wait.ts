import type { Answer, Service, WaitOutcome } from '@domainset/application';
import { type Allocate, RefusalError, refuse } from '@domainset/domain';
import { UnreachableError } from './errors.js';
import { pause } from './pause.js';

export interface WaitOptions {
  /** The default is to wait for as long as it takes. */
  readonly timeoutSeconds?: number;
  readonly signal?: AbortSignal;
  readonly onQueued?: (allocation: string) => void;
}

const POLL_SECONDS = 30;
const RECONNECT_MS = 1_000;

/**
 * M_WAITOK as a caller sees it: resolves once the pages are granted. On a timeout or an abort the
 * request is withdrawn, so that no memory is granted to a caller that has gone.
 */
export async function allocateAndWait(
  service: Service,
  command: Allocate,
  { timeoutSeconds = Infinity, signal, onQueued }: WaitOptions = {},
): Promise<Answer> {
  const answer = await service.execute({ ...command, wait: true });
  if (!answer.ok || answer.status !== 'queued' || answer.allocation === undefined) return answer;
  const names = { host: command.host, tenant: command.tenant, allocation: answer.allocation };
  onQueued?.(names.allocation);

  const deadline = Date.now() + timeoutSeconds * 1000;
  while (!signal?.aborted && Date.now() < deadline) {
    const timeout = Math.min(POLL_SECONDS, Math.ceil((deadline - Date.now()) / 1000));
    const outcome = await service
      .ask('grant', { ...names, timeout }, { signal })
      .catch(async (error: unknown): Promise<Pick<WaitOutcome, 'status'>> => {
        if (signal?.aborted) return { status: 'queued' };
        if (error instanceof RefusalError && error.code === 'ENOENT')
          return { status: 'cancelled' };
        if (!(error instanceof UnreachableError)) throw error;
        // The request is in the log, so it keeps its place while the service restarts.
        await pause(RECONNECT_MS, signal);
        return { status: 'queued' };
      });
    if (outcome.status === 'granted') return { ...answer, ...outcome };
    if (outcome.status === 'cancelled') {
      return refuse('ENOENT', `${names.allocation} was freed by someone else while it waited.`);
    }
  }
  const withdrawn = await service.execute({ type: 'Free', ...names, reason: 'gave up waiting' });
  if (!withdrawn.ok && withdrawn.code !== 'ENOENT') return withdrawn;
  const message = `${names.allocation} was not granted in time, and has been withdrawn.`;
  return refuse('EAGAIN', `${message} Wait longer, or ask for less.`);
}
