import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { pictureOfTenant } from '@domainset/domain';
import { At, Host, Read, TenantFilter } from '../../common/read.js';
import { EVERYONE } from '../../common/roles.js';
import type { RecordedMoment } from '../recording-reader.js';
import { Recordings } from './recordings.js';

export interface RecordedPicture extends RecordedMoment {
  readonly host: string;
  /** The moment that was asked about. */
  readonly at: string;
}

/** With no moment it gives the last picture, however old, and the gap since if there is one. */
export class PictureQuery extends Read<RecordedPicture> {
  static readonly id = 'picture';
  static readonly summary = "Show who really held a host's memory, from its recording";
  static readonly route = 'GET /v1/hosts/{host}/picture';
  static readonly roles = EVERYONE;

  @Host() host!: string;
  @TenantFilter() tenant?: string;
  @At() at?: string;
}

@QueryHandler(PictureQuery)
export class PictureHandler implements IQueryHandler<PictureQuery> {
  constructor(@Inject(Recordings) private readonly recordings: Recordings) {}

  async execute(query: PictureQuery): Promise<RecordedPicture> {
    const { host, tenant } = query;
    const reader = await this.recordings.reader(query);
    const { picture, ...moment } = await this.recordings.moment(query, reader);
    const seen = picture && tenant !== undefined ? pictureOfTenant(picture, tenant) : picture;
    return { host, ...moment, picture: seen };
  }
}
