import { orThrow } from '@domainset/domain';
import { PASTE_VARIANTS } from '../files/testing/paste-variants.js';
import type { GuestHost } from './guest.js';
import { MAX_GUEST_BYTES, parseGuest } from './parse-guest.js';
import { LIBVIRT, PROXMOX } from './testing/samples.js';

const [MiB, GiB] = [2 ** 20, 2 ** 30];
const parse = (input: string | Uint8Array, host?: GuestHost) =>
  parseGuest(Buffer.from(input), 'in', host);
const guestOf = async (text: string, host?: GuestHost) => orThrow(await parse(text, host));
const domain = (body: string) => `<domain><memory unit="GiB">8</memory>${body}</domain>`;
const device = (model: string, source = '') =>
  `<memory model="${model}"><source>${source}</source><target><size unit="G">1</size><node>0</node></target></memory>`;

describe.each(Object.entries({ LIBVIRT, PROXMOX }))('%s', (_, sample) => {
  it.each(PASTE_VARIANTS)('reads the same with %s', async (_name, change) => {
    expect(await parse(change(sample))).toEqual(await guestOf(sample));
  });
});

describe('libvirt', () => {
  it('orders cells by id, each with its own binding and pages or else the common ones', async () => {
    expect(await parse(LIBVIRT)).toEqual({
      format: 'libvirt',
      name: 'r&d',
      vcpus: 3,
      bytes: 6 * GiB,
      placement: 'static',
      mode: 'strict',
      cells: [
        { bytes: 2 * GiB, hostNodes: [0, 2], mode: 'strict', pageSize: 2 * MiB },
        { bytes: 4 * GiB, hostNodes: [3], mode: 'strict', pageSize: GiB },
      ],
      warnings: [],
    });
  });

  it.each([
    ['', 'static', {}],
    ['<vcpu placement="auto">2</vcpu>', 'auto', { mode: 'strict' }],
    [
      '<numatune><memory mode="preferred" placement="auto" nodeset="1"/></numatune>',
      'auto',
      { mode: 'preferred' },
    ],
    [
      '<vcpu placement="auto">2</vcpu><numatune><memory mode="restrictive" nodeset="1"/></numatune>',
      'auto',
      { mode: 'strict', hostNodes: [1] },
    ],
    ['<!-- <domain> <numatune><memory nodeset="1"/></numatune> -->', 'static', {}],
    ['<metadata><domain>a</domain><memory>1</memory></metadata>', 'static', {}],
    ['<memoryBacking><hugepages><page size="4"/></hugepages></memoryBacking>', 'static', {}],
  ])('makes one cell of a guest with %j', async (body, placement, cell) => {
    const guest = await guestOf(domain(body));
    expect([guest.placement, guest.cells]).toEqual([placement, [{ bytes: 8 * GiB, ...cell }]]);
  });

  it.each([
    ['GB', 8e9],
    ['g', 8 * GiB],
    ['bytes', 1024],
  ])('counts %s as libvirt does', async (unit, bytes) => {
    expect((await guestOf(domain('').replace('GiB', unit))).bytes).toBe(bytes);
  });

  it("takes the host's default huge pages, or says what it assumed", async () => {
    const xml = domain('<memoryBacking><hugepages/></memoryBacking>');
    expect(await guestOf(xml, { hugePageSizes: [GiB] })).toMatchObject({
      cells: [{ pageSize: GiB }],
      warnings: [],
    });
    expect(await guestOf(xml)).toMatchObject({
      cells: [{ pageSize: 2 * MiB }],
      warnings: [expect.stringContaining('assumed')],
    });
  });

  it('counts memory devices once, where they are, and not those in files', async () => {
    const own = device('dimm', '<nodemask>2</nodemask><pagesize>2048</pagesize>');
    const xml = domain(`<devices>${device('virtio-mem')}${device('nvdimm')}${own}</devices>`);
    expect((await guestOf(xml)).cells).toEqual([
      { bytes: 6 * GiB },
      { bytes: GiB, hostNodes: [2], mode: 'strict', pageSize: 2 * MiB },
    ]);
  });

  it('believes the cells over the total, and has no mode if theirs differ', async () => {
    const guest = await guestOf(LIBVIRT.replace('>6<', '>9<').replace('strict', 'preferred'));
    expect(guest).toMatchObject({ bytes: 6 * GiB, mode: undefined });
    expect(guest.warnings).toEqual([expect.stringContaining('9 GiB but the cells add up to 6')]);
  });

  it('finds the guest in the state file of a running one', async () => {
    const status = `<!-- virsh edit -->\n<domstatus pid='7'>\n${LIBVIRT}</domstatus>`;
    expect(await parse(status)).toEqual(await guestOf(LIBVIRT));
  });
});

describe('Proxmox', () => {
  it('reads the settings above the snapshots', async () => {
    expect(await parse(PROXMOX)).toEqual({
      format: 'proxmox',
      name: 'web-1',
      vcpus: 4,
      bytes: 6 * GiB,
      placement: 'static',
      mode: 'strict',
      cells: [
        { bytes: 2 * GiB, hostNodes: [0, 2], mode: 'strict', pageSize: 2 * MiB },
        { bytes: 4 * GiB, hostNodes: [3], mode: 'strict', pageSize: 2 * MiB },
      ],
      warnings: [],
    });
  });

  it.each([
    ['ostype: l26', 512 * MiB, /no "memory"/],
    ['memory: 1024\nballoon: 512\nnuma: 1\nsockets: 2', GiB, /^$/],
    ['memory: 1024\nnuma0: cpus=0,memory=64', GiB, /Without "numa: 1"/],
    ['memory: 1024\n[PENDING]\nmemory: 2048', GiB, /pending changes to memory/],
    ['hostname: ct\nMemory: 1024\nswap: 512', GiB, /^$/],
  ])('makes one free cell of %j', async (text, bytes, warning) => {
    const { cells, warnings } = await guestOf(text);
    expect([cells, warnings.join()]).toEqual([[{ bytes }], expect.stringMatching(warning)]);
  });

  it.each([
    [4096, undefined, GiB],
    [3072, undefined, 2 * MiB],
    [4096, [2 * MiB], 2 * MiB],
  ])('takes any huge pages for %d MiB by socket', async (memory, hugePageSizes, pageSize) => {
    const text = `memory: ${memory}\nnuma: 1\nsockets: 2\nhugepages: any`;
    expect((await guestOf(text, { hugePageSizes })).cells).toEqual(
      [0, 1].map((id) => ({
        bytes: (memory / 2) * MiB,
        hostNodes: [id],
        mode: 'strict',
        pageSize,
      })),
    );
  });
});

it.each([
  ['name: web', 'neither a libvirt domain nor a Proxmox guest'],
  ['<capabilities><domain type="kvm"/></capabilities>', 'a host, not a guest'],
  [' '.repeat(MAX_GUEST_BYTES + 1), 'limited to 2 MiB'],
  [LIBVIRT.slice(0, -20), 'cut off before </domain>'],
  [LIBVIRT + LIBVIRT, 'line 24: a second <domain>'],
  ['<domain><name>a</name></domain>', 'has no memory'],
  [LIBVIRT.replace("'GiB'>6", "'GiB'>1.5"), '<memory> is "1.5"'],
  [LIBVIRT.replace("'MiB'", "'pages'"), 'the unit "pages"'],
  [LIBVIRT.replace("cell id='1'", "cell id='0'"), 'cell 0 is given twice'],
  [LIBVIRT.replace("cellid='1'", "cellid='2'"), '<memnode> names cell 2'],
  [LIBVIRT.replace("nodeset='1'", "nodeset='5'"), '<page> names cell 5'],
  [LIBVIRT.replace("'2048'", "'2000'"), 'no page size'],
  [LIBVIRT.replace('0-2,^1', '1,^1'), 'list of nodes is empty'],
  [LIBVIRT.replace('strict', 'bind'), '"bind" is not a mode'],
  ['memory: 4G', 'line 1: memory is "4G"'],
  ['cores: 2\nmemory = 4096', 'line 2: "memory = 4096" is not a setting'],
  ['memory: 1024\nmemory: 2048', 'line 2: "memory" is given twice'],
  [PROXMOX.replace('6144', '8192'), 'add up to 6144 MiB but "memory" is 8192'],
  [PROXMOX.replace(',policy=bind', ''), 'line 7: numa1 has hostnodes, so it needs policy'],
  [PROXMOX.replace('numa: 1', ''), 'line 3: huge pages need "numa: 1"'],
  ['memory: 1536\nnuma: 1\nhugepages: 1024', 'no multiple of its pages'],
])('names the cause of fault %#', async (text, cause) => {
  expect(await parse(text)).toMatchObject({ message: expect.stringContaining(cause) });
});
