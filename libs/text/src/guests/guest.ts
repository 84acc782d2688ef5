import { LIMITS, parseIdList } from '@domainset/domain';
import { fail, orFail } from '../files/refusals.js';

/** Proxmox's `bind` and libvirt's `restrictive` are `strict`. */
export type GuestMode = 'strict' | 'preferred' | 'interleave';

/** A part of a guest's memory that is placed as one. */
export interface GuestCell {
  readonly bytes: number;
  /** Ascending. Absent if the guest leaves the choice to the host. */
  readonly hostNodes?: readonly number[];
  /** Present with `hostNodes`, and under automatic placement. */
  readonly mode?: GuestMode;
  /** In bytes. Present only on huge pages. */
  readonly pageSize?: number;
}

/** What a virtual machine needs of its host's memory, with its balloon fully deflated. */
export interface Guest {
  readonly format: 'libvirt' | 'proxmox';
  readonly name?: string;
  /** The count of CPUs that are online when it starts. */
  readonly vcpus: number;
  /** The sum of its cells. */
  readonly bytes: number;
  /** `auto` if libvirt asks numad where to put its CPUs or its memory. */
  readonly placement: 'auto' | 'static';
  /** The mode of its cells, unless they have none or differ. */
  readonly mode?: GuestMode;
  /** In order of id, without empty ones. A guest that declares none is one cell. */
  readonly cells: readonly GuestCell[];
  readonly warnings: readonly string[];
}

export type FoundGuest = Omit<Guest, 'bytes' | 'mode'>;

/** For a guest that leaves its page size to the host. Sizes are in bytes. */
export interface GuestHost {
  readonly pageSize?: number;
  /** The kernel's default size first. */
  readonly hugePageSizes?: readonly number[];
}

export const MIB = 2 ** 20;

/** Reads libvirt's `0-3,^2`, in which `^` takes back an earlier id, and Proxmox's `0;2-3`. */
export function readNodeSet(text: string): number[] {
  const items = text.split(/[,;]/, 2 * LIMITS.domainId + 1);
  if (items.length > 2 * LIMITS.domainId) fail('a list of nodes is too long. Write it as 0-3,8.');
  const nodes = new Set<number>();
  for (const item of items.map((each) => each.trim())) {
    for (const id of orFail(parseIdList(item.replace(/^\^/, ''), LIMITS.domainId))) {
      if (item.startsWith('^')) nodes.delete(id);
      else nodes.add(id);
    }
  }
  if (nodes.size === 0) fail('a list of nodes is empty. Name a node, or remove the list.');
  return [...nodes].sort((a, b) => a - b);
}

export function checkCellCount(count: number): void {
  const most = LIMITS.domainId + 1;
  if (count > most) fail(`a guest is limited to ${most} cells.`, undefined, 'E2BIG');
}
