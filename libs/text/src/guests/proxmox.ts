import { formatBytes, quote } from '@domainset/domain';
import { fail } from '../files/refusals.js';
import {
  checkCellCount,
  type FoundGuest,
  type GuestCell,
  type GuestHost,
  type GuestMode,
  MIB,
  readNodeSet,
} from './guest.js';

/** A guest has at least one of these, and little else that people might bring has any. */
export const PROXMOX_MARK = /^\s*(?:memory|cores|sockets|ostype|smbios1|vmgenid) ?:/i;

const SETTING = /^(name|hostname|memory|cores|sockets|vcpus|hugepages|numa\d?)\b *(:?)(.*)/i;
const DEFAULT_MEMORY = '512';
const POLICIES = new Map<string, GuestMode>([
  ['bind', 'strict'],
  ['preferred', 'preferred'],
  ['interleave', 'interleave'],
]);

interface Setting {
  readonly key: string;
  readonly value: string;
  readonly line?: number;
}

type Settings = ReadonlyMap<string, Setting>;

/** Reads a virtual machine's or a container's configuration, as a file or from `qm config`. */
export function readProxmox(lines: readonly string[], host: GuestHost): FoundGuest {
  const [settings, pending] = readSections(lines);
  const warnings: string[] = [];
  const get = (key: string, fallback: string): Setting =>
    settings.get(key) ?? { key, value: fallback };
  if (!settings.has('memory')) {
    warnings.push(`It has no "memory", so Proxmox gives it ${DEFAULT_MEMORY} MiB.`);
  }
  if (pending.size > 0) {
    const keys = [...pending.keys()].join(', ');
    warnings.push(`Its pending changes to ${keys} are left out. \`qm config\` includes them.`);
  }

  const memory = get('memory', DEFAULT_MEMORY);
  const bytes = numberOf({ ...memory, value: memory.value.replace(/^current=/i, '') }) * MIB;
  const sockets = numberOf(get('sockets', '1'));
  const vcpus = numberOf(get('vcpus', `${sockets * numberOf(get('cores', '1'))}`));
  const hasNuma = /^(?:1|on|yes|true)$/i.test(get('numa', '0').value);
  const nodes = [...settings.values()].filter(({ key }) => /^numa\d$/.test(key));
  if (!hasNuma && nodes.length > 0) {
    warnings.push('Without "numa: 1", Proxmox ignores its numaN lines, and so they are left out.');
  }
  const huge = settings.get('hugepages');
  if (huge && !hasNuma) fail('huge pages need "numa: 1". Add that line.', huge.line);

  let cells: GuestCell[] = [{ bytes }];
  if (hasNuma && nodes.length > 0) cells = declaredCells(nodes, bytes);
  else if (huge) cells = cellsBySocket(sockets, bytes);
  if (huge) cells = cells.map((cell) => ({ ...cell, pageSize: pageSizeOf(huge, cell, host) }));
  if (huge?.value === 'any' && !host.hugePageSizes) {
    warnings.push('"hugepages: any" depends on the host, which is assumed to have 1 GiB pages.');
  }
  const name = (settings.get('name') ?? settings.get('hostname'))?.value;
  return { format: 'proxmox', name, vcpus, placement: 'static', cells, warnings };
}

/** The settings in force and the pending ones. Every other section is a snapshot or not ours. */
function readSections(lines: readonly string[]): [current: Settings, pending: Settings] {
  const [current, pending] = [new Map<string, Setting>(), new Map<string, Setting>()];
  let section: Map<string, Setting> | undefined = current;
  for (const [index, text] of lines.map((line) => line.trim()).entries()) {
    const title = /^\[([\w:-]+)\]$/.exec(text)?.[1];
    if (title !== undefined) section = title.toLowerCase() === 'pending' ? pending : undefined;
    const [, written, colon, value = ''] = SETTING.exec(text) ?? [];
    if (!section || written === undefined) continue;
    const [key, line] = [written.toLowerCase(), index + 1];
    if (!colon) fail(`${quote(text)} is not a setting. Write it as "${key}: VALUE".`, line);
    if (section.has(key)) fail(`"${key}" is given twice. Give one guest at a time.`, line);
    section.set(key, { key, value: value.trim(), line });
  }
  return [current, pending];
}

function numberOf({ key, value, line }: Setting): number {
  if (/^[1-9]\d{0,9}$/.test(value)) return Number(value);
  const unit = key.includes('memory') ? ' of MiB, with no unit' : '';
  return fail(`${key} is ${quote(value)}. Give a whole number${unit}.`, line);
}

function declaredCells(nodes: readonly Setting[], bytes: number): GuestCell[] {
  const cells = nodes.toSorted((a, b) => a.key.localeCompare(b.key)).map(toCell);
  const sum = cells.reduce((total, cell) => total + cell.bytes, 0);
  if (sum === bytes) return cells;
  return fail(
    `the numaN lines add up to ${sum / MIB} MiB but "memory" is ${bytes / MIB} MiB, so Proxmox would not start it. Make them equal.`,
    nodes[0]?.line,
  );
}

function toCell({ key, value, line }: Setting): GuestCell {
  const property = (name: string): string | undefined =>
    new RegExp(`(?:^|,) ?${name}=([^,]*)`).exec(value.toLowerCase())?.[1]?.trim();
  const bytes = numberOf({ key: `the memory of ${key}`, value: property('memory') ?? '', line });
  const nodes = property('hostnodes');
  if (nodes === undefined) return { bytes: bytes * MIB };
  const mode =
    POLICIES.get(property('policy') ?? '') ??
    fail(`${key} has hostnodes, so it needs policy=bind, preferred or interleave.`, line);
  return { bytes: bytes * MIB, hostNodes: readNodeSet(nodes), mode };
}

/** With huge pages and no numaN lines, Proxmox takes those of socket N from node N. */
function cellsBySocket(sockets: number, bytes: number): GuestCell[] {
  checkCellCount(sockets);
  return Array.from({ length: sockets }, (_, id) => ({
    bytes: bytes / sockets,
    hostNodes: [id],
    mode: 'strict',
  }));
}

function pageSizeOf({ value, line }: Setting, { bytes }: GuestCell, host: GuestHost): number {
  if (!['2', '1024', 'any'].includes(value)) {
    fail(`hugepages is ${quote(value)}. Give 2, 1024 or any.`, line);
  }
  const gigantic = 1024 * MIB;
  const canBeGigantic = bytes % gigantic === 0 && host.hugePageSizes?.includes(gigantic) !== false;
  const size = value === '1024' || (value === 'any' && canBeGigantic) ? gigantic : 2 * MIB;
  if (bytes % size === 0) return size;
  return fail(
    `a cell of ${formatBytes(bytes)} is no multiple of its pages of ${formatBytes(size)}, so Proxmox would not start it. Change either.`,
    line,
  );
}
