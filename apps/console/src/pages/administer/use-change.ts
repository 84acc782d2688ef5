import { useMutation, useQueryClient } from '@tanstack/react-query';
import type { Answer, Preview, Service } from '@domainset/application';
import { checkAgent } from '@domainset/client';
import { type Command, orThrow, RefusalError, type Success } from '@domainset/domain';
import { refresh } from '../../service/live.js';
import { recheckToken, type Session, useSession } from '../../service/session.js';
import { type Draft, newRequestId, send, useUnanswered } from './send.js';

/** Makes the command from the form, and from the host as it is at that instant. */
export type Compose = (service: Service) => Promise<Draft>;

/** How the last press of a button ended. Only one is shown, so no two can contradict each other. */
export type Outcome =
  | { readonly kind: 'preview'; readonly command: Command; readonly preview: Preview }
  | { readonly kind: 'written'; readonly host: string; readonly result: Success }
  | { readonly kind: 'refused'; readonly message: string }
  | { readonly kind: 'unanswered' };

export interface ChangeControl {
  readonly outcome?: Outcome;
  /** Of a preview, or of what comes before sending. Nothing was written. */
  readonly error?: Error;
  readonly isBusy: boolean;
  /** A command of unknown fate. Nothing else may be confirmed until that is settled. */
  readonly unanswered?: Draft;
  readonly preview: () => void;
  readonly confirm?: (reason: string) => void;
  readonly sendAgain: (draft: Draft) => void;
}

/** An agent's reports move the revision on, and change nothing that a form is made from. */
const MOST_TRIES = 5;

export function useChange(
  inputs: unknown,
  compose: Compose,
  onWritten?: () => void,
): ChangeControl {
  const session = useSession();
  const cache = useQueryClient();
  const unanswered = useUnanswered(session.caller.actor);
  const key = JSON.stringify(inputs);
  const { mutate, data, error, variables, isPending } = useMutation({
    mutationFn: ({ work }: { key: string; work: () => Promise<Outcome> }) => work(),
    onError: (thrown) => recheckToken(cache, thrown),
    onSuccess({ kind }) {
      if (kind !== 'written') return;
      onWritten?.();
      void Promise.all([refresh(cache), cache.invalidateQueries({ queryKey: ['names'] })]);
    },
  });
  const run = (work: () => Promise<Outcome>): void => mutate({ key, work });
  // What was written stays true, whatever is typed next.
  const outcome = variables?.key === key || data?.kind === 'written' ? data : undefined;
  return {
    outcome,
    error: (variables?.key === key && error) || undefined,
    isBusy: isPending,
    unanswered: isPending ? undefined : unanswered,
    preview: () => run(() => previewOf(session, compose)),
    confirm:
      outcome?.kind === 'preview' && !outcome.preview.result.unchanged
        ? (reason) => run(() => confirm(session, compose, outcome.command, reason))
        : undefined,
    sendAgain: (draft) =>
      run(async () => outcomeOf(draft, await send(session, draft, { isRepeat: true }))),
  };
}

async function previewOf({ service }: Session, compose: Compose): Promise<Outcome> {
  const { command } = await compose(service);
  const preview = await service.ask('preview', { command });
  if (preview.result.status === 'pending') orThrow(await checkAgent(service, command.host));
  return { kind: 'preview', command, preview };
}

async function confirm(
  session: Session,
  compose: Compose,
  previewed: Command,
  reason: string,
): Promise<Outcome> {
  for (let tries = 1; ; tries++) {
    const { command, expectedRevision } = await compose(session.service);
    if (JSON.stringify(command) !== JSON.stringify(previewed))
      throw new RefusalError('EAGAIN', 'The host has changed since the preview. Preview it again.');
    const draft = { command: { ...command, reason, requestId: newRequestId() }, expectedRevision };
    const answer = await send(session, draft);
    const isStale = answer?.ok === false && answer.stale === true;
    if (!isStale || tries === MOST_TRIES) return outcomeOf(draft, answer);
  }
}

function outcomeOf({ command: { host } }: Draft, answer: Answer | undefined): Outcome {
  if (!answer) return { kind: 'unanswered' };
  if (answer.ok) return { kind: 'written', host, result: answer };
  const message = answer.stale ? 'The host changed meanwhile. Preview it again.' : answer.message;
  return { kind: 'refused', message };
}
