import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { orThrow } from '@domainset/domain';
import {
  MAX_TOPOLOGY_BYTES,
  parseTopology,
  type Topology,
  TOPOLOGY_SOURCES,
} from '@domainset/text';
import { Read } from '../../../common/read.js';
import { ADMIN } from '../../../common/roles.js';
import { text } from '../../../shapes/rule.js';
import { Required } from '../../../shapes/shape.js';

/** Reads a pasted description of a machine into the domains that RegisterHost takes. */
export class TopologyQuery extends Read<Topology> {
  static readonly id = 'topology';
  static readonly summary = 'Read the domains of a machine from pasted text';
  static readonly route = 'POST /v1/topology';
  static readonly roles = ADMIN;

  @Required(text(MAX_TOPOLOGY_BYTES), `One of ${TOPOLOGY_SOURCES}.`)
  text!: string;
}

@QueryHandler(TopologyQuery)
export class TopologyHandler implements IQueryHandler<TopologyQuery> {
  async execute(query: TopologyQuery): Promise<Topology> {
    return orThrow(await parseTopology(new TextEncoder().encode(query.text), 'The topology'));
  }
}
