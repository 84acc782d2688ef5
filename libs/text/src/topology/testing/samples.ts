import { isRefusal, orThrow } from '@domainset/domain';
import { parseTopology } from '../parse-topology.js';

export const NUMACTL = `available: 3 nodes (0,2,8)
node 0 cpus: 0 1 2 3 128 129
node 0 size: 2048 MB
node 0 free: 1000 MB
node 2 cpus:
node 2 size: 1500 MB
node 2 free: 1400 MB
node 8 cpus: 4 5
node 8 size: 0 MB
node 8 free: 0 MB
node distances:
node   0   2   8
  0:  10  17  21
  2:  17  10  28
  8:  21  28  10
`;

export const HWLOC = `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE topology SYSTEM "hwloc2.dtd">
<topology version="2.0">
  <object type="Machine" os_index="0" complete_nodeset="0x00000009">
    <object type="MemCache">
      <object type="NUMANode" os_index="3" cpuset="0x80000001,,0x0" local_memory="2147483648"/>
    </object>
    <object type="NUMANode" os_index="0" cpuset="0x0000000f" local_memory="1073741824">
      <page_type size="2097152" count="0"/>
      <page_type size="65536" count="16384"/>
    </object>
  </object>
  <distances2 type="NUMANode" nbobjs="2" kind="9" name="NUMABandwidth" indexing="os">
    <indexes>0 3</indexes><u64values>900 100 100 900</u64values>
  </distances2>
  <distances2 type="NUMANode" nbobjs="2" kind="5" indexing="os">
    <indexes>3 0 </indexes><u64values>10 31 21 </u64values><u64values>10 </u64values>
  </distances2>
</topology>
`;

const segment = (number: number, start: string, end: string, domain: number) =>
  `\nSEGMENT ${number}:\n\nstart:     ${start}\nend:       ${end}\ndomain:    ${domain}\nfree list: 0xffffffff81f0a000\n`;

export const FREEBSD_SYSCTL = `vm.ndomains: 2
vm.phys_segs: ${segment(0, '0', '0x100000', 0)}${segment(1, '0x200000', '0x400000', 0)}${segment(2, '0x100000000', '0x200000000', 1)}
vm.phys_locality: 
0: 10 21 
1: 21 10 

`;

export const FREEBSD = `${FREEBSD_SYSCTL}domain 0 mask: 0, 1, 2, 3, 4, 5
domain 1 mask: 6, 7, 8, 9, 10, 11
`;

export const YAML = `pageSize: 2MiB
domains:
  - id: 4
    size: 32GiB
    cpus: [4, 5, 8-9]
    distances: [21, 10]
  - id: 0
    size: 64GiB
    cpus: 3
    minFree: 1GiB
    distances: [10, 21]
`;

export const CAPABILITIES = `<capabilities><host>
  <cpu><topology sockets='1'/></cpu>
  <topology><cells num='2'>
    <cell id='0'>
      <memory unit='KiB'>4194304</memory>
      <pages unit='KiB' size='64'>32768</pages>
      <pages unit='KiB' size='2048'>0</pages>
      <pages unit='KiB' size='524288'>4</pages>
      <distances><sibling id='2' value='21'/><sibling id='0' value='10'/></distances>
      <cpus num='2'><cpu id='1'/><cpu id='0'/></cpus>
    </cell>
    <cell id='2'>
      <memory unit='KiB'>1048576</memory>
      <distances><sibling id='0' value='21'/><sibling id='2' value='10'/></distances>
      <cpus num='0'></cpus>
    </cell>
  </cells></topology>
</host></capabilities>
`;

export const NUMASTAT = `Per-node system memory usage (in MBs):
Token Node not in hash table.
                  Node 0   Node 2
                -------- --------
MemTotal         4096.00  1024.00
HugePages_Total     8.00     0.00

                   Total
                --------
MemTotal         5120.00
HugePages_Total     8.00
Hugepagesize:       2048 kB
`;

export const MEMINFO = `Node 0 MemTotal:        4194304 kB
Node 0 Active(anon):       1024 kB
Node 0 HugePages_Total:     4
node2/meminfo:Node 2 MemTotal:        1048576 kB
node2/meminfo:Node 2 HugePages_Total:     0
Hugepagesize:       2048 kB
`;

const table = (total: number, systemReserved = 0) => ({ total, systemReserved, free: 1 });

export const KUBELET = `${JSON.stringify({
  policyName: 'Static',
  machineState: {
    0: { memoryMap: { 'hugepages-2Mi': table(2 ** 23), memory: table(2 ** 32, 2 ** 29) } },
    2: { memoryMap: { 'hugepages-2Mi': table(0), memory: table(2 ** 30) } },
  },
})}\n`;

export const POOL_LISTING = `/sys/devices/system/node/node0/hugepages/hugepages-1048576kB/nr_hugepages:1
/sys/devices/system/node/node0/hugepages/hugepages-2048kB/nr_hugepages:4
/sys/devices/system/node/node2/hugepages/hugepages-2048kB/nr_hugepages:0
`;

export const SAMPLES = [
  ...[NUMACTL, NUMACTL.replaceAll('\n', ' '), NUMACTL + POOL_LISTING, HWLOC, FREEBSD, YAML],
  ...[CAPABILITIES, NUMASTAT, MEMINFO, KUBELET],
];

export const parse = (input: string | Uint8Array) =>
  parseTopology(typeof input === 'string' ? Buffer.from(input) : input, 'in');

export const topologyOf = async (input: string | Uint8Array) => orThrow(await parse(input));

export async function refusalOf(input: string | Uint8Array) {
  const result = await parse(input);
  return isRefusal(result) ? result.message : 'accepted';
}
