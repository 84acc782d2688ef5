import { DEFAULT_TOLERANCE, discrepanciesOf } from '@domainset/analysis';
import type { HostView } from '@domainset/application';
import {
  type AmountsByDomain,
  countPages,
  domainsOf,
  orThrow,
  type PageCounts,
  pagesOn,
  type RecordUsage,
  toPages,
  totalPages,
} from '@domainset/domain';
import type { BytesByDomain, Sample } from '@domainset/machine';

export interface Cadence {
  /** In seconds: between two looks, and the longest between two reports. */
  readonly interval: number;
  readonly heartbeat: number;
  /** The least change on a domain that is worth an event. */
  readonly threshold: string;
}

export interface Report {
  readonly command: RecordUsage;
  readonly usage: ReadonlyMap<string, PageCounts>;
  /** What drift would find in it, in a form that can be compared. */
  readonly verdict: string;
  readonly madeAt: number;
}

/** A large workload breathes by more than any fixed threshold. */
const CHANGE_SHARE = 0.05;

/** Decides when real use is worth an event, since the log keeps every one for good. */
export class Reporter {
  private last?: Report;

  constructor(
    private readonly cadence: Cadence,
    private readonly now: () => number = () => performance.now(),
  ) {}

  /** The report to make of this sample, if one is due. */
  due(view: HostView, sample: Sample): Report | undefined {
    const { host, pageSize } = view;
    const { unmatched } = sample;
    const { heartbeat, interval } = this.cadence;
    const holdings = new Map(view.tenants.map((share) => [share.tenant, share]));
    const entries = [...sample.usage]
      .map(([tenant, bytes]) => [tenant, inPages(bytes, pageSize)] as const)
      .filter(([tenant, pages]) => totalPages(pages) + (holdings.get(tenant)?.pages ?? 0) > 0);
    const usage = new Map(entries);
    const tolerance = orThrow(toPages(DEFAULT_TOLERANCE, pageSize));
    const verdict = entries
      .flatMap(([tenant, pages]) =>
        discrepanciesOf(pages, holdings.get(tenant), tolerance).map(
          ({ kind }) => `${tenant} ${kind}`,
        ),
      )
      .concat(unmatched.map(({ tenant, pattern }) => `${tenant} unmatched ${pattern}`))
      .sort()
      .join();

    const { last } = this;
    const madeAt = this.now();
    const isFresh = last !== undefined && madeAt - last.madeAt < heartbeat * 1000;
    if (isFresh && verdict === last.verdict && !this.hasMoved(last.usage, usage, pageSize)) {
      return undefined;
    }
    const command: RecordUsage = {
      type: 'RecordUsage',
      host,
      usage: Object.fromEntries(entries.map(([tenant, pages]) => [tenant, amountsOf(pages)])),
      ...(unmatched.length > 0 && { unmatched }),
      // One heartbeat may be lost before anyone is alarmed.
      validForSeconds: Math.ceil(2 * Math.max(heartbeat, interval) + interval),
    };
    return { command, usage, verdict, madeAt };
  }

  recorded(report: Report): void {
    this.last = report;
  }

  private hasMoved(before: Report['usage'], after: Report['usage'], pageSize: number): boolean {
    const threshold = orThrow(toPages(this.cadence.threshold, pageSize));
    return [...before.keys(), ...after.keys()].some((tenant) => {
      const [was = {}, is = {}] = [before.get(tenant), after.get(tenant)];
      return domainsOf({ ...was, ...is }).some((id) => {
        const change = Math.abs(pagesOn(is, id) - pagesOn(was, id));
        return change > Math.max(threshold, pagesOn(was, id) * CHANGE_SHARE);
      });
    });
  }
}

function inPages(bytes: BytesByDomain, pageSize: number): PageCounts {
  return countPages(domainsOf(bytes), (id) => Math.round((bytes[id] ?? 0) / pageSize));
}

function amountsOf(pages: PageCounts): AmountsByDomain {
  return Object.fromEntries(domainsOf(pages).map((id) => [id, `${pagesOn(pages, id)}pages`]));
}
