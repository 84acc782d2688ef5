import { domainsetOf, parseDomainset } from './notation.js';

// Domain 0 is outside the parent, so that "+" and "!" have something to count within.
const DEVICES = [[], ['eth0', '0000:3b:00.0'], ['nvme0n1', '0001:AF:02.1'], [], []];
const domains = new Map(DEVICES.map((devices, id) => [id, { pages: id === 4 ? 0 : 9, devices }]));
const parse = (text: string, warn?: (caveat: string) => void) =>
  parseDomainset(text, { parent: domainsetOf('round-robin:1-3'), domains, warn });

describe.each<[string, Record<string, string[]>]>([
  [
    'the kernel',
    {
      'first-touch:1-3': [
        'default',
        'local',
        'MPOL_LOCAL',
        '55d0c2a1e000 default heap anon=3 N1=3',
      ],
      'first-touch:1-2': ['bind:1-2', 'bind=static|balancing:1-2', 'MPOL_BIND:1,2'],
      'prefer:2/1-3': ['prefer=static:2', 'mpol=prefer:2'],
      'prefer:1-2/1-3': ['prefer (many):1-2', '7f2c4a000000 prefer (many)=balancing:1-2 anon=1'],
      'weighted:1=1,3=1': ['weighted interleave:1,3', 'MPOL_WEIGHTED_INTERLEAVE:1,3'],
      'interleave:1-2': [
        'interleave=relative:1-2',
        'mpol=interleave=relative:0-1',
        '00400000 interleave:1-2 file=/usr/bin/x mapped=2 N1=1 N2=1 kernelpagesize_kB=4',
      ],
    },
  ],
  [
    'numactl',
    {
      'first-touch:2': ['--membind=2', '--membind 2', '-m2', 'membind=2', '\u2013membind=2'],
      'first-touch:1-2': ['numactl -N 1,2 -C 7 -m same', '-a -b --membind="1-2"'],
      'first-touch:1-3': ['--localalloc', '-l', 'localalloc', '--cpunodebind=1 -l'],
      'interleave:1-3': ['--interleave=all', '-i all', 'interleave=all', '-i +all'],
      'prefer:3/1-3': ['--preferred=3', '-p +2', 'preferred:3'],
      'prefer:1,3/1-3': ['--preferred-many=1,3', '-P !2'],
      'weighted:1=1,2=1': ['--weighted-interleave=1-2', '-w 1,2'],
      'interleave:2-3': ['il:!1', '-i \\!1', 'il:+1-2', 'il:+1,+2', 'il:!+0', 'il:!netdev:eth0'],
      'first-touch:1': ['-m netdev:eth0', 'bind:pci:3b:00', 'bind:pci:0:3b:0:0'],
      'prefer:2/1-3': ['-p block:nvme0n1', 'prefer:block:/dev/nvme0n1', '-p pci:1:af:2.1'],
      'round-robin:1': ['netdev:eth0', '+0', '!2-3'],
    },
  ],
  [
    'libvirt',
    {
      'first-touch:1,3': [
        'strict:1-3,^2',
        'restrictive:all,^2',
        `<memory mode='strict' nodeset='1-3,^2'/>`,
        `nodeset="1,3"`,
        '--mode strict --nodeset 1,3 --live',
        'numa_mode      : strict\nnuma_nodeset   : 1,3\n',
      ],
      'interleave:1-3': [
        'interleave:1-3,^2,2',
        `<memnode cellid="0" mode="interleave" nodeset="1-3" />`,
      ],
    },
  ],
  [
    'systemd and Docker',
    {
      'first-touch:1,3': [
        'bind:1 3',
        'NUMAPolicy=bind\r\nNUMAMask=1 3',
        'AllowedMemoryNodes=1, 3',
        '--cpuset-mems=1,3',
      ],
      'interleave:1-3': ['NUMAMask=all NUMAPolicy=interleave'],
      'first-touch:1-3': ['NUMAPolicy=local'],
    },
  ],
  [
    'Proxmox and QEMU',
    {
      'first-touch:1,3': ['bind:1;3', 'numa0: cpus=0-3;8,hostnodes=1;3,memory=1024,policy=bind'],
      'prefer:2/1-3': ['policy=preferred,host-nodes=2'],
    },
  ],
  [
    'people',
    {
      'interleave:1-2': ['interleave 1 2', 'interleave:[1, 2]', 'il:1\u20132', 'il:1,2,'],
      'weighted:1=3,2=1': ['weighted:1=3 2=1', 'weighted interleave:1=3;2=1'],
    },
  ],
])('a domainset from %s', (_, spellings) => {
  const cases = Object.entries(spellings).flatMap(([ours, all]) => all.map((each) => [each, ours]));
  it.each(cases)('%j is %s', (text, ours) => {
    expect(parse(text)).toBe(domainsetOf(ours));
  });
});

it.each([
  ['--cpunodebind=1', 'place no memory'],
  ['-m 1 -i 2', 'more than one'],
  ['-m same', 'not a list'],
  ['-x 1', 'not a policy of numactl'],
  ['--membnd=1', 'Did you mean "membind"?'],
  ['--membind', 'needs'],
  ['--membind=', 'empty'],
  ['-m 1 ./server', 'not a list'],
  ['-m ip:db1.example', 'as in netdev:eth0'],
  ['-m file:/var/lib', 'as in block:sda'],
  ['-m netdev:eth1', 'Did you mean "eth0"?'],
  ['il:!', 'the domains to leave out'],
  ['il:!7', 'no domain 7'],
  ['il:!all', 'empty'],
  ['il:+3', 'from +0 to +2'],
  ['il:^2', 'as in all,^2'],
  ['il:1,,2', 'not a list'],
  ['bind', 'needs'],
  [`mode='strict' placement='auto'`, 'needs'],
  ['NUMAPolicy=bind NUMAMask=1-x', 'not a list'],
  ['host-nodes=1,host-nodes=2,policy=bind', 'more than one'],
])('refuses %j', (text, words) => {
  expect(parse(text)).toMatchObject({ code: 'EINVAL', message: expect.stringContaining(words) });
});

it.each([
  ['interleave:1,1,1,2', ['repeats domain 1']],
  ['interleave:1-2,^3', ['domain 3 or takes back']],
  ['interleave:3-4', ['domain 4 has no memory']],
  ['-N 1 -m 1', ['CPU binding']],
  ['-w all', ['each is 1']],
  ['strict:1-3,^2', []],
  ['prefer:1/1-2', []],
])('warns of %j: %j', (text, words) => {
  const caveats: string[] = [];
  parse(text, (caveat) => caveats.push(caveat));
  expect(caveats).toEqual(words.map((each) => expect.stringContaining(each)));
});
