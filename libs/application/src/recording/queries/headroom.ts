import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { type Headroom, leastHeadroom } from '@domainset/analysis';
import { availableBytes, type Gap } from '@domainset/domain';
import { At, HostFilter, Read } from '../../common/read.js';
import { OPERATORS } from '../../common/roles.js';
import { Recordings } from './recordings.js';

/** In bytes. Beside a gap, the figures are the last known. */
export interface HostHeadroom {
  readonly host: string;
  readonly gap?: Gap;
  readonly domains: readonly { id: number; size: number; headroom: number }[];
  /** Of the sets of domains that can run out, the one that is nearest to it. */
  readonly least?: Headroom;
}

export class HeadroomQuery extends Read<HostHeadroom[]> {
  static readonly id = 'headroom';
  static readonly summary = 'Show what is really left on each host that has a recording';
  static readonly route = 'GET /v1/headroom';
  static readonly roles = OPERATORS;

  @HostFilter() host?: string;
  @At() at?: string;
}

@QueryHandler(HeadroomQuery)
export class HeadroomHandler implements IQueryHandler<HeadroomQuery> {
  constructor(@Inject(Recordings) private readonly recordings: Recordings) {}

  execute(query: HeadroomQuery): Promise<HostHeadroom[]> {
    return this.recordings.acrossFleet(query, async (of, reader) => {
      const { picture, gap } = await this.recordings.moment(of, reader);
      const domains = (picture?.domains ?? []).map((each) => ({
        id: each.id,
        size: each.bytes,
        headroom: availableBytes(each),
      }));
      return { host: of.host, gap, domains, least: picture && leastHeadroom(picture) };
    });
  }
}
