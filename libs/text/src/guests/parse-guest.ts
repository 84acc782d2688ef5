import { isPageSize, type Refusal } from '@domainset/domain';
import { readPaste } from '../files/read-paste.js';
import { fail } from '../files/refusals.js';
import type { FoundGuest, Guest, GuestHost } from './guest.js';
import { PROXMOX_MARK, readProxmox } from './proxmox.js';

/** A guest with hundreds of devices takes about 100 KiB. */
export const MAX_GUEST_BYTES = 2 * 2 ** 20;

const LIMIT = { what: "a guest's configuration", bytes: MAX_GUEST_BYTES };
const SUPPORTED = 'Give the output of `virsh dumpxml NAME` or `qm config VMID`.';

/** Reads a libvirt domain XML or a Proxmox configuration. `source` names it in refusals. */
export function parseGuest(
  bytes: Uint8Array,
  source: string,
  host: GuestHost = {},
): Promise<Guest | Refusal> {
  return readPaste(bytes, source, LIMIT, async (lines) => complete(await read(lines, host)));
}

async function read(lines: readonly string[], host: GuestHost): Promise<FoundGuest> {
  // A Proxmox description is free text, so XML in it is no sign of libvirt.
  const content = lines.filter((line) => !/^\s*(?:#|description:)/.test(line));
  const has = (mark: RegExp): boolean => content.some((line) => mark.test(line));
  if (has(/<(?:domainC|c)apabilities>/)) fail(`this describes a host, not a guest. ${SUPPORTED}`);
  if (has(/<\/?domain(?:[\s>]|$)/)) return (await import('./libvirt.js')).readLibvirt(lines, host);
  if (has(PROXMOX_MARK)) return readProxmox(lines, host);
  return fail(`this is neither a libvirt domain nor a Proxmox guest. ${SUPPORTED}`);
}

function complete(found: FoundGuest): Guest {
  const cells = found.cells.filter(({ bytes }) => bytes > 0);
  if (cells.length === 0) fail(`the guest has no memory. ${SUPPORTED}`);
  if (cells.some(({ pageSize }) => pageSize !== undefined && !isPageSize(pageSize))) {
    fail('the size of its huge pages is no page size. Give one such as 2 MiB or 1 GiB.');
  }
  const bytes = cells.reduce((sum, cell) => sum + cell.bytes, 0);
  if (!Number.isSafeInteger(bytes)) fail('the guest has over 8 PiB. Check its sizes.');
  const modes = new Set(cells.map(({ mode }) => mode));
  return { ...found, bytes, mode: modes.size === 1 ? cells[0]?.mode : undefined, cells };
}
