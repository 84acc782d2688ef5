import type { Command, Failure, RefusalError, Success } from '@domainset/domain';
import { StoreError } from '@domainset/event-store';

/** A validated command, with who gave it and on what condition. */
export interface WriteRequest {
  readonly command: Command;
  readonly actor: string;
  /** Whom the throttle charges for deciding it. Absent for an operator, who is exempt. */
  readonly party?: string;
  /** The tenant that the caller is confined to, if it is. */
  readonly tenant?: string;
  readonly expectedRevision?: number;
}

/** A command's result, with flags that tell apart failures which share a code. */
export type Answer =
  | Success
  | (Failure & {
      /** The host was not at `expectedRevision`. */
      readonly stale?: true;
      /** The tenant has as many requests waiting as it may, so trying again at once is no use. */
      readonly queueFull?: true;
      /** The store or service did not answer, so the command may or may not have been written. */
      readonly unreachable?: true;
    });

export function answerTo(error: RefusalError): Answer {
  return error instanceof StoreError ? { ...error.refusal, unreachable: true } : error.refusal;
}
