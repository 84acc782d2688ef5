// Sends a confirmed command, and remembers it until the service has said what became of it.
import type { Answer, Service } from '@domainset/application';
import type { Command } from '@domainset/domain';
import { Stored, useStored } from '../../service/stored.js';

export interface Draft {
  readonly command: Command;
  /** Set if the command was made from what the host had, so that it may not follow another change. */
  readonly expectedRevision?: number;
}

/** It outlasts a reload. A request's id binds only for its own actor. */
const UNANSWERED = new Stored('domainset.unanswered', 'sessionStorage');

/** Undefined if no answer came, so that it may or may not have been written. Sending it again is safe. */
export async function send(
  { service, caller }: { service: Service; caller: { actor: string } },
  draft: Draft,
  { isRepeat = false } = {},
): Promise<Answer | undefined> {
  const { command, expectedRevision } = draft;
  UNANSWERED.set(JSON.stringify([caller.actor, draft]));
  const answer = await service.execute(command, { expectedRevision });
  // A repeat that is turned away before it is decided says nothing of the first.
  const isTurnedAway =
    !answer.ok && (answer.code === 'EPERM' || (answer.code === 'EAGAIN' && !answer.stale));
  if (!answer.ok && (answer.code === 'EIO' || (isRepeat && isTurnedAway))) return undefined;
  forgetUnanswered();
  return answer;
}

export function useUnanswered(actor: string): Draft | undefined {
  const [sender, draft] = JSON.parse(useStored(UNANSWERED) ?? '[]') as [string?, Draft?];
  return sender === actor ? draft : undefined;
}

export function forgetUnanswered(): void {
  UNANSWERED.set(undefined);
}

/** `crypto.randomUUID` is missing from a page that is served over plain HTTP. */
export function newRequestId(): string {
  const words = [...crypto.getRandomValues(new Uint32Array(4))];
  return `console-${words.map((word) => word.toString(36)).join('')}`;
}
