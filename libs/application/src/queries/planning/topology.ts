import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { orThrow } from '@domainset/domain';
import { MAX_TOPOLOGY_BYTES, parseTopology, type Topology } from '@domainset/text';
import { text } from '../../shapes/rule.js';
import { Required } from '../../shapes/shape.js';
import { Read } from '../read.js';

/** Reads a pasted description of a machine into the domains that RegisterHost takes. */
export class TopologyQuery extends Read<Topology> {
  @Required(text(MAX_TOPOLOGY_BYTES), 'numactl -H, hwloc XML, FreeBSD sysctl output, YAML or JSON.')
  text!: string;
}

@QueryHandler(TopologyQuery)
export class TopologyHandler implements IQueryHandler<TopologyQuery> {
  async execute(query: TopologyQuery): Promise<Topology> {
    return orThrow(await parseTopology(new TextEncoder().encode(query.text), 'The topology'));
  }
}
