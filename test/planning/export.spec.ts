import { basename } from 'node:path';
import type { ExportFormat } from '@domainset/application';
import { parseGuest } from '@domainset/text';
import { type Ledger, openLedger } from '../support/ledger.js';
import { testWith, validate } from '../support/validators.js';
import { domains } from './support.js';

const TENANTS = {
  acme: { domainset: 'il:0-1', limit: '6GiB', reservations: { 0: '1GiB', 1: '512MiB' } },
  'web--eu.1': { domainset: 'prefer:1/1-2', limit: '1025pages', domainLimits: { 2: '1MiB' } },
  '007': { domainset: 'rr:0,2-3', limit: '0B' },
  system: { domainset: 'ft:all' },
  tiered: { domainset: 'weighted:0=3,1=1,2=1,3=1' },
  either: { domainset: 'prefer:0-1' },
  pinned: { domainset: 'fixed:3' },
};

const kvm = { host: 'kvm1', tenant: 'acme' };
const guestIn = (format: ExportFormat, vcpus = 5) =>
  ledger.ask('export', { ...kvm, format, allocation: 'web', vcpus });

let ledger: Ledger;
const exported = (tenant: string, format: ExportFormat) =>
  ledger.ask('export', { host: 'db1', tenant, format });

beforeAll(async () => {
  ledger = await openLedger();
  await ledger.run([
    { type: 'RegisterHost', host: 'db1', domains: domains(8, 8, 8, 8) },
    ...Object.entries(TENANTS).map(([tenant, rest]) => ({
      type: 'AdmitTenant',
      host: 'db1',
      tenant,
      ...rest,
    })),
    {
      type: 'RegisterHost',
      host: 'kvm1',
      domains: domains(16, 16, 16).map((each) => ({ ...each, hugePages: { '1GiB': 8 } })),
    },
    { type: 'AdmitTenant', ...kvm, domainset: '1-2' },
    { type: 'Allocate', ...kvm, allocation: 'web', size: '8GiB', cells: 2, hugePages: '1GiB' },
  ]);
});

test.each<[string, ExportFormat, string, string[]]>([
  [
    'acme',
    'systemd',
    'AllowedMemoryNodes=0-1\nAllowedCPUs=0-1\nMemoryMax=6G\nMemorySwapMax=0\nMemoryMin=1536M\n',
    ['not the policy', 'keeps none free'],
  ],
  [
    'web--eu.1',
    'systemd',
    'Slice=domainset_web\\x2d\\x2deu.1.slice\n#   NUMAPolicy=preferred\n#   NUMAMask=1\n',
    ['not the policy', 'domain limits'],
  ],
  ['007', 'systemd', 'MemoryMax=4K\n', ['not the policy', 'no round-robin', 'limit of 0']],
  ['system', 'systemd', 'Slice=domainset_system.slice\n#   NUMAPolicy=bind\n', []],
  [
    'acme',
    'libvirt',
    'mode="interleave" nodeset="0-1"',
    ['within 0-1', 'hard_limit', 'reservations', '--vcpus'],
  ],
  [
    'web--eu.1',
    'libvirt',
    'mode="preferred" nodeset="1"',
    ['within 1-2', 'hard_limit', 'domain limits', '--vcpus'],
  ],
  ['pinned', 'libvirt', 'mode="strict" nodeset="3"', ['--vcpus']],
  [
    'acme',
    'docker',
    '--cpuset-mems=0-1 --cpuset-cpus=0-1 --memory=6g --memory-swap=6g --memory-reservation=1536m\n',
    ['--interleave=0-1', 'each container', 'soft limit'],
  ],
  [
    '007',
    'docker',
    '--cpuset-mems=0,2-3 --cpuset-cpus=0,2-3 --memory=6m --memory-swap=6m\n',
    ['not the policy', 'each container', 'below 6 MiB'],
  ],
  [
    'web--eu.1',
    'podman',
    '--cpuset-mems=1-2 --cpuset-cpus=1-2 --memory=4100k --memory-swap=4100k\n',
    ['--preferred=1', 'each container', 'domain limits'],
  ],
  ['system', 'podman', '--cpuset-mems=0-3\n', []],
  [
    'web--eu.1',
    'numactl',
    'numactl --preferred=1 --physcpubind=1-2\n',
    ['within 1-2', 'the limit', 'domain limits'],
  ],
  [
    '007',
    'numactl',
    'numactl --interleave=0,2-3 --physcpubind=0,2-3\n',
    ['no round-robin', 'within 0,2-3', 'the limit'],
  ],
  ['pinned', 'numactl', 'numactl --membind=3 --physcpubind=3\n', []],
  ['tiered', 'numactl', 'numactl --weighted-interleave=0-3\n', ['3 to node0, 1 to node1']],
  ['tiered', 'libvirt', 'mode="interleave"', ['no weights']],
  ['either', 'numactl', 'numactl --preferred-many=0-1\n', ['Linux 5.15']],
  ['either', 'systemd', 'NUMAMask=0\n', ['not the policy', 'prefers one']],
  ['007', 'cpuset', 'cpuset -l 0,2-3 -n round-robin:0,2-3\n', ['rctl format']],
  [
    'acme',
    'rctl',
    'jail:acme:memoryuse:deny=6g\n',
    ['cannot place', 'kern.racct.enable=1', 'paging', 'reservations'],
  ],
  [
    '007',
    'rctl',
    'jail:tenant_007:memoryuse:deny=0\n',
    ['cannot place', 'kern.racct.enable=1', 'paging', "jail's number"],
  ],
  [
    'web--eu.1',
    'rctl',
    'jail:web--eu_1:',
    ['cannot place', 'kern.racct.enable=1', 'paging', 'nested jail', 'domain limits'],
  ],
  ['pinned', 'rctl', '# pinned has no limit on db1.\n', ['cannot place']],
])('%s for %s', async (tenant, format, text, warnings) => {
  expect(await exported(tenant, format)).toMatchObject({
    text: expect.stringContaining(text),
    warnings: warnings.map((words) => expect.stringContaining(words)),
  });
});

test("it warns that a thread's own domainset is left out", async () => {
  await ledger.run([
    { type: 'AdmitTenant', host: 'db1', tenant: 'mixed' },
    { type: 'AssignPolicy', host: 'db1', tenant: 'mixed', thread: 'main', domainset: 'fixed:1' },
  ]);
  expect((await exported('mixed', 'numactl')).warnings).toEqual([
    expect.stringContaining('of their own'),
  ]);
});

test.each(['libvirt', 'proxmox'] as const)(
  'a grant in %s reads back as that guest',
  async (format) => {
    const { text } = await guestIn(format);
    const file =
      format === 'libvirt' ? `<domain type="kvm"><name>web</name>${text}</domain>` : text;
    const cell = { bytes: 4 * 2 ** 30, mode: 'strict', pageSize: 2 ** 30 };
    expect(await parseGuest(Buffer.from(file), 'web', { pageSize: 4096 })).toMatchObject({
      vcpus: 5,
      cells: [1, 2].map((id) => ({ ...cell, hostNodes: [id] })),
    });
    expect(text).toMatch(/<vcpupin vcpu="3" cpuset="2"\/>|affinity: 1-2/);
  },
);

test('a guest that cannot be written is refused with the remedy', async () => {
  await expect(guestIn('libvirt', 1)).rejects.toThrow('each needs a CPU');
  await expect(exported('acme', 'proxmox')).rejects.toThrow('--allocation');
});

testWith('systemd-analyze')(
  'systemd-analyze accepts each slice, with a service in it',
  async () => {
    const files: Record<string, string> = {};
    for (const [index, tenant] of Object.keys(TENANTS).entries()) {
      const { text } = await exported(tenant, 'systemd');
      files[basename(text.split('\n')[0])] = text;
      const dropIn = [...text.matchAll(/^# {3}(.*)$/gm)].map(([, line]) => line);
      files[`app${index}.service`] = [...dropIn, 'ExecStart=/bin/true', ''].join('\n');
    }
    // It exits 0 after ignoring a bad setting, so what it says about these units is what counts.
    const complaints = (units: Record<string, string>) => {
      const { status, stderr } = validate(
        'systemd-analyze',
        ['verify', ...Object.keys(units).map((name) => `./${name}`)],
        units,
      );
      return [status, ...stderr.split('\n').filter((line) => /domainset_|app\d/.test(line))];
    };
    expect(complaints(files)).toEqual([0]);
    expect(complaints({ 'domainset_zero.slice': '[Slice]\nMemoryMax=0\n' })).toContainEqual(
      expect.stringContaining('out of range'),
    );
  },
);

testWith('virt-xml-validate')('virt-xml-validate accepts each element, in a guest', async () => {
  const MEMORY = '<memory>1048576</memory>';
  const statusOf = (element: string) => {
    const guest = `<domain type="kvm"><name>guest</name>${element}<os><type>hvm</type></os></domain>`;
    return validate('virt-xml-validate', ['guest.xml', 'domain'], { 'guest.xml': guest }).status;
  };
  for (const tenant of Object.keys(TENANTS)) {
    expect(statusOf(MEMORY + (await exported(tenant, 'libvirt')).text)).toBe(0);
  }
  expect(statusOf((await guestIn('libvirt')).text)).toBe(0);
  expect(statusOf(MEMORY + '<numatune><memory mode="bind" nodeset="0"/></numatune>')).not.toBe(0);
});

it('names a CPU once, though a domain of HBM lists it again', async () => {
  const host = 'hbm1';
  const twinned = ['0-1', '2-3', '0-1', '2-3'].map((cpus, id) => ({ id, size: '1GiB', cpus }));
  await ledger.run([
    { type: 'RegisterHost', host, domains: twinned },
    { type: 'AdmitTenant', host, tenant: 'socket', domainset: 'rr:0,2' },
    { type: 'AdmitTenant', host, tenant: 'dram', domainset: 'rr:0-1' },
  ]);
  const flags = async (tenant: string) =>
    (await ledger.ask('export', { host, tenant, format: 'podman' })).text;
  expect(await flags('socket')).toBe('--cpuset-mems=0,2 --cpuset-cpus=0-1\n');
  expect(await flags('dram')).toBe('--cpuset-mems=0-1\n');
});
