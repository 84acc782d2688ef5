import { exactBytes, LIMITS } from '@domainset/domain';
import { libvirtBytes, libvirtCount } from '../files/libvirt.js';
import { fail } from '../files/refusals.js';
import { first, readXml, select, type XmlElement } from '../files/xml.js';
import { type DistanceTable, type Findings, type FoundPool, mapDomains } from './topology.js';

const EXPORT_AGAIN = 'Give the output of `virsh capabilities`.';

/** Only `<cells>` is read, so an excerpt that holds it will do. */
export function readCapabilities(lines: readonly string[]): Findings {
  const list = readXml(lines, 'cells', EXPORT_AGAIN);
  const cells = select(list, 'cell');
  if (Number(list.attributes.num ?? cells.length) !== cells.length) {
    fail(`<cells> has ${cells.length} cells, not as many as it says. ${EXPORT_AGAIN}`);
  }
  const pageSize = cells.flatMap(pagesOf).toSorted((a, b) => a.size - b.size)[0]?.size;
  const domains = mapDomains(cells, (cell) => {
    const id = libvirtCount('the id of a cell', cell.attributes.id);
    const memory = first(cell, 'memory');
    const bytes = libvirtBytes(`the memory of cell ${id}`, memory?.text, memory?.attributes.unit);
    const hugePages = pagesOf(cell).filter(({ size }) => size !== pageSize);
    return {
      id,
      size: exactBytes(bytes),
      cpus: cpusOf(cell, id),
      hugePages: pageSize === undefined ? undefined : hugePages,
    };
  });
  const ids = domains.map(({ id }) => id);
  return { domains, pageSize, distances: distancesOf(cells, ids), isLinux: true };
}

function pagesOf(cell: XmlElement): FoundPool[] {
  return select(cell, 'pages').map(({ attributes, text }) => ({
    size: libvirtBytes('a page size', attributes.size, attributes.unit),
    count: libvirtCount('a count of pages', text),
  }));
}

function cpusOf(cell: XmlElement, id: number): number[] {
  const cpus = select(cell, 'cpus/cpu').map((cpu) => libvirtCount('a CPU id', cpu.attributes.id));
  if (cpus.some((cpu) => cpu > LIMITS.cpuId)) fail(`CPU ids run from 0 to ${LIMITS.cpuId}.`);
  if (Number(first(cell, 'cpus')?.attributes.num ?? 0) > cpus.length) {
    fail(`the CPU list of cell ${id} is shortened, so its CPUs are unknown. Give all of it.`);
  }
  return [...new Set(cpus)].sort((a, b) => a - b);
}

function distancesOf(cells: readonly XmlElement[], ids: number[]): DistanceTable | undefined {
  const known = cells.map((cell) => {
    const siblings = select(cell, 'distances/sibling').map(({ attributes }) => attributes);
    return new Map(siblings.map(({ id, value }) => [Number(id), Number(value)]));
  });
  if (known.every(({ size }) => size === 0)) return undefined;
  return { ids, rows: known.map((row) => ids.map((id) => row.get(id) ?? NaN)) };
}
