import { DamagedStreamError } from '@domainset/event-store';
import { faultOf, type HostFault } from '@domainset/projections';

/** Why an answer is partial or may be wrong, from this revision of this host on. */
export interface Doubt extends HostFault {
  /** Its log is damaged, or has events that are dated in the future. */
  readonly kind: 'damaged' | 'postdated';
}

export type OnDoubt = (doubt: Doubt) => void;

/** What is added to an answer that is an object, if there are doubts about it. */
export interface Doubted {
  readonly doubts?: readonly Doubt[];
}

export function damaged(fault: HostFault, effect = `This answer leaves ${fault.host} out.`): Doubt {
  return { kind: 'damaged', ...fault, message: `${effect} ${fault.message}` };
}

export function postdated(host: string, revision: number, time: string, effect: string): Doubt {
  const message =
    `Revision ${revision} of ${host} is dated ${time}, which is in the future. ${effect} ` +
    'Check the clocks of this machine and of the one that wrote it.';
  return { kind: 'postdated', host, revision, message };
}

/** Awaits one host's part of an answer. In a query of the fleet, damage becomes a doubt. */
export async function unlessDamaged<Value>(
  { host, context }: { readonly host?: string; readonly context: { readonly onDoubt?: OnDoubt } },
  part: Promise<Value>,
): Promise<Value | undefined> {
  try {
    return await part;
  } catch (error) {
    if (host !== undefined || !(error instanceof DamagedStreamError)) throw error;
    context.onDoubt?.(damaged(faultOf(error)));
    return undefined;
  }
}

/** The doubts of one query: one of each kind for each host that its caller may know of. */
export class Doubts {
  private readonly noted = new Set<string>();
  private readonly reported: Doubt[] = [];
  private reporting: Promise<void> = Promise.resolve();

  constructor(
    private readonly mayKnow: (doubt: Doubt) => Promise<boolean>,
    private readonly listener?: OnDoubt,
  ) {}

  readonly note: OnDoubt = (doubt) => {
    const key = `${doubt.kind} ${doubt.host}`;
    if (this.noted.has(key)) return;
    this.noted.add(key);
    this.reporting = this.reporting.then(async () => {
      if (!(await this.mayKnow(doubt))) return;
      this.reported.push(doubt);
      this.listener?.(doubt);
    });
    // A streamed answer notes doubts after `attachTo` has returned, when nothing awaits this.
    this.reporting.catch(() => undefined);
  };

  /** Settles only once the listener has had every doubt, even if the query was refused. */
  async attachTo<Answer>(answering: Promise<Answer>): Promise<Answer> {
    const answer = await answering.finally(() => this.reporting);
    const isPlain = typeof answer === 'object' && answer !== null && !Array.isArray(answer);
    return isPlain && this.reported.length > 0 ? { ...answer, doubts: this.reported } : answer;
  }
}
