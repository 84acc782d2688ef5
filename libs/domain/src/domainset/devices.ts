import { type Refusal, refuse } from '../refusal.js';
import { didYouMean, quote } from '../values/text.js';

/** `near:` is our own prefix, and the others are numactl's. */
export const DEVICE_PREFIX = /\b(?:near|netdev|block|pci|ip|file) ?:/;

/** numactl's `[seg:]bus:dev[.func]`, whose manual puts a colon before the function. */
const PCI_ADDRESS = /^(?:([\da-f]{1,8}):)?([\da-f]{1,2}):([\da-f]{1,2})(?:[.:]([0-7]))?$/;

/** Reads `near:eth0`, `netdev:eth0`, `block:sda` or `pci:3b:00.0` as the device's domain. */
export function domainsNear(
  domains: ReadonlyMap<number, { readonly devices?: readonly string[] }>,
  text: string,
): number[] | Refusal {
  const [, kind, device = ''] = /^(\w+) ?: ?(.*)$/.exec(text) ?? [];
  if (kind === 'ip' || kind === 'file') {
    const instead = kind === 'ip' ? 'netdev:eth0' : 'block:sda';
    return refuse(
      'EINVAL',
      `only the machine itself can resolve "${kind}:". Name the device, as in ${instead}.`,
    );
  }
  const isMatch = (name: string): boolean =>
    normaliseDevice(name.toLowerCase()) === normaliseDevice(device);
  const ids = [...domains].filter(([, { devices }]) => devices?.some(isMatch)).map(([id]) => id);
  if (ids.length > 0) return ids;
  const known = [...domains.values()].flatMap(({ devices = [] }) => devices);
  const remedy =
    didYouMean(device, known) || " Add it to its domain's devices, or name the domain by id.";
  return refuse('EINVAL', `no domain lists the device ${quote(device)}.${remedy}`);
}

/** lspci and numactl leave out the parts of a PCI address that are zero. */
function normaliseDevice(name: string): string {
  const [address, segment = '0', bus = '', device = '', func = '0'] = PCI_ADDRESS.exec(name) ?? [];
  if (address === undefined) return name;
  return [segment, bus, device, func].map((part) => parseInt(part, 16)).join(':');
}
