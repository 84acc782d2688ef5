import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  CrossingDetector,
  type Crossings,
  readCondition,
  type RealCrossing,
} from '@domainset/analysis';
import type { Gap } from '@domainset/domain';
import { Host, Read, TenantFilter } from '../../common/read.js';
import { OPERATORS } from '../../common/roles.js';
import { From, To } from '../../ledger/queries/history/periods.js';
import { AMOUNT } from '../../shapes/rule.js';
import { DOMAIN_ID } from '../../shapes/rules.js';
import { Optional } from '../../shapes/shape.js';
import { visitPeriod } from '../visit-period.js';
import { noDomain, Recordings, unrecorded } from './recordings.js';

export interface RealBisection extends Crossings<RealCrossing> {
  readonly host: string;
  /** In words. */
  readonly condition: string;
  /** The first 1,000 that reach into the period. Nothing is known of the condition in them. */
  readonly gaps: readonly Gap[];
}

export class RealBisectQuery extends Read<RealBisection> {
  static readonly id = 'realBisect';
  static readonly summary = 'Find when real use made a condition true, and who moved then';
  static readonly route = 'GET /v1/hosts/{host}/real-bisect';
  static readonly roles = OPERATORS;

  @Host() host!: string;
  @TenantFilter() tenant?: string;
  @Optional(DOMAIN_ID, 'Only this domain.') domain?: number;
  @Optional(AMOUNT, 'The condition: workloads hold more than this.') usedAbove?: string;
  @Optional(AMOUNT, 'The condition: workloads hold less than this.') usedBelow?: string;
  @Optional(AMOUNT, 'The condition: the kernel could give more than this.') freeAbove?: string;
  @Optional(AMOUNT, 'The condition: the kernel could give less than this.') freeBelow?: string;
  @From() from?: string;
  @To() to?: string;
}

@QueryHandler(RealBisectQuery)
export class RealBisectHandler implements IQueryHandler<RealBisectQuery> {
  constructor(@Inject(Recordings) private readonly recordings: Recordings) {}

  async execute(query: RealBisectQuery): Promise<RealBisection> {
    const { host, domain } = query;
    const condition = readCondition(query);
    const { reader, ...period } = await this.recordings.period(query);
    const detector = new CrossingDetector(condition, query, Date.parse(period.from));
    const gaps = await visitPeriod(reader, period, detector);
    if (!detector.crossings) throw unrecorded(host, 'in that period');
    if (!detector.sawDomain) throw noDomain(host, domain);
    return { host, condition: condition.text, ...detector.crossings, gaps };
  }
}
