import { join } from 'node:path';
import { diffHosts } from '@domainset/analysis';
import { diffRows } from '@domainset/client';
import { decide, type Host, toSnapshot, unregisteredHost } from '@domainset/domain';
import { canonicalJson } from '@domainset/event-store';
import { Random, randomCommands, timeOfCommand } from '../../libs/domain/src/testing/index.js';
import { Cli, scratchFolder } from '../support/cli.js';
import { openLedger } from '../support/ledger.js';

/** The fields that only trace what came and went. Any other field, even a new one, must show. */
const TRACES = [
  'revision',
  'objectsMade',
  'requestsMade',
  'assignedAt',
  'cursor',
  'end',
  'uncovered',
];

function essenceOf(value: unknown): string {
  const json = JSON.stringify(value, (key, field) => {
    if (key === 'pieces') return field[0].layout.domainset;
    return TRACES.includes(key) ? undefined : field;
  });
  return canonicalJson(JSON.parse(json));
}

function viewsOf(state: Host) {
  const snapshot = toSnapshot(state);
  const { status, settings, domains, tenants } = snapshot;
  const own = tenants.find(({ name }) => name === 'acme');
  const observed = (own && state.observation?.usage.acme) ?? {};
  const acme = [status, settings, domains, own, state.rules.get('acme'), observed];
  return { state, whole: essenceOf(snapshot), acme: essenceOf(acme) };
}

test.each([1, 2, 3, 4])('states have a difference if and only if they differ: seed %d', (seed) => {
  const random = new Random(seed);
  const history = [viewsOf(unregisteredHost('db1'))];
  for (const [index, command] of randomCommands(seed, {
    length: 300,
    isModern: true,
  }).entries()) {
    const last = history.at(-1)!;
    const next = viewsOf(decide(last.state, command, { time: timeOfCommand(index) }).state);
    for (const earlier of [last, random.pick(history.slice(-8))]) {
      const pair = [earlier.state, next.state] as const;
      const own = diffHosts(pair, 'acme');
      expect({
        command,
        whole: diffRows(diffHosts(pair)).length > 0,
        acme: diffRows(own).length > 0,
      }).toEqual({
        command,
        whole: earlier.whole !== next.whole,
        acme: earlier.acme !== next.acme,
      });
      expect(JSON.stringify(own)).not.toMatch(/globex|outside|report|newDomainsets/);
    }
    history.push(next);
  }
});

test('the command shows settings, pools, quotas on them, rules and requests', async () => {
  const store = join(scratchFolder(), 'log.db');
  const ledger = await openLedger(store);
  const domain = { id: 0, size: '4GiB' };
  const acme = { host: 'db1', tenant: 'acme' };
  const before = await ledger.run([
    { type: 'RegisterHost', host: 'db1', domains: [{ ...domain, hugePages: { '2MiB': 8 } }] },
    { type: 'AdmitTenant', ...acme },
    { type: 'Allocate', ...acme, allocation: 'old', size: '1MiB' },
  ]);
  const changed = { hugePages: { '2MiB': 16 }, systemReserve: '1GiB', devices: ['eth0'] };
  await ledger.run([
    { type: 'ConfigureHost', host: 'db1', mode: 'enforce', patience: 60 },
    { type: 'UpdateTopology', host: 'db1', domains: [{ ...domain, ...changed }] },
    { type: 'SetQuota', ...acme, reservations: { '0/2MiB': '4MiB' } },
    { type: 'AssignWorkloads', ...acme, rules: [{ match: 'vm:\u202e*', cells: 1 }] },
    { type: 'Free', ...acme, allocation: 'old' },
    { type: 'Allocate', ...acme, allocation: 'new', size: '1MiB' },
  ]);
  await ledger.close();
  const text = await new Cli({ DOMAINSET_STORE: store }).ok(
    `diff db1 --from ${before.at(-1)!.revision}`,
  );
  expect(
    text
      .trim()
      .split('\n')
      .slice(3)
      .map((line) => line.trim().split(/ {2,}/)),
  ).toEqual([
    ['host', 'patience, in seconds', 'none', '60'],
    ['mode', 'watch', 'enforce'],
    ['domain 0', 'system reserve', '0 B', '1 GiB', '+1 GiB'],
    ['devices', 'none', 'eth0'],
    ['2 MiB pages', '8', '16'],
    ['acme', "reserved on domain 0's 2 MiB pages", '0 B', '4 MiB', '+4 MiB'],
    ['rule vm:\\u202e*', 'none', 'cells 1'],
    ['allocation new', 'none', '1 MiB'],
    ['allocation old', '1 MiB', 'none'],
  ]);
});
