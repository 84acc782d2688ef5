import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  fitOn,
  type FitStrategy,
  type HostFit,
  type HostMisfit,
  type Part,
  STRATEGIES,
} from '@domainset/analysis';
import { type Choice, LIMITS, RefusalError, toPages } from '@domainset/domain';
import type { HostView } from '@domainset/projections';
import { onlyTenantOf } from '../../../common/caller.js';
import { At, Read, Tenant } from '../../../common/read.js';
import { ALL_BUT_AGENTS } from '../../../common/roles.js';
import { expected } from '../../../shapes/expected.js';
import { AMOUNT, listOf, oneOf, text } from '../../../shapes/rule.js';
import { nested, Optional, parsedBy, readValue, Required } from '../../../shapes/shape.js';
import { TERMS } from '../../../shapes/terms.js';
import { Moments } from '../moments.js';
import { CandidateHosts } from './candidate-hosts.js';
import { RequestFinder } from './request-finder.js';

const MOST_PARTS = 64;

class PartShape implements Part {
  @Required(AMOUNT, 'How much, such as "4GiB".') size!: string;
  @TERMS.domainset domainset?: string;
  @TERMS.hugePages hugePages?: string;
  @TERMS.cells cells?: number;
  @TERMS.choose choose?: Choice;
}

const PART_LIST = listOf(nested(PartShape), 1, MOST_PARTS);

/** A query string carries the list as JSON. */
const PARTS = parsedBy<Part[]>(
  { type: 'string', example: '[{"size":"4GiB","cells":1}]' },
  (given) => {
    try {
      return readValue(PART_LIST, typeof given === 'string' ? JSON.parse(given) : given);
    } catch {
      return expected('a list in JSON, such as [{"size":"4GiB","cells":1}]', given);
    }
  },
);

export interface Fit {
  readonly tenant: string;
  /** Of several parts, each one's, joined by `+`. */
  readonly size: string;
  readonly strategy: FitStrategy;
  /** The hosts that would grant it, best first. */
  readonly fits: readonly HostFit[];
  /** The hosts that would refuse it, the nearest miss first. */
  readonly refusals: readonly HostMisfit[];
  /** The largest request that any host would grant. Absent if none has room. */
  readonly largest?: { readonly host: string; readonly pages: number; readonly pageSize: number };
  /** With `requestId`: the hosts on which the caller has already used it, earliest first. */
  readonly decidedOn?: readonly string[];
}

/** Where in the fleet a request from a tenant's main thread would be granted. */
export class FitQuery extends Read<Fit> {
  static readonly id = 'fit';
  static readonly summary = 'Rank the hosts that have room for a request';
  static readonly route = 'GET /v1/fit';
  /** It compares hosts, and an agent has only one. */
  static readonly roles = ALL_BUT_AGENTS;

  @Tenant() tenant!: string;
  @Optional(AMOUNT, 'How much, such as "4GiB".') size?: string;
  @TERMS.domainset domainset?: string;
  @TERMS.hugePages hugePages?: string;
  @TERMS.cells cells?: number;
  @TERMS.choose choose?: Choice;
  @Optional(PARTS, 'In place of those five: several requests that one host must grant together.')
  parts?: Part[];
  @Optional(oneOf(STRATEGIES), 'Rank the fullest host first (pack, the default), or the emptiest.')
  strategy?: FitStrategy;
  @Optional(text(LIMITS.requestIdLength, 1), 'Also find the hosts that have decided this request.')
  requestId?: string;
  @At() at?: string;
}

@QueryHandler(FitQuery)
export class FitHandler implements IQueryHandler<FitQuery> {
  constructor(
    @Inject(CandidateHosts) private readonly candidates: CandidateHosts,
    @Inject(RequestFinder) private readonly requests: RequestFinder,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  async execute(query: FitQuery): Promise<Fit> {
    const { tenant, strategy = 'pack', requestId, at, context } = query;
    const parts = partsOf(query);
    const views = await this.moments.everyHost({ at, context });
    const verdicts = await this.verdicts(query, parts, views);
    const byLargest = verdicts.toSorted((a, b) => b.largest * b.pageSize - a.largest * a.pageSize);
    const [roomiest] = byLargest;
    return {
      tenant,
      size: parts.map(({ size }) => size).join(' + '),
      strategy,
      fits: verdicts.filter((verdict) => 'placement' in verdict).sort(rankingOf(strategy)),
      refusals: byLargest.filter((verdict) => 'code' in verdict),
      largest: roomiest?.largest
        ? { host: roomiest.host, pages: roomiest.largest, pageSize: roomiest.pageSize }
        : undefined,
      // Asked after the views, so that a decision which they already reflect is never missed.
      decidedOn:
        requestId === undefined
          ? undefined
          : await this.requests.hostsOf(requestId, views, context),
    };
  }

  /** In order of name. A tenant sees only the hosts that admit it. */
  private async verdicts(
    { tenant, at, context }: FitQuery,
    parts: readonly Part[],
    views: readonly HostView[],
  ): Promise<(HostFit | HostMisfit)[]> {
    const admitting = views.filter((view) => view.tenants.some((each) => each.tenant === tenant));
    // `views` refuses a tenant that no host knows, and suggests a name if the caller may see one.
    if (admitting.length === 0) await this.moments.views({ context, tenant, at });
    const isConfined = onlyTenantOf(context.caller) !== undefined;
    const shown = isConfined ? admitting : views.filter(({ status }) => status === 'active');
    const time = await this.moments.clock(at);
    const request = { tenant, parts, time };
    return this.candidates.map(shown, new Set([tenant]), { ...context, time }, (host) =>
      fitOn(host, request),
    );
  }
}

function partsOf({ parts, size, domainset, hugePages, cells, choose }: FitQuery): Part[] {
  if (parts && (size ?? domainset ?? hugePages ?? cells ?? choose) !== undefined) {
    throw new RefusalError(
      'EINVAL',
      'parts: each has its own size and terms. Give none beside it.',
    );
  }
  const all = size === undefined ? parts : [{ size, domainset, hugePages, cells, choose }];
  if (!all) throw new RefusalError('EINVAL', 'size: it is missing. Give one, such as "4GiB".');
  if (all.every((part) => toPages(part.size, LIMITS.largestPageSize) !== 0)) return all;
  throw new RefusalError('EINVAL', 'size: ask for at least one page.');
}

/** Hosts may differ in page size, so they are compared in bytes. */
function rankingOf(strategy: FitStrategy): (a: HostFit, b: HostFit) => number {
  const direction = strategy === 'pack' ? 1 : -1;
  return (a, b) =>
    a.spilled * a.pageSize - b.spilled * b.pageSize ||
    direction * (a.roomLeft * a.pageSize - b.roomLeft * b.pageSize) ||
    a.distance - b.distance;
}
