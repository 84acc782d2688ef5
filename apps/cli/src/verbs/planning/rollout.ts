import { isDeepStrictEqual } from 'node:util';
import type { Answer, HostPlan, InputOf, Plan } from '@domainset/application';
import { plural, type Refusal } from '@domainset/domain';
import { EXIT, statusOf } from '../../exit.js';
import { style } from '../../render/text.js';
import type { Session, WriteOptions } from '../../session.js';
import { converge } from './converge.js';
import type { LocatedFleet } from './declared-fleet.js';
import { renderHostPlan, renderPlan } from './render-plan.js';

/** A host's plan and, once it has been carried out, its result. */
type Outcome = HostPlan & { readonly result?: Answer };

export class Rollout {
  private hasPrinted = false;

  constructor(
    private readonly session: Session,
    private readonly fleet: LocatedFleet,
    private readonly input: InputOf<'plan'>,
    private readonly options: WriteOptions,
  ) {}

  /** Nothing is written unless every host's plan is accepted. */
  async run(plan: Plan): Promise<void> {
    const { session } = this;
    const { dryRun } = this.options;
    await this.print(renderPlan(plan));
    const hosts: Outcome[] = plan.hosts.map((each) => this.located(each));
    for (const { refusal } of hosts) if (refusal) await this.fail(refusal);

    const pending = hosts.filter(({ steps }) => steps.length > 0).length;
    const mayWrite = !dryRun && session.status === EXIT.done;
    for (const [index, each] of hosts.entries()) {
      if (!mayWrite || session.status === EXIT.unreachable) break;
      if (each.steps.length > 0) hosts[index] = await this.applyHost(each);
    }
    if (!session.options.json) return this.print(this.summary(hosts, pending, mayWrite));
    const failure = hosts
      .map(({ result, refusal }) => result ?? refusal)
      .find((each) => each?.ok === false);
    const verdict = failure
      ? { ok: false, code: failure.code, message: failure.message }
      : { ok: true };
    await session.output.json({ ...verdict, dryRun, ...plan, hosts });
  }

  private async applyHost(shown: HostPlan): Promise<Outcome> {
    const service = await this.session.service();
    const { written, plan, answer } = await converge(service, this.input, shown, this.options);
    for (const each of written.filter(
      ({ changes }) => !isDeepStrictEqual(changes, shown.changes),
    )) {
      await this.print(
        `${shown.host} changed meanwhile, and was planned again:\n${renderHostPlan(each)}`,
      );
    }
    if (answer.ok) {
      if (answer.revision <= shown.revision && !answer.unchanged) {
        await this.session.warn(
          `That request id was used on ${shown.host} before, so nothing was written now.`,
        );
        return { ...shown, result: { ...answer, unchanged: true } };
      }
      return { ...(written.at(-1) ?? plan), result: answer };
    }
    const { refusal } = this.located(plan);
    const result = refusal ?? { ...answer, ...this.fleet.locate(answer, ['hosts', shown.host]) };
    await this.fail(result);
    return { ...plan, refusal, result };
  }

  private located(plan: HostPlan): HostPlan {
    const { refusal } = plan;
    if (!refusal) return plan;
    return { ...plan, refusal: { ...refusal, ...this.fleet.locate(refusal, refusal.path) } };
  }

  private summary(hosts: readonly Outcome[], pending: number, mayWrite: boolean): string {
    const isRefused = this.session.status !== EXIT.done;
    if (!mayWrite && isRefused) return 'Nothing was written.';
    if (pending === 0) return 'Nothing to change.';
    if (!mayWrite)
      return style.dim(
        `Dry run: ${plural(pending, 'host')} would change, and nothing was written.`,
      );
    const changed = hosts.filter(({ result }) => result?.ok && !result.unchanged).length;
    return isRefused
      ? `Changed ${changed} of ${plural(pending, 'host')}. Apply again for the rest.`
      : `Changed ${plural(changed, 'host')}.`;
  }

  private async fail(refusal: Refusal): Promise<void> {
    this.session.status = Math.max(this.session.status, statusOf(refusal));
    if (!this.session.options.json) await this.session.report(refusal);
  }

  private async print(text: string): Promise<void> {
    if (this.session.options.json || text === '') return;
    await this.session.output.print(this.hasPrinted ? `\n${text}` : text);
    this.hasPrinted = true;
  }
}
