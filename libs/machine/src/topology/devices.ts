import { readdir, readFile, readlink } from 'node:fs/promises';
import { join } from 'node:path';

const PCI = 'sys/bus/pci/devices';
const PCI_ADDRESS = /[\da-f]{4,8}:[\da-f]{2}:[\da-f]{2}\.[0-7]/g;
/** PCI classes of bridges, and of the hundreds of controllers and counters in a server's CPUs. */
const IGNORED = /^0x(?:06|08|11|13)/;
const NAME_FOLDERS = ['sys/class/net', 'sys/class/infiniband', 'sys/class/nvme', 'sys/block'];

/** The names of each node's devices. Those of no known node are under -1, as the kernel has it. */
export async function devicesByNode(root: string): Promise<Map<number, string[]>> {
  const list = (folder: string): Promise<string[]> => readdir(join(root, folder)).catch(() => []);
  const read = (...path: string[]): Promise<string> =>
    readFile(join(root, ...path), 'utf8').catch(() => '');
  const devices = new Map<number, string[]>();
  const add = async (name: string, folder: string): Promise<void> => {
    const id = parseInt(await read(folder, 'numa_node'), 10);
    if (!Number.isNaN(id)) devices.set(id, [...(devices.get(id) ?? []), name]);
  };

  for (const address of await list(PCI)) {
    if (!IGNORED.test(await read(PCI, address, 'class'))) await add(address, join(PCI, address));
  }
  for (const folder of NAME_FOLDERS) {
    for (const name of await list(folder)) {
      // The device may be several buses below its PCI function, and only that has a `numa_node`.
      const path = await readlink(join(root, folder, name)).catch(() => '');
      const address = path.match(PCI_ADDRESS)?.at(-1);
      await add(name, address ? join(PCI, address) : join(folder, name, 'device'));
    }
  }
  return devices;
}
