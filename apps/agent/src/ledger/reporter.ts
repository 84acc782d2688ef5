import {
  type Account,
  DEFAULT_TOLERANCE,
  discrepanciesOf,
  type Uncovered,
} from '@domainset/analysis';
import type { HostView } from '@domainset/application';
import {
  amountsOf,
  LIMITS,
  NO_PAGES,
  orThrow,
  pagesOn,
  type Pool,
  type PoolCounts,
  poolsOf,
  type RecordUsage,
  storable,
  toPages,
  totalPages,
  type Unmatched,
} from '@domainset/domain';
import { TokenBucket } from '../token-bucket.js';
import type { Plan } from '../decision/decide.js';
import type { LedgerView } from '../decision/snapshot.js';

export interface Cadence {
  /** In seconds: between two looks, and the longest between two reports. */
  readonly interval: number;
  readonly heartbeat: number;
  /** The least change on a domain that is worth an event. */
  readonly threshold: string;
  /** With false, memory that no grant covers takes no room in the ledger. */
  readonly outside?: boolean;
}

export interface Report {
  readonly command: RecordUsage;
  readonly usage: ReadonlyMap<string, PoolCounts>;
  readonly outside: PoolCounts;
  /** What drift would find in it, in a form that can be compared. */
  readonly verdict: string;
  readonly noticed: string;
  readonly madeAt: number;
}

/** The threshold is relative, because a large workload's use varies by more than any fixed amount. */
const CHANGE_SHARE = 0.05;
/** Of a domain's free memory, the most that outside use may take without the ledger's knowing. */
const ROOM_SHARE = 0.1;
const REPORTS = { burst: 20, everySeconds: 60 };
/** A report names those that stand furthest beyond their grants. The recording has them all. */
const MOST_NAMED = { owned: 100, unowned: 16 };

/** Decides when real use is worth an event, since the log keeps every one for good. */
export class Reporter {
  private readonly bucket = new TokenBucket(REPORTS);
  /** So that changes in use never hold back the news that a workload is unprotected. */
  private readonly noticeBucket = new TokenBucket(REPORTS);
  private last?: Report;

  constructor(private readonly cadence: Cadence) {}

  /** The report to make now, if one is due or the plan needs one. */
  due(
    ledger: LedgerView,
    { account, notices, actions }: Plan,
    unmatched: readonly Unmatched[],
  ): Report | undefined {
    const { view, pageSize } = ledger;
    const { heartbeat, interval } = this.cadence;
    const { last } = this;
    const madeAt = performance.now();
    const isNeeded = actions.some(({ type }) => type === 'report');
    const isFresh = !isNeeded && last !== undefined && madeAt - last.madeAt < heartbeat * 1000;
    const noticed = notices.map(({ kind, workload }) => `${kind} ${workload}`).join();
    const bucket = noticed === (last?.noticed ?? '') ? this.bucket : this.noticeBucket;
    if (isFresh && bucket.isEmpty) return undefined;

    const holdings = new Map(view.tenants.map((share) => [share.tenant, share]));
    const usage = new Map(
      [...account.usage].filter(
        ([tenant, pages]) => totalPages(pages) + (holdings.get(tenant)?.pages ?? 0) > 0,
      ),
    );
    const outside = this.cadence.outside === false ? NO_PAGES : account.outside;
    const tolerance = orThrow(toPages(DEFAULT_TOLERANCE, pageSize));
    const named = worthNaming(account, ledger, tolerance);
    const verdict = [
      ...[...usage].flatMap(([tenant, pages]) =>
        discrepanciesOf(pages, holdings.get(tenant), tolerance).map(
          ({ kind }) => `${tenant} ${kind}`,
        ),
      ),
      ...named.flatMap(({ tenant, workload }) => (tenant === undefined ? [] : workload)),
      ...notices.map(({ kind, workload, remedy = '' }) => `${kind} ${workload} ${remedy}`),
      ...unmatched.map(({ tenant, pattern }) => `${tenant} unmatched ${pattern}`),
    ]
      .sort()
      .join();
    if (isFresh && verdict === last.verdict && !this.hasMoved(view, last, { usage, outside }))
      return undefined;

    const command: RecordUsage = {
      type: 'RecordUsage',
      host: view.host,
      usage: Object.fromEntries([...usage].map(([tenant, pages]) => [tenant, amountsOf(pages)])),
      ...(totalPages(outside) > 0 && { outside: amountsOf(outside) }),
      ...(named.length > 0 && {
        workloads: Object.fromEntries(
          named.map(({ workload, use }) => [
            storable(workload, LIMITS.workloadLength),
            amountsOf(use),
          ]),
        ),
      }),
      ...(unmatched.length > 0 && { unmatched }),
      ...(notices.length > 0 && { notices }),
      // One heartbeat may be lost before anyone is alarmed.
      validForSeconds: Math.ceil(2 * Math.max(heartbeat, interval) + interval),
    };
    if (!isNeeded) bucket.take();
    return { command, usage, outside, verdict, noticed, madeAt };
  }

  recorded(report: Report): void {
    this.last = report;
  }

  /** Outside use is set against the ledger's own figure, which others' commands also change. */
  private hasMoved(view: HostView, last: Report, now: Pick<Report, 'usage' | 'outside'>): boolean {
    const threshold = orThrow(toPages(this.cadence.threshold, view.pageSize));
    const differ = (was: PoolCounts, is: PoolCounts, most: (pool: Pool) => number): boolean =>
      poolsOf({ ...was, ...is }).some((pool) => {
        const slack = Math.min(pagesOn(was, pool) * CHANGE_SHARE, most(pool));
        // Huge pages do not vary like that, and one may be all that a request lacks.
        const least = typeof pool === 'number' ? Math.max(threshold, slack) : 0;
        return Math.abs(pagesOn(is, pool) - pagesOn(was, pool)) > least;
      });
    const roomIn = (pool: Pool): number =>
      ROOM_SHARE * (view.domains.find(({ id }) => id === pool)?.free ?? Infinity);
    return (
      differ(view.observation?.outside ?? NO_PAGES, now.outside, roomIn) ||
      [...last.usage.keys(), ...now.usage.keys()].some((tenant) =>
        differ(last.usage.get(tenant) ?? {}, now.usage.get(tenant) ?? {}, () => Infinity),
      )
    );
  }
}

/**
 * The ledger lets the tenant whose rule matches a named workload count that memory as its room. So
 * one is not named if it really is another's, as by an adoption or by `--observe`.
 */
function worthNaming(
  { uncovered }: Account,
  { ruleFor }: LedgerView,
  tolerance: number,
): Uncovered[] {
  const largest = uncovered
    .filter(({ excess }) => totalPages(excess) > tolerance)
    .filter(({ workload, tenant }) => (ruleFor(workload)?.tenant ?? tenant) === tenant)
    .sort((a, b) => totalPages(b.excess) - totalPages(a.excess));
  return [
    ...largest.filter(({ tenant }) => tenant !== undefined).slice(0, MOST_NAMED.owned),
    ...largest.filter(({ tenant }) => tenant === undefined).slice(0, MOST_NAMED.unowned),
  ];
}
