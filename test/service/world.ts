import { footageOf } from '@domainset/domain';
import { Agent, holding, pictureOf } from '../recording/support.js';
import { serve } from '../support/server.js';
import { admit, allocate, free, given, register } from './support.js';

/** Whatever is globex's holds one of these: its name, its records', its hosts' and its amounts. */
export const SECRETS = /globex|secret|\b(77777|41233|318574592|168890368)\b|prefer:1/i;

const db1 = { host: 'db1', tenant: 'acme' };

/** acme and globex share db1. acme also has web1, and globex has secret1. */
export async function startWorld() {
  const server = await serve();
  const tokens = {
    admin: await server.token({ name: 'oncall', role: 'admin' }),
    auditor: await server.token({ name: 'audit', role: 'auditor' }),
    tenant: await server.token({ name: 'acme-ci', role: 'tenant', tenant: 'acme' }),
    agent: await server.token({ name: 'db1-agent', role: 'agent', host: 'db1' }),
  };
  const globex = server.client(
    await server.token({ name: 'globex-ci', role: 'tenant', tenant: 'globex' }),
  );
  const acme = server.client(tokens.tenant);
  const theirs = { host: 'db1', tenant: 'globex' };
  await given(
    server.admin,
    ...['db1', 'web1', 'secret1'].map((host) => register(host)),
    {
      type: 'Transact',
      host: 'db1',
      reason: 'admit acme and globex',
      steps: [admit('db1', 'acme'), admit('db1', 'globex', { domainset: 'prefer:1' })],
    },
    admit('web1', 'acme'),
    admit('secret1', 'globex'),
  );
  await given(
    globex,
    { type: 'CreateThread', ...theirs, thread: 'secret-thread' },
    { type: 'CreateObject', ...theirs, object: 'secret-object' },
    allocate('db1', 'globex', '77777pages', { allocation: 'secret-pool', requestId: 'shared' }),
    allocate('db1', 'globex', '41233pages', { allocation: 'secret-temp' }),
    allocate('secret1', 'globex', '77777pages'),
  );
  await given(
    acme,
    allocate('db1', 'acme', '1GiB', { allocation: 'pool', ttl: 86_400 }),
    allocate('web1', 'acme', '1MiB'),
    allocate('db1', 'acme', '600MiB', { allocation: 'served', wait: true }),
  );
  await given(
    globex,
    free('db1', 'globex', 'secret-temp', { reason: 'secret plans' }),
    allocate('db1', 'globex', '1GiB', { allocation: 'secret-waiter', wait: true }),
  );
  await acme.execute(allocate('db1', 'acme', '900MiB', { allocation: 'denied' }));
  await given(server.admin, {
    type: 'RecordUsage',
    host: 'db1',
    usage: { acme: { 0: '2GiB' }, globex: { 0: '77777pages' } },
    validForSeconds: 3600,
  });
  const picture = pictureOf(
    holding('unit:db.service', 1024, { tenant: 'acme' }),
    holding('vm:secret-vm', 512, { tenant: 'globex' }),
  );
  const agent = new Agent(Date.now() - 300_000);
  const kill = {
    kind: 'oom-kill',
    time: LONG_AGO.replace('Z', '.000Z'),
    report: 'secret-vm invoked oom-killer',
    footage: footageOf([{ time: agent.time, picture }]),
  } as const;
  await server.admin.record({
    host: 'db1',
    entries: agent.watch(picture, 290),
    incidents: [
      { ...kill, victim: { pid: 1, tenant: 'acme' } },
      { ...kill, victim: { pid: 2, tenant: 'globex', workload: 'vm:secret-vm' } },
    ],
  });
  return { server, tokens, acme, globex };
}

export type World = Awaited<ReturnType<typeof startWorld>>;

const ALL = ['admin', 'auditor', 'tenant', 'agent'];
const OPERATORS = ['admin', 'auditor'];
const LONG_AGO = '2020-01-01T00:00:00Z';

/** For each query: who should be let in, and good input about acme on db1. */
export const QUERY_CASES: Record<string, [string[], object]> = {
  whoami: [ALL, {}],
  time: [ALL, { at: 'yesterday' }],
  declarations: [ALL, {}],
  preview: [['admin', 'tenant'], { command: { type: 'Free', ...db1, allocation: 'pool' } }],
  headroom: [OPERATORS, {}],
  workloads: [ALL, { name: ':' }],
  hosts: [ALL, {}],
  host: [ALL, { host: 'db1' }],
  faults: [ALL, {}],
  tenants: [ALL, {}],
  tenant: [ALL, db1],
  occupancy: [ALL, {}],
  threads: [ALL, {}],
  objects: [ALL, {}],
  allocations: [ALL, {}],
  allocation: [ALL, { ...db1, allocation: 'pool' }],
  queue: [ALL, {}],
  grant: [ALL, { ...db1, allocation: 'served' }],
  events: [ALL, {}],
  follow: [ALL, { after: 'start' }],
  diff: [ALL, { from: LONG_AGO }],
  history: [ALL, { host: 'db1' }],
  usage: [ALL, {}],
  explain: [ALL, { ...db1, allocation: 'served' }],
  export: [ALL, { ...db1, format: 'numactl' }],
  drift: [ALL, {}],
  workloadGrants: [ALL, { host: 'db1' }],
  status: [ALL, { host: 'db1' }],
  picture: [ALL, { host: 'db1' }],
  realUsage: [ALL, { host: 'db1' }],
  realUse: [ALL, { host: 'db1', buckets: 2 }],
  realBlame: [OPERATORS, { host: 'db1', domain: 0 }],
  realBisect: [OPERATORS, { host: 'db1', usedAbove: '1GiB' }],
  realDiff: [ALL, { host: 'db1', from: '3' }],
  incidents: [ALL, {}],
  explainIncident: [ALL, { incident: '6789e40c2e' }],
  explainOom: [OPERATORS, { text: 'Out of memory: Killed process 1 (db) total-vm:8kB' }],
  incident: [ALL, { incident: '6789e40c2e' }],
  fit: [[...OPERATORS, 'tenant'], { tenant: 'acme', size: '1GiB', requestId: 'shared' }],
  domainsets: [[...OPERATORS, 'agent'], { host: 'db1' }],
  revision: [[...OPERATORS, 'agent'], { host: 'db1', after: 0 }],
  blame: [OPERATORS, { host: 'db1', domain: 1 }],
  drain: [OPERATORS, { host: 'db1' }],
  bisect: [OPERATORS, { host: 'db1', usedAbove: '1GiB' }],
  whatif: [OPERATORS, { ...db1, domainset: 'fixed:0' }],
  advise: [OPERATORS, { host: 'db1' }],
  whatifGuard: [OPERATORS, { host: 'db1', guard: 'rescue' }],
  replay: [OPERATORS, { host: 'db1' }],
  verify: [OPERATORS, {}],
  checkpoint: [OPERATORS, {}],
  plan: [OPERATORS, { hosts: { new1: { domains: [{ id: 0, size: '1GiB' }] } } }],
  dump: [OPERATORS, {}],
  topology: [['admin'], { text: 'domains: [{ id: 0, size: 1GiB }]' }],
  tokens: [OPERATORS, {}],
  tokenEvents: [OPERATORS, {}],
};

const WRITERS = ['admin', 'tenant', 'agent'];
const { domains } = register('db1');

/** For each command: who should be let in, and its fields. */
export const COMMAND_CASES: Record<string, [string[], object]> = {
  RegisterHost: [['admin'], { host: 'db1', domains }],
  RetireHost: [['admin'], { host: 'db1' }],
  CreateDomainset: [['admin'], { host: 'db1', domainset: 'rr:0' }],
  AdmitTenant: [['admin'], db1],
  SetQuota: [['admin'], { ...db1, limit: null }],
  RemoveTenant: [['admin'], db1],
  ConfigureHost: [['admin'], { host: 'db1', patience: 60 }],
  AssignWorkloads: [['admin'], { ...db1, rules: [{ match: 'vm:acme-*' }] }],
  AdoptWorkload: [['admin', 'agent'], { ...db1, workload: 'vm:acme-1', use: { 0: '1MiB' } }],
  AttachWorkload: [['admin', 'agent'], { ...db1, allocation: 'pool', instance: null }],
  FinishMove: [['admin', 'agent'], { ...db1, allocation: 'gone', placement: { 0: '1GiB' } }],
  RecordGuardAction: [
    ['admin'],
    {
      host: 'db1',
      action: { domains: [0], headroom: 1, rate: 1, workload: 'vm:a', held: 1, lever: 'slow' },
    },
  ],
  Expire: [['admin', 'agent'], { host: 'db1' }],
  UpdateTopology: [['admin', 'agent'], { host: 'db1', domains }],
  RecordUsage: [['admin', 'agent'], { host: 'db1', usage: {}, validForSeconds: 60 }],
  AssignPolicy: [['admin', 'tenant'], { ...db1, thread: 'main', domainset: 'rr:0' }],
  MoveThread: [['admin', 'tenant'], { ...db1, thread: 'main', cpu: 2 }],
  Migrate: [WRITERS, db1],
  Resize: [WRITERS, { ...db1, allocation: 'pool', size: '512MiB' }],
  CreateThread: [WRITERS, { ...db1, thread: 'worker' }],
  RemoveThread: [WRITERS, { ...db1, thread: 'secert-thread' }],
  CreateObject: [WRITERS, { ...db1, object: 'heap' }],
  RemoveObject: [WRITERS, { ...db1, object: 'secert-object' }],
  Allocate: [WRITERS, { ...db1, size: '1GiB' }],
  Renew: [WRITERS, { ...db1, allocation: 'pool', ttl: 60 }],
  Free: [WRITERS, { ...db1, allocation: 'pool' }],
  Transact: [WRITERS, { host: 'db1', steps: [{ type: 'CreateThread', ...db1, thread: 'worker' }] }],
};
