// What a workload asks for under its rule, and the candidates for placing that.
import type { DomainView } from '@domainset/application';
import {
  byDomain,
  domainsetOf,
  exactBytes,
  formatBytes,
  formatIdList,
  nameDomains,
  orThrow,
  pagesOn,
  parseHugePageSize,
  poolOf,
  preferredDomains,
  present,
  shellWord,
  toPages,
  totalPages,
} from '@domainset/domain';
import { managerOf } from '@domainset/machine';
import { type Guest, type GuestCell, type Part, partsOfGuest } from '@domainset/text';
import {
  type Candidate,
  domainsetFor,
  evenCandidates,
  on,
  preferredCandidates,
  sharedCandidates,
  type TenantContext,
} from './candidates.js';
import type { Problem, Snapshot } from './snapshot.js';
import type { RunningWorkload, Workload } from './workload.js';

const MiB = 2 ** 20;
/** A workload is moved unasked only just after its start, or if little of it has to move. */
const UNASKED_MOVE = { withinSeconds: 60, bytes: 256 * MiB };

export function contextOf(name: string, { ledger, movable }: Snapshot): TenantContext {
  const { tenants, domains, pageSize } = ledger.view;
  const { domainset, main, room } = present(
    tenants.find(({ tenant }) => tenant === name),
    name,
  );
  const partition = domainsetOf(domainset);
  return {
    pageSize,
    domains,
    partition,
    domainset: domainsetOf(main.domainset ?? domainset),
    room,
    movable,
  };
}

/** The lesser of its rule's size and its own limit, in bytes. */
export function wantedSize({ policy, record }: Workload): number | undefined {
  const ruled = policy.hugePages === undefined ? policy.size : undefined;
  const size = Math.min(
    ruled === undefined ? Infinity : orThrow(toPages(ruled, 1)),
    record.terms.size ?? Infinity,
  );
  return size < Infinity ? size : undefined;
}

/** The requests as they would be put if the kernel could hold a workload to any grant. */
export function partsOf(workload: Workload, snapshot: Snapshot): Part[] | Problem {
  const { policy, record, kernel } = workload;
  const { guest, domains, fault } = record.terms;
  if (fault !== undefined)
    return { message: fault, remedy: `domainset drift ${snapshot.ledger.view.host}` };
  if (guest) {
    const cells =
      guest.format === 'proxmox'
        ? beforePoolsGrow(guest, snapshot.ledger.view.domains)
        : guest.cells;
    // The guest's cells that name no host node share one cpuset, and so are one request.
    const parts = partsOfGuest(
      { cells: cells.map(bound) },
      { domainset: policy.domainset, cells: 1 },
    );
    return parts.map((part) => ({ ...part, cells: undefined }));
  }
  const { hugePages, cells, choose } = policy;
  const size = record.set?.limit ?? wantedSize(workload);
  if (size === undefined || size >= Number.MAX_SAFE_INTEGER) {
    const held = totalPages(kernel?.held ?? {}) * snapshot.ledger.pageSize;
    const message =
      hugePages === undefined
        ? 'Nothing says how large it is. Give its rule a size, or the workload a memory limit.'
        : 'Its rule sizes only its huge pages. Give the workload a memory limit for the rest.';
    const suggested = exactBytes(Math.ceil((2 * held) / (64 * MiB) + 1) * 64 * MiB);
    return { message, remedy: `domainset resize ${shellWord(record.workload)} ${suggested}` };
  }
  const domainset = policy.domainset ?? (domains && `first-touch:${formatIdList(domains)}`);
  const ordinary = { size: exactBytes(size), domainset, cells, choose };
  return hugePages === undefined
    ? [ordinary]
    : [{ ...ordinary, size: policy.size ?? ordinary.size, hugePages }, ordinary];
}

/** Best first, for a workload that is about to start. */
export function candidatesAtStart(
  { record: { terms }, policy }: Workload,
  parts: readonly Part[],
  whole: TenantContext,
): Candidate[] | Problem {
  // Only a memory policy can keep a workload on movable memory.
  const barred = (terms.takesPolicy ?? terms.hasPolicy) ? [] : (whole.movable ?? []);
  const context = { ...whole, available: Object.fromEntries(barred.map((id) => [id, 0])) };
  const [first] = parts as [Part];
  if (terms.guest && parts.length > 1) return sharedCandidates(parts, context);
  const spreads = terms.guest?.mode === 'interleave' ? 'gladly' : terms.takesPolicy && 'if it must';
  const preference = { interleaves: spreads || 'never' } as const;
  const part = { ...first, choose: policy.choose };
  const candidates =
    parts.length > 1
      ? together(
          parts,
          byPreference(first, context).filter((id) => !barred.includes(id)),
          first.cells,
        )
      : [
          ...preferredCandidates(part, context, preference),
          ...evenCandidates(part, context, preference),
        ];
  return candidates.length > 0 ? candidates : onlyMovable(domainsetFor(first, context).mask);
}

/**
 * Best first, for a workload that already runs. It goes on one domain, since it can no longer be given
 * a memory policy, and the kernel would shift one that it has.
 */
export function candidatesWhileRunning(
  { record, kernel }: RunningWorkload,
  parts: readonly Part[],
  context: TenantContext,
  now: number,
): Candidate[] | Problem {
  const [first] = parts as [Part];
  const restart = { remedy: restartOf(record) };
  const shared = byPreference(first, context).filter((id) =>
    parts.every((part) => domainsetFor(part, context).mask.includes(id)),
  );
  if ((first.cells ?? 1) > 1 || shared.length === 0)
    return { message: 'It can be spread over several domains only as it starts.', ...restart };
  const usable = shared.filter((id) => !context.movable?.includes(id));
  if (usable.length === 0) return { ...onlyMovable(shared), ...restart };

  const held = byDomain(kernel.held);
  const toMove = (id: number): number => (totalPages(held) - pagesOn(held, id)) * context.pageSize;
  const liked = preferredDomains(domainsetFor(first, context));
  const isYoung = now - record.startedAt < UNASKED_MOVE.withinSeconds;
  const ranked = usable.sort(
    (a, b) => Number(liked.includes(b)) - Number(liked.includes(a)) || toMove(a) - toMove(b),
  );
  const safe = ranked.filter((id) => isYoung || toMove(id) <= UNASKED_MOVE.bytes);
  const [best = 0] = ranked;
  if (safe.length > 0) return together(parts, safe);
  return {
    message: `It was already running, and ${formatBytes(toMove(best))} of it would have to move.`,
    remedy: `domainset move ${shellWord(record.workload)} --to ${best}`,
  };
}

/** A command that restarts a workload. */
export function restartOf({ manager, id, workload }: Workload['record']): string {
  return managerOf(manager).restartCommand(workload.replace(/^\w+:/, ''), id);
}

/** Every part on the same domains: each of them in turn, or the first so many at once. */
function together(parts: readonly Part[], domains: readonly number[], cells = 1): Candidate[] {
  const masks = cells === 1 ? domains.map((id) => [id]) : [domains.slice(0, cells)];
  return masks
    .filter((mask) => mask.length === cells)
    .map((mask) => parts.map((part) => on(mask, { ...part, cells })));
}

/** Its mask: the preferred domains, then by room in the pool that it needs. */
function byPreference(part: Part, context: TenantContext): number[] {
  const domainset = domainsetFor(part, context);
  const liked = preferredDomains(domainset);
  const size =
    part.hugePages === undefined ? undefined : orThrow(parseHugePageSize(part.hugePages));
  const room = (id: number): number =>
    pagesOn(context.room, poolOf(id, size)) * (part.choose === 'pack' ? -1 : 1);
  return domainset.mask.toSorted(
    (a, b) => Number(liked.includes(b)) - Number(liked.includes(a)) || room(b) - room(a),
  );
}

function onlyMovable(mask: readonly number[]): Problem {
  return {
    message:
      `The memory of ${nameDomains(mask)} is all movable, and the kernel does not support a cpuset ` +
      'of only that. Give its rule an ordinary domain too.',
  };
}

/**
 * After the hook, Proxmox grows each node's pool by the huge pages that it lacks. That part of a
 * cell is ordinary memory until then, and is asked for as such.
 */
function beforePoolsGrow({ cells }: Guest, domains: readonly DomainView[]): GuestCell[] {
  const free = new Map(
    domains.flatMap(({ id, hugePages }) =>
      hugePages.map(({ size, count, used, outside = 0 }) => [
        poolOf(id, size),
        Math.max(0, count - used - outside) * size,
      ]),
    ),
  );
  return cells.flatMap((cell) => {
    const [node] = cell.hostNodes ?? [];
    if (node === undefined || cell.pageSize === undefined) return cell;
    const pool = poolOf(node, cell.pageSize);
    const available = free.get(pool) ?? 0;
    const pooled = Math.min(cell.bytes, available);
    free.set(pool, available - pooled);
    const lacking = { ...cell, bytes: cell.bytes - pooled, pageSize: undefined };
    return [{ ...cell, bytes: pooled }, lacking].filter(({ bytes }) => bytes > 0);
  });
}

/** QEMU fails if its cpuset leaves out the nodes that it prefers. */
function bound(cell: GuestCell): GuestCell {
  return cell.mode === 'preferred' ? { ...cell, mode: 'strict' } : cell;
}
