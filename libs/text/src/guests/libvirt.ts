import { DEFAULT_PAGE_SIZE, formatBytes, quote } from '@domainset/domain';
import { libvirtBytes, libvirtCount } from '../files/libvirt.js';
import { fail } from '../files/refusals.js';
import { first, readXml, select, unescapeXml, type XmlElement } from '../files/xml.js';
import {
  checkCellCount,
  type FoundGuest,
  type GuestCell,
  type GuestHost,
  type GuestMode,
  MIB,
  readNodeSet,
} from './guest.js';

type Binding = Pick<GuestCell, 'hostNodes' | 'mode'>;

const MODES = new Map<string, GuestMode>([
  ['strict', 'strict'],
  ['restrictive', 'strict'],
  ['preferred', 'preferred'],
  ['interleave', 'interleave'],
]);

/** The other models are backed by a file or by enclave memory. */
const RAM_DEVICES = ['dimm', 'virtio-mem'];

export function readLibvirt(lines: readonly string[], host: GuestHost): FoundGuest {
  const domain = readXml(lines, 'domain', 'Export it with `virsh dumpxml NAME`.');
  const warnings: string[] = [];
  const devices = select(domain, 'devices/memory');
  checkCellCount(devices.length + select(domain, 'cpu/numa/cell').length);

  const vcpu = first(domain, 'vcpu');
  const vcpus = libvirtCount('<vcpu>', vcpu?.attributes.current ?? vcpu?.text ?? '1');
  const tune = first(domain, 'numatune/memory');
  const isAuto = [vcpu, tune].some((element) => element?.attributes.placement === 'auto');
  const sizes = cellSizes(domain, devices, warnings);
  const bindings = cellBindings(domain, sizes.length, isAuto);
  const pageSizes = cellPageSizes(domain, sizes.length, host, warnings);
  const declared = sizes.map((bytes, id): GuestCell => ({
    bytes,
    ...bindings[id],
    pageSize: pageSizes[id],
  }));
  const cells = devices
    .filter(({ attributes }) => RAM_DEVICES.includes(attributes.model ?? ''))
    .reduce(withDevice, declared)
    // A guest may name the ordinary size to keep one cell off huge pages.
    .map((cell) =>
      cell.pageSize === (host.pageSize ?? DEFAULT_PAGE_SIZE)
        ? { ...cell, pageSize: undefined }
        : cell,
    );
  const name = first(domain, 'name')?.text;
  const placement = isAuto ? 'auto' : 'static';
  return { format: 'libvirt', name: name && unescapeXml(name), vcpus, placement, cells, warnings };
}

function sizeOf(element: XmlElement | undefined): number {
  return element ? libvirtBytes(`<${element.name}>`, element.text, element.attributes.unit) : 0;
}

/** `<memory>` counts the memory devices too. Where it disagrees with the cells, they win. */
function cellSizes(
  domain: XmlElement,
  devices: readonly XmlElement[],
  warnings: string[],
): number[] {
  const total = sizeOf(first(domain, 'memory'));
  const plugged = devices.reduce((sum, device) => sum + sizeOf(first(device, 'target/size')), 0);
  const cells = select(domain, 'cpu/numa/cell');
  if (cells.length === 0) {
    if (plugged > total) fail('the memory devices hold more than <memory>. Raise it.');
    return [total - plugged];
  }
  const sizes: number[] = [];
  cells.forEach(({ attributes }, index) => {
    const id = cellId('<cell>', attributes.id ?? `${index}`, cells.length);
    if (id in sizes) fail(`cell ${id} is given twice. Keep one.`);
    sizes[id] = libvirtBytes(`the memory of cell ${id}`, attributes.memory, attributes.unit);
  });
  const sum = sizes.reduce((a, b) => a + b, plugged);
  if (total > 0 && Math.abs(sum - total) >= MIB) {
    warnings.push(
      `<memory> is ${formatBytes(total)} but the cells add up to ${formatBytes(sum)}, which is what counts.`,
    );
  }
  return sizes;
}

function cellId(what: string, text: string | undefined, count: number): number {
  const id = libvirtCount(`the id in ${what}`, text);
  if (id < count) return id;
  return fail(`${what} names cell ${id}, but the guest's cells run from 0 to ${count - 1}.`);
}

function cellBindings(domain: XmlElement, count: number, isAuto: boolean): Binding[] {
  const tune = first(domain, 'numatune/memory')?.attributes ?? {};
  const nodeset = tune.placement === 'auto' ? undefined : tune.nodeset;
  const whole = nodeset !== undefined || isAuto ? toBinding(tune.mode, nodeset) : {};
  const bindings = Array.from({ length: count }, () => whole);
  for (const { attributes } of select(domain, 'numatune/memnode')) {
    const id = cellId('<memnode>', attributes.cellid, count);
    if (bindings[id] !== whole) fail(`cell ${id} has two <memnode> elements. Keep one.`);
    bindings[id] = toBinding(attributes.mode, attributes.nodeset ?? '');
  }
  return bindings;
}

function toBinding(name = 'strict', nodeset?: string): Binding {
  const mode =
    MODES.get(name) ??
    fail(`${quote(name)} is not a mode of <numatune>. Use ${[...MODES.keys()].join(', ')}.`);
  return { mode, hostNodes: nodeset === undefined ? undefined : readNodeSet(nodeset) };
}

/** A page's `nodeset` names the guest's cells, and the page with none serves the rest. */
function cellPageSizes(
  domain: XmlElement,
  count: number,
  host: GuestHost,
  warnings: string[],
): (number | undefined)[] {
  const backing = first(domain, 'memoryBacking/hugepages');
  if (!backing) return [];
  checkCellCount(backing.children.length);
  const pages = select(backing, 'page').map(({ attributes: { size, unit, nodeset } }) => ({
    size: libvirtBytes('the size of a huge page', size, unit),
    cells: nodeset === undefined ? undefined : readNodeSet(nodeset),
  }));
  for (const { cells = [0] } of pages) cellId('<page>', `${cells.at(-1)}`, count);
  if (pages.length === 0) {
    const [size] = host.hugePageSizes ?? [];
    if (!size) warnings.push("The guest takes its host's default huge pages. 2 MiB is assumed.");
    pages.push({ size: size ?? 2 * MIB, cells: undefined });
  }
  const rest = pages.find(({ cells }) => !cells);
  return Array.from(
    { length: count },
    (_, id) => (pages.find(({ cells }) => cells?.includes(id)) ?? rest)?.size,
  );
}

/** A device enlarges the cell that it is plugged into, unless it has a source of its own. */
function withDevice(cells: readonly GuestCell[], device: XmlElement): GuestCell[] {
  const id = cellId('a memory device', first(device, 'target/node')?.text ?? '0', cells.length);
  const bytes = sizeOf(first(device, 'target/size'));
  const nodes = first(device, 'source/nodemask')?.text;
  const pageSize = sizeOf(first(device, 'source/pagesize'));
  if (nodes === undefined && pageSize === 0) {
    return cells.map((cell, at) => (at === id ? { ...cell, bytes: cell.bytes + bytes } : cell));
  }
  const binding = nodes !== undefined && toBinding(cells[id]?.mode, nodes);
  return [...cells, { ...cells[id], bytes, ...binding, ...(pageSize > 0 && { pageSize }) }];
}
