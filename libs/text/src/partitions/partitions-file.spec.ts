import { parse } from 'yaml';
import { isRefusal, orThrow, refuse } from '@domainset/domain';
import { formatPartitions, parsePartitions } from './partitions-file.js';

const CLEAN = `hosts:
  db1:
    domains:
      - { id: 0, size: 8GiB, cpus: "0-3,8" }
    tenants:
      acme:
        domainset: interleave:all
        domainLimits: { 0: 0 }
        reservations: { 0: 1GiB }
      batch:
`;
const HOSTS = {
  db1: {
    domains: [{ id: 0, size: '8GiB', cpus: '0-3,8' }],
    tenants: {
      acme: { domainset: 'interleave:all', domainLimits: { 0: '0B' }, reservations: { 0: '1GiB' } },
      batch: {},
    },
  },
};

const read = (text: string | Buffer) => parsePartitions(Buffer.from(text), 'p.yaml');
const hostsIn = async (text: string | Buffer) =>
  Object.fromEntries(orThrow(await read(text)).hosts);

test.each([
  ['clean', CLEAN],
  ['with a mark and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
  ['under a prompt', `ops@db1:~$ domainset dump\n${CLEAN}ops@db1:~$ `],
  ['in a code fence', `\`\`\`yaml\n${CLEAN}\`\`\`\n`],
  ['with no-break spaces', CLEAN.replaceAll('  ', '\u00a0 ')],
  [
    'with other spellings',
    CLEAN.replace('hosts', 'Hosts').replace('domainLimits', 'domain_limits'),
  ],
  ['with "none"', `${CLEAN}        limit: None\n        reservations: none\n`],
  ['as JSON', JSON.stringify({ hosts: HOSTS })],
  [
    'with an anchor and a merge',
    `x-spread: &spread { domainset: "interleave:all" }\n${CLEAN.replace('domainset: interleave:all', '<<: *spread')}`,
  ],
])('a file reads the same %s', async (_, text) => {
  expect(await hostsIn(text)).toEqual(HOSTS);
});

test('names that YAML would take for something else survive both ways', async () => {
  const names = [
    '007',
    '7',
    'no',
    'on',
    'y',
    '1e3',
    '1.10',
    '0x1F',
    '0o7',
    '1_000',
    'null',
    'True',
  ];
  names.push('2026-03-01', 'constructor', 'ok');
  const tenants = Object.fromEntries(names.map((name) => [name, { limit: '1GiB' }]));
  const hosts = Object.fromEntries(names.map((name) => [name, { tenants }]));
  const written = await formatPartitions({ hosts });

  expect(await hostsIn(written)).toEqual(hosts);
  expect(await hostsIn(written.replaceAll('"', ''))).toEqual(hosts);
  for (const version of ['1.1', '1.2'] as const)
    expect(parse(written, { version })).toEqual({ hosts });
});

test.each([
  ['', /^p\.yaml: there are no hosts/],
  [CLEAN.replace('domainset:', 'domainsett:'), /line 7: unknown key .* Did you mean "domainset"/],
  [CLEAN.replace('interleave:all', '{ interleave: 0 }'), /line 7: expected a domainset/],
  [CLEAN.replace('interleave:all', ''), /line 7: "domainset" has no value/],
  [`${CLEAN}        Limit:\n`, /line 11: "Limit" has no value/],
  [CLEAN.replace('1GiB', '1024'), /line 9: 1024 has no unit/],
  [CLEAN.replace('{ 0: 1GiB }', '1GiB'), /line 9: expected amounts by domain/],
  [CLEAN.replace('{ 0: 1GiB }', '{ 0: 1GiB, 00: 2GiB }'), /line 9: domain 0 is given twice/],
  [CLEAN.replace('{ 0: 1GiB }', '{ 2000: 1GiB }'), /line 9: 2000 is not a domain id/],
  [CLEAN.replace('"0-3,8"', '0-3,8'), /line 4: a comma cut 8 off a list/],
  [CLEAN.replace('batch', 'acme'), /line 10: "acme" is given twice/],
  [CLEAN.replace('batch', 'a/b'), /line 10: "a\/b" cannot be a tenant/],
  [`${CLEAN}    from: db1.xml\n`, /line 11: give "from" or "domains", not both/],
  ['hosts:\n  - name: db1\n', /line 1: expected each host's name as a key/],
  ['hosts:\n  db1:\n    minFree: 1GiB\n', /line 3: "minFree" needs/],
  [CLEAN.replace('      batch', '\tbatch'), /line 10: this is not valid YAML/],
])('fault %# gives its file and line', async (text, message) => {
  const file = await read(text);
  expect(isRefusal(file) && file.message).toMatch(message);
});

test('a later refusal is placed at its key, however spelt, or at the nearest above', async () => {
  const file = orThrow(
    await read(CLEAN.replace('acme', '007').replace('reservations', 'RESERVATIONS')),
  );
  const at = (...path: string[]) => file.locate(refuse('ENOMEM', 'No.'), ['hosts', 'db1', ...path]);
  expect(at('tenants', '007', 'reservations')).toEqual(refuse('ENOMEM', 'p.yaml: line 9: No.'));
  expect(at('tenants', 'batch', 'domainset').message).toBe('p.yaml: line 10: No.');
});

const MACHINE = `hosts:
  kvm:
    from: numactl.txt
    system-reserve: { 0: 4GiB }
    hugePages: { 2m: 512, 1/1g: 8 }
    patience: 10m
    mode: Enforce
    tenants:
      acme:
        reservations: { 1/1g: 2GiB }
        workloads:
          - unit:redis.service
          - { match: "vm:acme-*", cells: 1, choose: pack, huge_pages: 1g }
`;

test('pools, settings and rules are read', async () => {
  expect((await hostsIn(MACHINE)).kvm).toEqual({
    from: 'numactl.txt',
    systemReserve: [{ domain: 0, value: '4GiB' }],
    hugePages: [{ value: ['2MiB', 512] }, { domain: 1, value: ['1GiB', 8] }],
    patience: 600,
    mode: 'enforce',
    tenants: {
      acme: {
        reservations: { '1/1GiB': '2GiB' },
        workloads: [
          { match: 'unit:redis.service' },
          { match: 'vm:acme-*', cells: 1, choose: 'pack', hugePages: '1GiB' },
        ],
      },
    },
  });
});

test.each([
  ['2m: 512', '3m: 512', /line 5: "3m" is not a page size/],
  ['2m: 512', '2m: lots', /line 5: "lots" is not a count of huge pages/],
  ['10m', 'soon', /line 6: expected a duration/],
  ['Enforce', 'on', /line 7: "on" is not one of watch, enforce, strict/],
  ['Enforce', '', /line 7: "mode" has no value/],
  ['cells: 1', 'cells: 0', /line 13: expected a count of cells/],
  ['match: "vm:acme-*",', '', /line 13: this rule has no "match"/],
])('%j written as %j is refused at its line', async (good, bad, message) => {
  const file = await read(MACHINE.replace(good, bad));
  expect(isRefusal(file) && file.message).toMatch(message);
});

test("a workload's name survives both ways, whatever it holds", async () => {
  const names = [
    '*',
    'vm:a, b}',
    'vm: #1 ',
    'unit:a\\x2db',
    'vm:a\nb\u001b[2J',
    'vm:“é”\u00a0\u200b',
  ];
  const workloads = [...names, '007', 'vm:$ ls'].map((match) => ({ match }));
  const hosts = { db1: { patience: null, tenants: { acme: { workloads } } } };
  for (const json of [false, true]) {
    expect(await hostsIn(await formatPartitions({ hosts }, { json }))).toEqual(hosts);
  }
});
