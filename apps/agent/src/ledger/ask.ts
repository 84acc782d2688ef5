import type { Answer, Service } from '@domainset/application';
import type { Command } from '@domainset/domain';

export const ONLY_EVEN =
  'Linux has no limit for each domain, so it is granted one domain, or equal parts of several ' +
  'where its pages can be interleaved.';

/** The first that the ledger would take, if any. Command writes nothing. */
export async function firstThatFits<Each extends Command>(
  commands: readonly Each[],
  trial: (command: Each) => Promise<Answer>,
): Promise<Each | undefined> {
  for (const command of commands) {
    const answer = await trial(command);
    if (answer.ok) return command;
    if (answer.unreachable) break;
  }
  return undefined;
}

export function trialOn(service: Service): (command: Command) => Promise<Answer> {
  return (command) => service.execute(command, { dryRun: true });
}

/**
 * Has the ledger deny a request that no candidate fits, so that "explain" can be asked. `plain` is the
 * request as it was put, and `held` a candidate for it.
 */
export async function deny(service: Service, plain: Command, held: Command): Promise<Answer> {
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
