import type { Demand } from '../../placement/demand.js';
import { distancesOn } from '../domains.js';
import { domainOfCpu, type Governance } from '../governance.js';
import { unitOf } from '../room.js';
import { defaultStride, type Host, type Request, type Tenant } from '../state.js';

/** Everything that the allocator needs to know of a request, under today's policies. */
export function demandOf(
  host: Host,
  tenant: Tenant,
  request: Request,
  { domainset, cursor }: Governance,
): Demand {
  const object = request.object === undefined ? undefined : tenant.objects.get(request.object);
  return {
    domainset,
    cursor,
    offset: request.offset,
    pages: request.pages,
    local: domainOfCpu(host, request.cpu ?? tenant.threads.get(request.thread)?.cpu),
    stride: object?.stride ?? defaultStride(host.pageSize),
    color: object?.color ?? request.color,
    unit: request.hugePages && unitOf(host, request),
    cells: request.cells,
    choose: request.choose,
    fallback: host.settings.fallback,
    distance: distancesOn(host),
  };
}
