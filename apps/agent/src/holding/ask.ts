import type { Answer, Service } from '@domainset/application';
import type { Allocate, Transact } from '@domainset/domain';

export type Asking = Allocate | Transact;

export const ONLY_EVEN =
  'Linux has no limit for each domain, so it is granted one domain, or equal parts of several ' +
  'where its pages can be interleaved.';

/** The first that the ledger would take, if any. Asking writes nothing. */
export async function firstThatFits<Command extends Asking>(
  commands: readonly Command[],
  trial: (command: Command) => Promise<Answer>,
): Promise<Command | undefined> {
  for (const command of commands) {
    const answer = await trial(command);
    if (answer.ok) return command;
    if (answer.unreachable) break;
  }
  return undefined;
}

export function trialOn(service: Service): (command: Asking) => Promise<Answer> {
  return (command) => service.execute(command, { dryRun: true });
}

/**
 * Has the ledger deny a request that no way holds, so that "explain" can be asked. `plain` is the
 * request as it was put, and `held` a way to hold it.
 */
export async function deny(service: Service, plain: Asking, held: Asking): Promise<Answer> {
  const trial = await trialOn(service)(plain);
  if (trial.ok) {
    const answer = await service.execute(held);
    return answer.ok ? answer : { ...answer, message: `${answer.message} ${ONLY_EVEN}` };
  }
  if (trial.revision === undefined) return trial;
  // Room that has come free meanwhile must not turn this into a grant that cannot be held.
  const answer = await service.execute(plain, { expectedRevision: trial.revision - 1 });
  return !answer.ok && answer.stale ? { ...trial, revision: undefined } : answer;
}
