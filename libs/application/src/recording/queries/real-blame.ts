import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  growthOf,
  heldIn,
  type Holder,
  holdingsOf,
  isoTime,
  PictureWindow,
} from '@domainset/analysis';
import { availableBytes, domainOfPool, type Gap, type Pool } from '@domainset/domain';
import { At, Host, Read, TenantFilter } from '../../common/read.js';
import { OPERATORS } from '../../common/roles.js';
import { Moments } from '../../ledger/queries/moments.js';
import { integer } from '../../shapes/rule.js';
import { DOMAIN_ID } from '../../shapes/rules.js';
import { Optional, Required } from '../../shapes/shape.js';
import { visitPeriod } from '../visit-period.js';
import { noDomain, Recordings } from './recordings.js';

export interface RealBlame {
  readonly host: string;
  readonly domain: number;
  /** Growth is over the hour from `from` to `at`. */
  readonly from: string;
  readonly at: string;
  /** Its size, and what the kernel could still give of it in ordinary pages. */
  readonly bytes: number;
  readonly available: number;
  /** The largest first, huge pages included. */
  readonly holders: readonly Holder[];
  /** How many smaller ones are left out. */
  readonly omitted: number;
  readonly gaps: readonly Gap[];
}

const HOUR_MS = 3_600_000;
const DEFAULT_TOP = 20;

export class RealBlameQuery extends Read<RealBlame> {
  static readonly id = 'realBlame';
  static readonly summary = 'List the workloads that really fill a domain, against their grants';
  static readonly route = 'GET /v1/hosts/{host}/real-blame';
  static readonly roles = OPERATORS;

  @Host() host!: string;
  @Required(DOMAIN_ID, 'The id of the domain.') domain!: number;
  @TenantFilter() tenant?: string;
  @At() at?: string;
  @Optional(integer(1, 1_000), `The most workloads; ${DEFAULT_TOP} by default.`) top?: number;
}

@QueryHandler(RealBlameQuery)
export class RealBlameHandler implements IQueryHandler<RealBlameQuery> {
  constructor(
    @Inject(Recordings) private readonly recordings: Recordings,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  async execute(query: RealBlameQuery): Promise<RealBlame> {
    const { host, context, domain, tenant, top = DEFAULT_TOP } = query;
    const reader = await this.recordings.reader(query);
    const at = await this.recordings.time(query, query.at);
    const { picture } = await this.recordings.pictureAt({ host, context }, reader, at);
    const found = picture.domains.find(({ id }) => id === domain);
    if (!found) throw noDomain(host, domain);

    const from = isoTime(Math.max(Date.parse(at) - HOUR_MS, Date.parse(reader.start)));
    const window = new PictureWindow(Date.parse(from));
    const gaps = await visitPeriod(reader, { from, to: at, signal: context.signal }, window);
    const { state } = await this.moments.replayed({ host, context, at: query.at });
    const onDomain = (pool: Pool): boolean => domainOfPool(pool) === domain;
    const holdings = holdingsOf(picture.workloads, state, onDomain).filter(
      (each) => each.held > 0 && (tenant ?? each.tenant) === each.tenant,
    );
    const holders = holdings.slice(0, top).map((holding) => ({
      ...holding,
      ...growthOf(window.timeline, holding.workload, (each) => heldIn(each, onDomain)),
    }));
    const room = { bytes: found.bytes, available: availableBytes(found) };
    return {
      host,
      domain,
      from,
      at,
      ...room,
      holders,
      omitted: holdings.length - holders.length,
      gaps,
    };
  }
}
