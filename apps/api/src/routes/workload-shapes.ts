import {
  AMOUNT,
  DOMAINSET,
  integer,
  NAME,
  Optional,
  Required,
  text,
  WORKLOAD,
} from '@domainset/application';
import type { MoveRequest, ResizeRequest } from '@domainset/client';
import { LIMITS } from '@domainset/domain';

/** Under the minute after which proxies commonly cut off a silent request. */
export const LONGEST_WAIT_SECONDS = 50;

class OnWorkload {
  @Required(NAME, 'The name of the host.') host!: string;
  @Required(WORKLOAD, 'A name that top prints or, with tenant, that of an allocation.')
  workload!: string;
  @Optional(NAME, 'Whose it is.') tenant?: string;
  @Optional(text(LIMITS.reasonLength), 'Why, for the audit trail.') reason?: string;
  @Optional(
    integer(0, LONGEST_WAIT_SECONDS),
    `Seconds to wait for the agent; ${LONGEST_WAIT_SECONDS} by default.`,
  )
  timeout?: number;
}

export class ResizeWorkload extends OnWorkload implements ResizeRequest {
  @Required(AMOUNT, 'Its new size, such as "6GiB".') size!: string;
}

export class MoveWorkload extends OnWorkload implements MoveRequest {
  @Required(DOMAINSET, 'Where to, within the partition, such as "1".') to!: string;
}
