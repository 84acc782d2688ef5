import type { OnTenant } from '../../commands.js';
import { LIMITS } from '../../limits.js';
import { pagesIn } from '../../placement/layout.js';
import { isRefusal, type Refusal, refuse, within } from '../../refusal.js';
import { formatPages } from '../../values/amount.js';
import { addPages, NO_PAGES, type PageCounts, totalPages } from '../../values/page-counts.js';
import { overlapOf, type PageRange } from '../../values/page-range.js';
import { type Portion, portionToPages } from '../../values/portion.js';
import type { HostEvent } from '../events.js';
import { piecesWithout } from '../evolve/allocations.js';
import { findRequest } from '../lookup.js';
import { unitOf } from '../room.js';
import { type Allocation, heldRanges, type Host, type Tenant } from '../state.js';
import type { Outcome } from './outcome.js';

export interface Free extends OnTenant<'Free'> {
  readonly allocation: string;
  /** From the allocation's start. */
  readonly offset?: Portion;
  readonly size?: Portion;
  /** Refuse if it was queued or granted after this revision, as the name may have been reused. */
  readonly asOf?: number;
}

export function free(host: Host, tenant: Tenant, command: Free): Outcome {
  const found = findRequest(tenant, command.allocation);
  if (isRefusal(found)) return found;
  const since = 'queuedAt' in found ? found.queuedAt : found.grantedAt;
  if (since > (command.asOf ?? since)) {
    const fact = `${found.allocation} was queued or granted at revision ${since}, after ${command.asOf}`;
    return refuse('ENOENT', `${fact}, so it may be another request. Look at it again.`);
  }
  const names = { tenant: tenant.name, allocation: found.allocation };
  const whole = command.offset === undefined && command.size === undefined;
  if ('queuedAt' in found) {
    return whole
      ? [{ type: 'AllocationCancelled', data: names }]
      : refuse('EINVAL', `${found.allocation} is still queued. Free it whole to cancel it.`);
  }
  if (whole) {
    return [freeWhole(tenant.name, found)];
  }

  if (found.instance !== undefined || found.pending) {
    const remedy = 'Resize it, which lowers its limit first.';
    return refuse('EBUSY', `A workload is running on all of ${found.allocation}. ${remedy}`);
  }
  const range = readPart(host, found, command);
  if (isRefusal(range)) return range;
  const freed = heldPagesIn(found, range);
  if (totalPages(freed) === 0) return [];
  const left = heldRanges({ pieces: piecesWithout(found.pieces, range) }).length;
  if (left > LIMITS.extentsPerAllocation) {
    return refuse(
      'E2BIG',
      `That would leave ${found.allocation} in more than ${LIMITS.extentsPerAllocation} pieces. ` +
        'Free a range that touches an end or a hole.',
    );
  }
  const { hugePages } = found;
  return [
    { type: 'PagesFreed', data: { ...names, ...range, hugePages, freed, ended: left === 0 } },
  ];
}

export function freeWhole(tenant: string, held: Allocation, expired?: true): HostEvent {
  const { allocation, offset, pages, hugePages, placement: freed } = held;
  const data = { tenant, allocation, offset, pages, hugePages, freed, ended: true, expired };
  return { type: 'PagesFreed', data };
}

/** The pages that an allocation still holds in a range of its object. */
export function heldPagesIn(allocation: Allocation, range: PageRange): PageCounts {
  let pages = NO_PAGES;
  for (const { layout, held } of allocation.pieces) {
    for (const each of held) {
      const overlap = overlapOf(each, range);
      if (overlap) pages = addPages(pages, pagesIn(layout, overlap));
    }
  }
  return pages;
}

function readPart(host: Host, allocation: Allocation, command: Free): PageRange | Refusal {
  const { pageSize } = host;
  const read = (part: Portion): number | Refusal =>
    portionToPages(part, pageSize, allocation.pages);
  const start = read(command.offset ?? '0pages');
  if (isRefusal(start)) return within('offset', start);
  const rest = allocation.pages - start;
  const pages = command.size === undefined ? rest : read(command.size);
  if (isRefusal(pages)) return within('size', pages);
  const unit = unitOf(host, allocation);
  if (start % unit !== 0 || pages % unit !== 0) {
    const size = formatPages(unit, pageSize);
    return refuse(
      'EINVAL',
      `${allocation.allocation} is made of ${size} huge pages, which are freed whole. Give an offset and a size that are multiples of ${size}.`,
    );
  }
  if (pages > 0 && pages <= rest) return { offset: allocation.offset + start, pages };
  return refuse(
    'EINVAL',
    `${allocation.allocation} spans pages 0-${allocation.pages - 1}. ` +
      'Give an offset and a size that cover at least one page and stay within them.',
  );
}
