import type { Answer } from '@domainset/application';
import { RefusalError } from '@domainset/domain';

export const EXIT = {
  done: 0,
  /** Also for an answer that is partial or doubtful. */
  refused: 1,
  usage: 2,
  unreachable: 3,
  /** What a shell reports for a process that a closed pipe ended. */
  brokenPipe: 141,
} as const;

/** The command line itself is wrong, as opposed to a command that was understood and refused. */
export class UsageError extends RefusalError {
  override readonly name: string = 'UsageError';

  constructor(message: string) {
    super('EINVAL', message);
  }
}

export function statusOf(answer: Answer): number {
  if (answer.ok) return EXIT.done;
  return answer.unreachable ? EXIT.unreachable : EXIT.refused;
}

export function statusOfError(error: RefusalError): number {
  if (error instanceof UsageError) return EXIT.usage;
  return ['StoreError', 'UnreachableError'].includes(error.name) ? EXIT.unreachable : EXIT.refused;
}
