import type { Answer } from '@domainset/application';
import { allocateAndWait } from '@domainset/client';
import {
  type Failure,
  formatBytes,
  isRefusal,
  type PageCounts,
  RefusalError,
} from '@domainset/domain';
import type { Exit, MemoryKill, Steps } from '@domainset/machine';
import { boundsOf } from '../decision/bounds.js';
import { deny, firstThatFits, trialOn } from '../ledger/ask.js';
import type { TenantContext } from '../decision/candidates.js';
import { refusalOf } from '../refusal-of.js';
import { planRun, shortage } from './plan.js';
import { release } from './release.js';
import { SignalRelay, statusOfSignal } from './signals.js';
import {
  availablePages,
  commandsFor,
  type RunRequest,
  type RunEnvironment,
  type Survey,
  survey,
} from './survey.js';
import { USE_HOOKS } from './wrong-tool.js';

/** They would let the program do whatever its supervisor may. */
const CREDENTIALS = ['DOMAINSET_TOKEN', 'DOMAINSET_ADMIN_TOKEN', 'DOMAINSET_STORE'];

export interface RunOutcome {
  readonly ok: true;
  readonly allocation: string;
  /** Absent if a signal called the run off before the program started. */
  readonly placement?: PageCounts;
  /** The program's exit status, or 128 plus the signal that ended it. */
  readonly status: number;
  readonly signal?: NodeJS.Signals;
  readonly memoryKill?: MemoryKill;
  /** False if the allocation is left for the agent to reclaim. */
  readonly freed: boolean;
}

export interface Messages {
  note(message: string): void;
  warn(message: string): void;
}

type Ending = Exit & { readonly placement?: PageCounts };

/** One program, from its admission to the freeing of its memory. */
export class Supervisor {
  constructor(
    private readonly environment: RunEnvironment,
    private readonly request: RunRequest,
    private readonly messages: Messages,
  ) {}

  async run(): Promise<RunOutcome | Failure> {
    const { confiner } = this.environment;
    const found = await survey(this.environment, this.request);
    const [first] = found.obstacles;
    if (first) {
      const facts = found.obstacles.map(({ message }) => message).join(' ');
      throw new RefusalError(first.code, `Nothing was run or allocated. ${facts}`);
    }
    const name = confiner.chooseName();
    const signals = new SignalRelay();
    confiner.prepare(name, boundsOf(found.share));

    const ending = await this.admitAndRun(name, found, signals).catch(async (error: unknown) => {
      await this.cleanUp(name, 'the program could not be started');
      throw error;
    });
    if (isRefusal(ending)) {
      await this.cleanUp(name, 'the run was not admitted');
      return ending;
    }
    const { code, signal, placement } = ending;
    const status = signal ? statusOfSignal(signal) : (code ?? 0);
    if (status === 0 && (await confiner.leave(name))) {
      this.messages.warn(
        `${this.request.program[0]} has left processes running. They keep ${name} and stay ` +
          `confined, until they end and the agent frees it. Is it a daemon? ${USE_HOOKS}`,
      );
      return { ok: true, allocation: name, placement, status, freed: false };
    }
    const left = await this.cleanUp(
      name,
      `ended ${signal ? `by ${signal}` : `with status ${status}`}`,
    );
    return { ok: true, allocation: name, placement, status, signal: signal ?? undefined, ...left };
  }

  private async admitAndRun(
    name: string,
    found: Survey,
    signals: SignalRelay,
  ): Promise<Ending | Failure> {
    const { service, confiner } = this.environment;
    const { host, tenant, program } = this.request;
    const answer = await this.admit(name, found, signals.calledOff);
    if (!answer.ok) return signals.early ? { code: null, signal: signals.early } : answer;

    // The partition may have changed during a wait.
    const granted = await service.ask('allocation', { host, tenant, allocation: name });
    const share = await service.ask('tenant', { host, tenant });
    const placement = 'placement' in granted ? granted.placement : {};
    const { context, cpu } = found;
    const available = availablePages(confiner, context.pageSize);
    const short = shortage(placement, { ...context, available });
    if (short) return short;
    const steps = confiner.steps(name, planRun(context, placement, cpu), program);
    for (const warning of warningsOf(context, steps)) this.messages.warn(warning);

    if (signals.early) return { code: null, signal: signals.early };
    confiner.prepare(name, boundsOf(share));
    const variables = Object.entries(process.env).filter(([key]) => !CREDENTIALS.includes(key));
    const { child, exit } = await confiner.start(name, steps, Object.fromEntries(variables));
    signals.passTo(child);
    return { ...(await exit), placement };
  }

  private async admit(name: string, found: Survey, signal: AbortSignal): Promise<Answer> {
    const { service } = this.environment;
    const { thread, plain, held } = commandsFor(this.request, name, found);
    const created = await service.execute(thread);
    if (!created.ok) return created;
    const fitting = await firstThatFits(held, trialOn(service));
    if (!fitting) return deny(service, plain, held.at(-1) ?? plain);
    // Another may take the room between the trial and the request.
    const allocate = { ...fitting, wait: plain.wait };
    if (!allocate.wait) return service.execute(allocate);
    return allocateAndWait(service, allocate, {
      timeoutSeconds: this.request.timeout,
      signal,
      onQueued: () => this.messages.note(`Waiting for room for ${name}…`),
    });
  }

  /** The ledger gives the memory away only once the kernel has it back. */
  private async cleanUp(
    name: string,
    reason: string,
  ): Promise<Pick<RunOutcome, 'freed' | 'memoryKill'>> {
    const { service, confiner } = this.environment;
    const { host, tenant } = this.request;
    const finished = await confiner.finish(name).catch(refusalOf);
    const memoryKill = isRefusal(finished) ? undefined : finished.memoryKill;
    const why = memoryKill ? 'the kernel stopped it for memory' : reason;
    if (!isRefusal(finished) && finished.leftBytes > 0) {
      this.messages.warn(
        `It has left ${formatBytes(finished.leftBytes)} in tmpfs, which ${name} keeps until the files ` +
          `are deleted. With no agent here, then run "domainset free ${host} ${tenant} ${name}".`,
      );
      return { memoryKill, freed: false };
    }
    const fault = isRefusal(finished)
      ? finished
      : await release(service, { host, tenant, name }, why);
    if (fault) {
      this.messages.warn(
        `${name} may still be allocated. ${fault.message} The host's agent will reclaim it. ` +
          `Without one, run "domainset free ${host} ${tenant} ${name}".`,
      );
    }
    return { memoryKill, freed: !fault };
  }
}

export function warningsOf({ domainset }: TenantContext, { warnings }: Steps): readonly string[] {
  if (!domainset.weights) return warnings;
  return ['Linux keeps its weights for the whole machine, so a run is spread evenly.', ...warnings];
}
