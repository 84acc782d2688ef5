import type { Answer } from '@domainset/application';
import { type Failure, present, type Refusal, type Success } from '@domainset/domain';
import type { Steps } from '@domainset/machine';
import { planRun } from './plan.js';
import { warningsOf } from './supervise.js';
import { commandsFor, type RunRequest, type Surroundings, survey } from './survey.js';

/** A real run's name comes from its process. */
const NAME = 'run-ID';

export interface Preview extends Success, Partial<Steps> {
  readonly dryRun: true;
  readonly pageSize: number;
  /** Why a real run would be refused on this machine. A preview may well be made on another. */
  readonly obstacles: readonly Refusal[];
}

/** What a run would do. It writes neither to the ledger nor to the machine. */
export async function preview(
  surroundings: Surroundings,
  request: RunRequest,
): Promise<Preview | Failure> {
  const { service, confiner } = surroundings;
  const { setting, cpu, obstacles } = await survey(surroundings, request);
  const answers: Answer[] = [];
  for await (const chunk of service.batch([commandsFor(request, NAME, cpu)], { dryRun: true })) {
    answers.push(...chunk);
  }
  const answer = present(answers.find(({ ok }) => !ok) ?? answers.at(-1), 'the answer');
  if (!answer.ok) return answer;
  const outcome = { ...answer, dryRun: true, pageSize: setting.pageSize, obstacles } as const;
  if (!answer.placement) return outcome;
  const plan = planRun(setting, answer.placement, cpu);
  const steps = confiner.steps(NAME, plan, request.program);
  return { ...outcome, ...steps, warnings: warningsOf(plan, steps) };
}
