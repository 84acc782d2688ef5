import { isRefusal } from '@domainset/domain';
import { eachLine, PASTE_VARIANTS } from '../files/testing/paste-variants.js';
import { MAX_TOPOLOGY_BYTES } from './parse-topology.js';
import {
  CAPABILITIES,
  FREEBSD,
  FREEBSD_SYSCTL,
  HWLOC,
  KUBELET,
  MEMINFO,
  NUMACTL,
  NUMASTAT,
  parse,
  POOL_LISTING,
  refusalOf,
  topologyOf,
  YAML,
} from './testing/samples.js';

const NO_POOLS = expect.stringContaining('No huge page pools were read');
const NO_CPUS = expect.stringContaining('no CPUs');
const JSON_LIST = '[\n  {"id": 0, "size": "1GiB"},\n  {"id": 1, "size": "2GiB"}\n]\n';

const PRINTED = { NUMACTL, HWLOC, FREEBSD, CAPABILITIES, NUMASTAT, MEMINFO, KUBELET };

describe.each(Object.entries({ ...PRINTED, YAML, JSON_LIST }))('%s', (_, sample) => {
  it.each(PASTE_VARIANTS)('reads the same with %s', async (_name, change) => {
    expect(await parse(change(sample))).toEqual(await topologyOf(sample));
  });

  it('is refused when pasted twice', async () => {
    expect(await refusalOf(sample + sample)).toMatch(
      /^in: (line \d+|the kubelet).*(second|twice|not valid)/,
    );
  });
});

it.each(Object.entries(PRINTED))('reads %s quoted with #', async (_, sample) => {
  expect(await parse(eachLine('# ')(sample))).toEqual(await topologyOf(sample));
});

it.each(Object.entries({ NUMACTL, HWLOC, FREEBSD, NUMASTAT, KUBELET, JSON_LIST }))(
  'refuses %s cut off at any character, or has every size and warns of what it lacks',
  async (_, sample) => {
    const whole = await topologyOf(sample);
    const sizes = whole.domains.map(({ size }) => size);
    for (let end = 0; end < sample.trimEnd().length; end++) {
      const cut = await parse(sample.slice(0, end));
      if (isRefusal(cut)) continue;
      expect(cut.domains.map(({ size }) => size)).toEqual(sizes);
      expect(cut.warnings.filter((warning) => !whole.warnings.includes(warning))).not.toEqual([]);
    }
  },
);

describe('detection', () => {
  it.each([
    ['\n \n', 'nothing to read'],
    ['hello', 'no topology found in the text that starts "hello"'],
    ['Machine (31GB total)\n  Package L#0', 'lstopo --of xml'],
    ['NUMA node(s): 2\nNUMA node0 CPU(s): 0-3', 'lscpu'],
    [NUMACTL + HWLOC, 'both `numactl -H` output and hwloc XML'],
    [YAML + FREEBSD, 'both FreeBSD sysctl output and YAML'],
  ])('explains input %#', async (text, cause) => {
    expect(await refusalOf(text)).toContain(cause);
  });

  it('is not misled by comments or by a ticket around a paste', async () => {
    expect((await topologyOf(eachLine('# ')(NUMACTL) + '\n' + YAML)).format).toBe('domainset');
    expect((await topologyOf(`ID: 4711\nOutput:\n${NUMACTL}`)).format).toBe('numactl');
  });

  it('refuses input over the limit', async () => {
    expect(await parse(new Uint8Array(MAX_TOPOLOGY_BYTES + 1))).toMatchObject({ code: 'E2BIG' });
    expect(await refusalOf('\n'.repeat(500_000))).toContain('limited to 500000 lines');
  });
});

describe('numactl -H', () => {
  it('keeps sparse ids and domains without CPUs or memory', async () => {
    expect(await parse(NUMACTL)).toStrictEqual({
      format: 'numactl',
      domains: [
        { id: 0, size: '2GiB', cpus: '0-3,128-129', distances: [10, 17, 21] },
        { id: 2, size: '1500MiB', distances: [17, 10, 28] },
        { id: 8, size: '0B', cpus: '4-5', distances: [21, 28, 10] },
      ],
      fallback: 'nearest',
      warnings: [NO_POOLS],
    });
  });

  it.each([
    ['upper case', NUMACTL.toUpperCase()],
    ['a wrapped list', NUMACTL.replace('3 128', '3\n128')],
    ['a wrap after one digit', NUMACTL.replace('128', '1\n28')],
    ['a wrap after two digits', NUMACTL.replace('128', '12\n8')],
    ['wrapped distances', NUMACTL.replace('10  28', '10\n28')],
    ['--cpu-compress', NUMACTL.replace('0 1 2 3 128 129', '0-3, 128-129 (6)')],
    ['a label on every line', eachLine('db1: ')(NUMACTL)],
    ['warnings', NUMACTL.replace('node 2', 'libnuma: Warning: /sys not mounted\nnode 2')],
    ['remarks', NUMACTL.replace('1500 MB', '1500 MB <-- PMEM').replace('17  21', '17  21 # far')],
    ['one line', NUMACTL.replace(/\s+/g, ' ')],
    ['escaped line breaks', NUMACTL.replaceAll('\n', '\\n')],
    ['numastat below it', NUMACTL + NUMASTAT],
    ['no free lines', NUMACTL.replace(/.*free.*\n/g, '')],
  ])('reads %s', async (_, text) => {
    expect(await parse(text)).toEqual(await topologyOf(NUMACTL));
  });

  it('keeps a CPU in every domain that lists it', async () => {
    const { domains } = await topologyOf(NUMACTL.replace('2 cpus:', '2 cpus: 4 5'));
    expect(domains.map(({ cpus }) => cpus)).toEqual(['0-3,128-129', '4-5', '4-5']);
  });

  it('reads the earliest form, with a warning', async () => {
    expect(await parse('available: 1 nodes (0-0)\nnode 0 size: 3 MB\nnode 0 free: 2 MB')).toEqual({
      format: 'numactl',
      domains: [{ id: 0, size: '3MiB' }],
      warnings: [expect.stringContaining('no distances'), NO_POOLS, NO_CPUS],
    });
  });

  it.each(['No distance information available.', ''])('has no distances before %j', async (end) => {
    const { domains, fallback } = await topologyOf(NUMACTL.replace(/node distances[^]*/, end));
    expect([domains[1], fallback]).toEqual([{ id: 2, size: '1500MiB' }, undefined]);
  });

  it('warns of distances that cannot be right', async () => {
    const { warnings } = await topologyOf(NUMACTL.replace('17  10  28', '17  20  28'));
    expect(warnings).toEqual([NO_POOLS, expect.stringContaining('domain 2')]);
  });

  it.each([
    [NUMACTL.replace('1 2', '...'), 'line 2: the CPU list is shortened'],
    [NUMACTL.replace('4 5', '4-5 (3)'), 'line 8: the list has 2 CPUs'],
    [NUMACTL.replace('4 5', '5 4'), 'line 8: CPU "4" is out of order'],
    [NUMACTL.replace('2048 MB', '<not available>'), 'line 3: node 0 size is <not available>'],
    [NUMACTL.replace('2048 MB', '2,04 MB'), 'line 3: node 0 size is "2,04 mb"'],
    [NUMACTL.replace(/node 2 .*\n/g, ''), 'no "node 2 cpus" line'],
    [NUMACTL.replace('node 2', '[snip]\nnode 2'), 'line 5: "[snip]" does not belong'],
    [NUMACTL.replace(/.*\n/, ''), 'line 1: the start is cut off'],
    ['No NUMA available on this system\n', 'no NUMA support'],
  ])('names the cause of fault %#', async (text, cause) => {
    expect(await refusalOf(text)).toContain(cause);
  });
});

describe('hwloc XML', () => {
  it('orders nodes and latencies by id, and finds the base page size', async () => {
    expect(await parse(HWLOC)).toStrictEqual({
      format: 'hwloc',
      pageSize: 65536,
      domains: [
        { id: 0, size: '1GiB', cpus: '0-3', distances: [10, 21] },
        { id: 3, size: '2GiB', cpus: '64,95', distances: [31, 10] },
      ],
      hasAllPools: true,
      warnings: [],
    });
  });

  it('takes pools, tiers and devices, and spills as Linux does only on Linux', async () => {
    const node = (id: number, more: string) =>
      `<object type="NUMANode" os_index="${id}" local_memory="1073741824" ${more}>
        <page_type size="4096" count="1"/><page_type size="2097152" count="${id}"/></object>`;
    const { domains } = await topologyOf(`<topology><object type="Machine" cpuset="0xf">
      <object type="Package" cpuset="0x3">
        ${node(0, 'cpuset="0x3" subtype="HBM"')}${node(1, 'cpuset="0x3"')}
        <object type="Bridge" pci_busid="0000:00:01.0">
          <object type="PCIDev" pci_busid="0000:3b:00.0"><object type="OSDev" name="eth0"/></object>
        </object>
      </object>
      ${node(2, 'cpuset="0xc"')}<object type="OSDev" name="anywhere"/></object></topology>`);
    expect(domains).toEqual([
      { id: 0, size: '1GiB' },
      {
        id: 1,
        size: '1GiB',
        cpus: '0-1',
        hugePages: { '2MiB': 1 },
        devices: ['0000:3b:00.0', 'eth0'],
      },
      { id: 2, size: '1GiB', cpus: '2-3', hugePages: { '2MiB': 2 } },
    ]);
    const linux = HWLOC.replace('"2.0">', '"2.0"><info name="OSName" value="Linux"/>');
    expect((await topologyOf(linux)).fallback).toBe('nearest');
  });

  it('scales the latencies of version 1', async () => {
    const cells = [1, 2.1, 1.6, 1].map((value) => `<latency value="${value}"/>`).join('');
    const { domains } = await topologyOf(`<topology><object type="Machine">
      <distances nbobjs="2" relative_depth="1" latency_base="10.0">${cells}</distances>
      <object type="NUMANode" os_index="1" local_memory="4096"/>
      <object type="NUMANode" os_index="0" local_memory="4096"/></object></topology>`);
    expect(domains.map(({ distances }) => distances)).toEqual([
      [10, 16],
      [21, 10],
    ]);
  });

  it('takes a machine without nodes as one domain', async () => {
    const xml = '<topology><object type="Machine" cpuset="0x3" local_memory="8192"/></topology>';
    expect((await topologyOf(xml)).domains).toEqual([{ id: 0, size: '8KiB', cpus: '0-1' }]);
  });

  it('takes the page size of version 3 from its info', async () => {
    const xml = HWLOC.replace('"2.0">', '"3.0"><info name="PageSizes" value="16384,33554432"/>');
    expect((await topologyOf(xml.replace(/<page_type.*/g, ''))).pageSize).toBe(16384);
  });

  it('warns of hidden nodes and of a partial matrix', async () => {
    const xml = HWLOC.replace('0x00000009', '0x0000000b').replace('>3 0 <', '>3 5<');
    const { domains, warnings } = await topologyOf(xml);
    expect(domains[0]).not.toHaveProperty('distances');
    expect(warnings.join()).toMatch(/leaves out domain 1 .*not a full/);
  });

  it.each([
    [HWLOC.replace('dtd">', 'dtd" [<!ENTITY a "1">]>'), 'line 2: XML entities'],
    [HWLOC.replace('"1073741824"', '"&#49;073741824"'), 'not a count of bytes'],
    [HWLOC.replace('    </object>\n', ''), 'the XML is damaged'],
    [HWLOC.replace('os_index="3"', 'os_index="0"'), 'domain 0 is given twice'],
    [HWLOC.replace('0x0000000f', '0xf...f'), 'not a mask'],
    [HWLOC.replace('"2.0"', '"4.0"'), 'Versions 1 to 3'],
    [HWLOC.replace(/local_memory="\d+"/g, ''), 'no domain has any memory'],
    [`<topology>${'<a>'.repeat(500)}${'</a>'.repeat(500)}</topology>`, 'nested'],
    [`<topology>${'<a/>'.repeat(200_000)}</topology>`, '200000 tags'],
    [`<topology>${'a'.repeat(5_000_000)}</topology>`, 'limited to 4 MiB'],
  ])('names the cause of fault %#', async (text, cause) => {
    expect(await refusalOf(text)).toContain(cause);
  });
});

describe('FreeBSD', () => {
  it("sums each domain's segments", async () => {
    expect(await parse(FREEBSD)).toStrictEqual({
      format: 'freebsd',
      domains: [
        { id: 0, size: '3MiB', cpus: '0-5', distances: [10, 21] },
        { id: 1, size: '4GiB', cpus: '6-11', distances: [21, 10] },
      ],
      warnings: [NO_POOLS],
    });
  });

  it.each(['', 'hw.pagesize: 4096'])('reads sysctl alone, ending in %j', async (end) => {
    expect(await parse(FREEBSD_SYSCTL + end)).toMatchObject({
      domains: [{ size: '3MiB' }, { size: '4GiB' }],
      warnings: [NO_POOLS, NO_CPUS],
    });
  });

  describe('with vm.phys_segs last', () => {
    const SEGMENTS = FREEBSD_SYSCTL.replace(/vm.phys_locality[^]*/, '');
    const domains = [{ size: '3MiB' }, { size: '4GiB' }];

    it.each(['root@db1:~ # ', '# ', '$ ', '[root@db1 ~]# exit\n', 'kern.ostype: FreeBSD\n'])(
      'is whole before %j',
      async (end) => {
        expect(await parse(SEGMENTS + end)).toMatchObject({
          domains,
          warnings: [NO_POOLS, NO_CPUS],
        });
      },
    );

    it.each(['', '[snip]'])('is read with a warning before %j', async (end) => {
      const doubt = expect.stringContaining('a lost segment would not show');
      const topology = await topologyOf(SEGMENTS + end);
      expect(topology).toMatchObject({ domains, warnings: expect.arrayContaining([doubt]) });
    });

    it.each([
      SEGMENTS.replace(/SEGMENT 2[^]*/, ''),
      SEGMENTS.replace(/free list.*\s*$/, ''),
      `${SEGMENTS}SEGM`,
      `${SEGMENTS}SEGMENT 3:\n$ `,
    ])('is refused where it is seen to be cut off (%#)', async (text) => {
      expect(await refusalOf(text)).toContain('cut off');
    });
  });

  it('reads an empty domain and a machine with no locality table', async () => {
    const text = FREEBSD.replace('domain:    1', 'domain:    0').replace(
      /(10 21|21 10) /g,
      '-1 -1 ',
    );
    expect((await topologyOf(text.replace(/6, .*/, ''))).domains[1]).toEqual({ id: 1, size: '0B' });
  });

  it.each([
    [FREEBSD.replace(/domain 0 mask.*/, ''), '"domain 0 mask" is missing'],
    [FREEBSD.replace('SEGMENT 1', 'SEGMENT 2'), 'segment 1 is missing'],
    [FREEBSD.replace('domain:    1', 'domain:    2'), 'in domain 2, but vm.ndomains is 2'],
    [FREEBSD.replace('0x400000', '0x1'), 'segment 1 ends before it starts'],
    [FREEBSD.replace(FREEBSD_SYSCTL, '') + FREEBSD_SYSCTL.trim().slice(0, -1), 'row 1 of'],
  ])('names the cause of fault %#', async (text, cause) => {
    expect(await refusalOf(text)).toContain(cause);
  });
});

describe("Linux's other tools", () => {
  const SECOND = { id: 2, size: '1GiB' };

  it.each([CAPABILITIES, CAPABILITIES.replace(/[^]*(<cells[^]*cells>)[^]*/, '$1')])(
    'reads virsh capabilities, whole or its cells alone (%#)',
    async (text) => {
      expect(await parse(text)).toStrictEqual({
        format: 'libvirt',
        pageSize: 65536,
        domains: [
          { id: 0, size: '4GiB', cpus: '0-1', distances: [10, 21], hugePages: { '512MiB': 4 } },
          { ...SECOND, distances: [21, 10] },
        ],
        fallback: 'nearest',
        hasAllPools: true,
        warnings: [],
      });
    },
  );

  it.each(Object.entries({ numastat: NUMASTAT, meminfo: MEMINFO }))(
    'reads %s, with the pools that it shows',
    async (format, text) => {
      expect(await parse(text)).toStrictEqual({
        format,
        domains: [{ id: 0, size: '4GiB', hugePages: { '2MiB': 4 } }, SECOND],
        warnings: [expect.stringContaining('default size'), NO_CPUS],
      });
      expect((await topologyOf(text.replace(/.*Huge.*/g, ''))).warnings).toEqual([
        NO_POOLS,
        NO_CPUS,
      ]);
      expect(await refusalOf(text.replace(/Hugepagesize.*/, ''))).toContain('grep Hugepagesize');
    },
  );

  it.each([NUMACTL, NUMASTAT, MEMINFO])('takes every pool from a listing (%#)', async (text) => {
    const { domains, warnings } = await topologyOf(text + POOL_LISTING);
    expect(domains[0]?.hugePages).toEqual({ '2MiB': 4, '1GiB': 1 });
    expect(warnings.join()).not.toMatch(/huge/);
  });

  it.each([`${KUBELET.trim()}root@db1:~# `, JSON.stringify({ data: KUBELET, dataChecksum: 1 })])(
    "reads the kubelet's state, with its reserve (%#)",
    async (text) => {
      expect((await topologyOf(text)).domains).toEqual([
        { id: 0, size: '4GiB', hugePages: { '2MiB': 4 }, systemReserve: '512MiB' },
        SECOND,
      ]);
    },
  );

  it.each([
    [CAPABILITIES.replace("<cpu id='1'/>", '...'), 'CPU list of cell 0 is shortened'],
    [CAPABILITIES.replace("cells num='2'", "cells num='4'"), 'not as many as it says'],
    [NUMASTAT.replace('5120', '9000'), '"memtotal" row is cut off'],
    [NUMASTAT.replace('2048 kB', '1048576 kB'), 'several sizes'],
    ['MemTotal 1 2 3', 'not under its nodes'],
    [MEMINFO.replace('2048 kB', '2097152 kB'), '8 GiB of huge pages but is 4 GiB'],
    [MEMINFO.replace('4194304 kB', '41'), 'line 1: "Node 0 MemTotal:        41" is cut off'],
    [MEMINFO.replace(/.*\n/, ''), 'node 0 has no MemTotal'],
    ['MemTotal: 4 kB', '/proc/meminfo, which has no nodes'],
    ['{"policyName":"None","machineState":{}}', 'not Static'],
  ])('names the cause of fault %#', async (text, cause) => {
    expect(await refusalOf(text)).toContain(cause);
  });
});

describe('YAML and JSON', () => {
  it.each(['{2m: 4, 1GiB: 0}', '[{size: 2097152, count: 4, used: 1}]'])(
    'reads pools written as %s, a reserve, devices and a fallback',
    async (pools) => {
      const domain = `{id: 0, size: 1G, hugePages: ${pools}, systemReserve: 8M, devices: [eth0]}`;
      expect(await parse(`fallback: nearest\ndomains: [${domain}]`)).toMatchObject({
        fallback: 'nearest',
        domains: [{ hugePages: { '2MiB': 4 }, systemReserve: '8M', devices: ['eth0'] }],
      });
    },
  );

  it('reads every field, whatever the spelling of its key', async () => {
    expect(await parse(YAML.replace('minFree', 'MIN_FREE'))).toStrictEqual({
      format: 'domainset',
      pageSize: 2 ** 21,
      domains: [
        { id: 0, size: '64GiB', cpus: '3', minFree: '1GiB', distances: [10, 21] },
        { id: 4, size: '32GiB', cpus: '4-5,8-9', distances: [21, 10] },
      ],
      warnings: [],
    });
  });

  it('reads a RegisterHost command under a comment', async () => {
    const domains = [{ id: 0, size: '8pages', cpus: '0-1' }];
    const command = JSON.stringify({ type: 'RegisterHost', host: 'db1', domains });
    expect((await topologyOf(`// rack 4\n${command}`)).domains).toEqual(domains);
  });

  it.each([0, 3_000_000])('reads `host show --json` with %d bytes of other facts', async (more) => {
    const shown = {
      host: 'db1',
      revision: 3,
      pageSize: 65536,
      domains: [{ id: 0, pages: 16384, used: 5, free: 1, cpus: [0, 1], minFree: 16 }],
      tenants: ['x'.repeat(more)],
    };
    expect((await topologyOf(JSON.stringify(shown))).domains).toEqual([
      { id: 0, size: '1GiB', cpus: '0-1', minFree: '1MiB' },
    ]);
  });

  it.each([
    [YAML.replace('minFree', 'minFre'), 'line 10: unknown key "minFre". Did you mean "minFree"?'],
    ['domians:\n- {id: 0, size: 1G}', 'line 1: unknown key "domians". Did you mean "domains"?'],
    [YAML.replace('32GiB', '32'), 'line 4: 32 has no unit'],
    [YAML.replace('    size: 64GiB\n', ''), 'line 7: domain 0 has no "size"'],
    [YAML.replace('id: 4', 'id: 0'), 'line 7: domain 0 is given twice'],
    [YAML.replace('id: 4', 'id: 1024'), 'line 3: 1024 is not a domain id'],
    [YAML.replace('[10, 21]', '[10]'), 'line 7: domain 0 has 1 of 2 distances'],
    [YAML.replace('2MiB', '5000'), 'line 1: 5000 is not a page size'],
    ['- {id: 0, size: 1G, cpus: 0-16383}\n'.repeat(1024), '32768 listed CPUs'],
    ['domains: []', 'there are no domains'],
    [`{"domains": ${'['.repeat(300_000)}${']'.repeat(300_000)}}`, '250000 lists and mappings'],
  ])('names the cause of fault %#', async (text, cause) => {
    expect(await refusalOf(text)).toContain(cause);
  });
});
