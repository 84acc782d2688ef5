import type { Answer } from '@domainset/application';
import {
  type Allocate,
  type Failure,
  isRefusal,
  present,
  type Refusal,
  refuse,
  type Success,
} from '@domainset/domain';
import type { Steps } from '@domainset/machine';
import { firstThatFits, ONLY_EVEN } from '../ledger/ask.js';
import { planRun, shortage } from './plan.js';
import { warningsOf } from './supervise.js';
import { commandsFor, type RunRequest, type RunEnvironment, survey } from './survey.js';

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
  environment: RunEnvironment,
  request: RunRequest,
): Promise<Preview | Failure> {
  const { service, confiner } = environment;
  const found = await survey(environment, request);
  const { context, cpu } = found;
  const { thread, plain, held } = commandsFor(request, NAME, found);
  const trial = async (allocate: Allocate): Promise<Answer> => {
    const answers: Answer[] = [];
    for await (const chunk of service.batch([[thread, allocate]], { dryRun: true })) {
      answers.push(...chunk);
    }
    return present(answers.find(({ ok }) => !ok) ?? answers.at(-1), 'the answer');
  };
  const fitting = await firstThatFits(held, trial);
  const answer = await trial(fitting ?? plain);
  if (!answer.ok) return answer;
  if (!fitting) return refuse('ENOMEM', `It fits only in uneven parts. ${ONLY_EVEN}`);
  const { placement } = answer;
  const obstacles = [...found.obstacles, placement && shortage(placement, context)].filter(
    isRefusal,
  );
  const outcome = { ...answer, dryRun: true, pageSize: context.pageSize, obstacles } as const;
  if (!placement) return outcome;
  const steps = confiner.steps(NAME, planRun(context, placement, cpu), request.program);
  return { ...outcome, ...steps, warnings: warningsOf(context, steps) };
}
