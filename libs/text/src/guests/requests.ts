import {
  type Allocate,
  type Amount,
  exactBytes,
  formatIdList,
  type Terms,
  type Transact,
} from '@domainset/domain';
import type { Guest, GuestCell, GuestMode } from './guest.js';

/** A request's size and terms. A guest needs one or several, all on one host at once. */
export interface Part extends Terms {
  readonly size: Amount;
}

/** Terms for cells that the guest does not bind to host nodes. The page size is always the guest's. */
export interface OpenTerms extends Omit<Terms, 'hugePages'> {
  /** How many domains there are to choose from, if that is known. */
  readonly domains?: number;
}

const POLICIES: Readonly<Record<GuestMode, string>> = {
  strict: 'first-touch',
  preferred: 'prefer',
  interleave: 'interleave',
};
const LONGEST_NAME = 63;

/**
 * What a guest needs. Cells that name host nodes go there, and come first, the narrowest ahead, so
 * that a cell with a choice never takes the room of one with none.
 */
export function partsOfGuest({ cells }: Pick<Guest, 'cells'>, open: OpenTerms = {}): Part[] {
  const width = ({ hostNodes = [], mode }: GuestCell): number =>
    mode === 'preferred' ? Number.MAX_SAFE_INTEGER : hostNodes.length;
  const bound = cells.filter(({ hostNodes }) => hostNodes).sort((a, b) => width(a) - width(b));
  const unbound = cells.filter(({ hostNodes }) => !hostNodes);
  return [
    ...groups(bound, (cell) => `${domainsetOf(cell)} ${cell.pageSize}`).map((group) =>
      partOf(group, { domainset: domainsetOf(group[0]) }),
    ),
    ...groups(unbound, ({ pageSize }) => `${pageSize}`).flatMap((group) =>
      openParts(group, open, cells.length > 1),
    ),
  ];
}

/** One Allocate, or a Transact of several, whose names end in `.0`, `.1` and so on. */
export function allocateParts(
  request: Omit<Allocate, 'type' | keyof Part>,
  parts: readonly Part[],
): Allocate | Transact {
  const [only] = parts;
  if (only && parts.length === 1) return { type: 'Allocate', ...request, ...only };
  const { reason, requestId, allocation: name, ...shared } = request;
  const steps = parts.map((part, index): Allocate => {
    const suffix = `.${index}`;
    const allocation = name && name.slice(0, LONGEST_NAME - suffix.length) + suffix;
    return { type: 'Allocate', ...shared, allocation, ...part };
  });
  return { type: 'Transact', host: request.host, reason, requestId, steps };
}

type Group = readonly [GuestCell, ...GuestCell[]];

/** A guest treats each of its cells as local memory, so each must lie wholly on one domain. */
function openParts(group: Group, open: OpenTerms, hasCells: boolean): Part[] {
  const [first] = group;
  const { domainset = domainsetOf(first), cells, choose, domains = Infinity } = open;
  if (cells !== undefined || !hasCells || first.mode === 'interleave') {
    return [partOf(group, { domainset, cells, choose: cells === undefined ? undefined : choose })];
  }
  return group.length <= domains && group.every(({ bytes }) => bytes === first.bytes)
    ? [partOf(group, { domainset, cells: group.length, choose })]
    : group
        .toSorted((a, b) => b.bytes - a.bytes)
        .map((cell) => partOf([cell], { domainset, cells: 1, choose }));
}

function partOf(group: Group, terms: Terms): Part {
  const [{ pageSize }] = group;
  const unit = pageSize ?? 1;
  const size = group.reduce((sum, { bytes }) => sum + Math.ceil(bytes / unit) * unit, 0);
  const hugePages = pageSize === undefined ? undefined : exactBytes(pageSize);
  return { size: exactBytes(size), ...terms, hugePages };
}

function domainsetOf({ hostNodes, mode = 'strict' }: GuestCell): string | undefined {
  if (hostNodes) return `${POLICIES[mode]}:${formatIdList(hostNodes)}`;
  return mode === 'interleave' ? mode : undefined;
}

function groups(cells: readonly GuestCell[], keyOf: (cell: GuestCell) => string): Group[] {
  const found = new Map<string, [GuestCell, ...GuestCell[]]>();
  for (const cell of cells) {
    const group = found.get(keyOf(cell));
    if (group) group.push(cell);
    else found.set(keyOf(cell), [cell]);
  }
  return [...found.values()];
}
