import { isDeepStrictEqual } from 'node:util';
import type { Answer, HostPlan, InputOf, Service } from '@domainset/application';
import { present, refuse } from '@domainset/domain';
import type { WriteOptions } from '../../session.js';

export interface Converged {
  /** The plans that were written, oldest first. Several mean that another writer interfered. */
  readonly written: readonly HostPlan[];
  /** The last plan that was made. Its refusal, if any, has a path into the file. */
  readonly plan: HostPlan;
  readonly answer: Answer;
}

const MOST_ROUNDS = 20;

/**
 * Applies a host's plan, provided that the host is still at the plan's revision, and otherwise
 * plans again. On a busy host that might never succeed, so if the new steps equal the old ones the
 * revision check is dropped: `decide` still checks every step, and one more plan confirms them.
 */
export async function converge(
  service: Service,
  input: InputOf<'plan'>,
  first: HostPlan,
  { reason, requestId }: WriteOptions = {},
): Promise<Converged> {
  const { host } = first;
  const written: HostPlan[] = [];
  let plan = first;
  let last: Answer | undefined;
  let isGuarded = true;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const { steps, revision, refusal } = plan;
    if (refusal) return { written, plan, answer: refusal };
    if (steps.length === 0) {
      return { written, plan, answer: last ?? { ok: true, revision, unchanged: true } };
    }
    const answer = await service.execute(
      { type: 'Transact', host, steps, reason, requestId: last ? undefined : requestId },
      { expectedRevision: isGuarded ? revision : undefined },
    );
    const isStale = !answer.ok && answer.stale === true;
    // A repeated request id is answered with the revision of its first use, and writes nothing.
    if (answer.ok && answer.revision > revision && !answer.unchanged) written.push(plan);
    if (answer.ok) last = answer;
    else if (answer.unreachable) return { written, plan, answer };
    if (isGuarded && !isStale) return { written, plan, answer };

    plan = await replan(service, input, host);
    isGuarded = !(isStale && isDeepStrictEqual(plan.steps, steps));
  }
  const message = `Others keep changing the partitions of ${host}. Apply again when they stop.`;
  return { written, plan, answer: refuse('EAGAIN', message) };
}

async function replan(service: Service, input: InputOf<'plan'>, host: string): Promise<HostPlan> {
  const own = Object.entries(input.hosts).filter(([name]) => name === host);
  const hosts = own.length > 0 ? Object.fromEntries(own) : input.hosts;
  const plan = await service.ask('plan', { ...input, hosts, host });
  return present(plan.hosts[0], `the plan of ${host}`);
}
