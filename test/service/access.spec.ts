import { execFileSync } from 'node:child_process';
import SwaggerParser from '@apidevtools/swagger-parser';
import Ajv from 'ajv';
import { ACCESS, COMMAND_SHAPES, denialOf, fieldsOf, QUERIES, ROLES } from '@domainset/application';
import { READ_ROUTES } from '@domainset/client';
import { admit, allocate, free, send, take } from './support.js';
import { COMMAND_CASES, QUERY_CASES, SECRETS, startWorld, type World } from './world.js';

let world: World;
let document;

beforeAll(async () => {
  execFileSync(process.execPath, ['scripts/describe-answers.js']);
  world = await startWorld();
  document = (await send(world.server, 'GET /openapi.json', { token: null })).json;
});

/** An answer or a refusal. Of a stream, it is the entries up to the last that acme has. */
async function ask(role, name, input) {
  try {
    const answer = await world.server.client(world.tokens[role]).ask(name, input);
    if (name !== 'follow') return answer;
    const entries = [];
    for await (const entry of answer) {
      entries.push(entry);
      if (entry.event.type === 'AllocationDenied' || input.host === 'web1') return entries;
    }
    throw new Error('The stream ended early');
  } catch (error) {
    if (!error.refusal) throw error;
    return error.refusal;
  }
}

const rehearse = (role, command, options = {}) =>
  world.server.client(world.tokens[role]).execute(command, { dryRun: true, ...options });
const takes = (name, field) => fieldsOf(QUERIES[name]).has(field);
const openTo = (role) => Object.entries(QUERY_CASES).filter(([, [roles]]) => roles.includes(role));
const sorted = (record) => Object.keys(record).sort();

describe('the walk', () => {
  it('has a rule, a route and a case for every query and command', () => {
    expect(sorted(READ_ROUTES)).toEqual(sorted(QUERIES));
    expect(sorted(QUERY_CASES)).toEqual(sorted(QUERIES));
    expect(sorted(COMMAND_CASES)).toEqual(sorted(COMMAND_SHAPES));
    const others = { record: 1, issueToken: 1, revokeToken: 1, metrics: 1 };
    expect(sorted(ACCESS)).toEqual(sorted({ ...QUERIES, ...COMMAND_SHAPES, ...others }));
  });

  it.each(['unheardOf', 'constructor'])(
    'denies %s, which has no rule, even to an admin',
    (name) => {
      expect(denialOf({ role: 'admin', actor: 'oncall' }, name)).toMatchObject({ code: 'EPERM' });
    },
  );

  it.each(Object.entries(QUERY_CASES))(
    'answers %s to its roles alone',
    async (name, [roles, input]) => {
      for (const role of ROLES) {
        const { code, message } = await ask(role, name, input);
        const expected = roles.includes(role)
          ? [undefined, undefined]
          : ['EPERM', expect.any(String)];
        expect([role, code, message]).toEqual([role, ...expected]);
      }
    },
  );

  it.each(Object.entries(COMMAND_CASES))(
    'takes %s from its roles alone',
    async (type, [roles, fields]) => {
      for (const role of ROLES) {
        const { code } = await rehearse(role, { type, ...fields });
        expect(code).not.toBe('EINVAL');
        expect([role, code !== 'EPERM']).toEqual([role, roles.includes(role)]);
      }
    },
  );

  const allocations = '/v1/hosts/db1/tenants/acme/allocations';
  it.each([
    ['GET /metrics', undefined, ['admin', 'auditor']],
    ['POST /v1/tokens', { name: 'x', role: 'admin', dryRun: true }, ['admin']],
    ['DELETE /v1/tokens/audit?dryRun', undefined, ['admin']],
    [`POST ${allocations}?dryRun`, { size: '1MiB' }, ['admin', 'tenant', 'agent']],
    [`DELETE ${allocations}/pool?dryRun`, undefined, ['admin', 'tenant', 'agent']],
  ])('answers %s to its roles alone', async (request, body, roles) => {
    for (const role of ROLES) {
      const { status } = await send(world.server, request, { token: world.tokens[role], body });
      expect([role, status < 300 || status]).toEqual([role, roles.includes(role) || 403]);
    }
  });

  it('has no open route but the two probes', async () => {
    for (const [path, operations] of Object.entries(document.paths)) {
      for (const method of Object.keys(operations)) {
        for (const token of [null, 'wrong']) {
          const request = `${method.toUpperCase()} ${path.replace(/[{}]/g, '')}`;
          const { status } = await send(world.server, request, { token });
          expect([request, status]).toEqual([request, /z$/.test(path) ? 200 : 401]);
        }
      }
    }
  });
});

describe('a tenant', () => {
  it('would be found out: an auditor sees the secrets in the same answers', async () => {
    for (const name of [
      'hosts',
      'events',
      'follow',
      'diff',
      'history',
      'usage',
      'drift',
      'queue',
    ]) {
      expect(JSON.stringify(await ask('auditor', name, QUERY_CASES[name][1]))).toMatch(SECRETS);
    }
  });

  it.each(openTo('tenant'))('learns nothing of another from %s', async (name, [, input]) => {
    const variants = [
      {},
      takes(name, 'host') && { host: 'db1' },
      takes(name, 'at') && { at: new Date().toISOString() },
      name === 'history' && { by: 'revision' },
      name === 'history' && { host: undefined },
      name !== 'follow' && takes(name, 'allocation') && { allocation: 'secert-pool' },
      name !== 'follow' && takes(name, 'allocation') && { allocation: 'denied' },
    ];
    for (const variant of variants.filter(Boolean)) {
      expect(JSON.stringify(await ask('tenant', name, { ...input, ...variant }))).not.toMatch(
        SECRETS,
      );
    }
  });

  it('learns nothing of another at any revision', async () => {
    const { revision: last } = await ask('admin', 'host', { host: 'db1' });
    for (let revision = 0; revision <= last; revision++) {
      const answers = [
        await ask('tenant', 'explain', { host: 'db1', revision }),
        await ask('tenant', 'host', { host: 'db1', at: String(revision) }),
        await ask('tenant', 'diff', { host: 'db1', from: String(revision) }),
      ];
      expect(JSON.stringify(answers)).not.toMatch(SECRETS);
    }
  });

  it.each(openTo('tenant'))(
    'cannot tell by %s which hosts or tenants exist',
    async (name, [, input]) => {
      const at = takes(name, 'at') ? { at: '999' } : {};
      for (const [field, real] of [
        ['host', 'secret1'],
        ['tenant', 'globex'],
      ]) {
        if (!takes(name, field)) continue;
        const there = await ask('tenant', name, { ...input, ...at, [field]: real });
        const absent = await ask('tenant', name, { ...input, ...at, [field]: 'nothing' });
        expect(there.code).toBe('EPERM');
        expect(JSON.stringify(there).replace(real, 'nothing')).toBe(JSON.stringify(absent));
      }
    },
  );

  it.each(Object.entries(COMMAND_CASES))(
    'learns nothing of another from %s',
    async (type, [, fields]) => {
      expect(JSON.stringify(await rehearse('tenant', { type, ...fields }))).not.toMatch(SECRETS);
      const text = JSON.stringify({ type, ...fields });
      for (const [own, real] of [
        ['db1', 'secret1'],
        ['acme', 'globex'],
      ]) {
        if (!text.includes(own)) continue;
        for (const options of [{}, { expectedRevision: 0 }, { dryRun: false }]) {
          const there = await rehearse('tenant', JSON.parse(text.replaceAll(own, real)), options);
          const absent = await rehearse(
            'tenant',
            JSON.parse(text.replaceAll(own, 'nothing')),
            options,
          );
          expect(there.code).toBe('EPERM');
          expect(JSON.stringify(there).replace(real, 'nothing')).toBe(JSON.stringify(absent));
        }
      }
    },
  );

  it('is not told whom its Free made room for', async () => {
    expect(await rehearse('admin', free('db1', 'acme', 'pool'))).toHaveProperty('served');
    expect(await rehearse('tenant', free('db1', 'acme', 'pool'))).not.toHaveProperty('served');
  });

  it('is not told who made room for it, nor given a hash to check a guess against', async () => {
    const { items } = await ask('tenant', 'events', {
      allocation: 'served',
      type: ['PagesAllocated'],
    });
    expect(items).toMatchObject([{ event: { actor: 'domainset', hash: '' } }]);
    expect(await ask('tenant', 'events', { actor: 'token:globex-ci' })).toEqual({ items: [] });
  });

  it('shares no requestId with another', async () => {
    const command = allocate('db1', 'acme', '1pages', { requestId: 'shared' });
    expect(await rehearse('tenant', command)).toMatchObject({ ok: true, status: 'granted' });
  });

  it.each([
    { type: 'AssignPolicy', host: 'db1', tenant: 'acme', domainset: 'rr:0' },
    { type: 'SetQuota', host: 'db1', tenant: 'acme', limit: null },
    admit('db1', 'acme'),
  ])('cannot change its partition by $type, alone or in a Transact', async (step) => {
    for (const command of [step, { type: 'Transact', host: 'db1', steps: [step] }]) {
      expect(await rehearse('tenant', command)).toMatchObject({ code: 'EPERM' });
    }
  });

  it('reads its past on a host that it has left, and nothing of the present', async () => {
    const { admin } = world.server;
    await admin.execute({ type: 'RegisterHost', host: 'old1', domains: [{ id: 0, size: '1GiB' }] });
    const { revision } = await admin.execute(admit('old1', 'acme'));
    await admin.execute({ type: 'RemoveTenant', host: 'old1', tenant: 'acme' });
    const then = await ask('tenant', 'host', { host: 'old1', at: String(revision) });
    expect(then.tenants).toHaveLength(1);
    expect(await ask('tenant', 'host', { host: 'old1' })).toMatchObject({ code: 'EPERM' });
  });
});

describe('an agent', () => {
  it.each(openTo('agent'))('sees no other host in %s', async (name, [, input]) => {
    expect(JSON.stringify(await ask('agent', name, input))).not.toMatch(/web1|secret1/);
    // Only these can do without a host to be narrowed to.
    expect(takes(name, 'host')).toBe(!['whoami', 'faults', 'declarations'].includes(name));
    if (!takes(name, 'host')) return;
    expect(await ask('agent', name, { ...input, host: 'web1' })).toMatchObject({ code: 'EPERM' });
  });

  it.each(Object.entries(COMMAND_CASES))(
    'cannot send %s to another host',
    async (type, [, fields]) => {
      const command = JSON.parse(JSON.stringify({ type, ...fields }).replaceAll('db1', 'web1'));
      expect(await rehearse('agent', command)).toMatchObject({ code: 'EPERM' });
    },
  );

  it('allocates for any tenant of its host', async () => {
    expect(await rehearse('agent', allocate('db1', 'globex', '1pages'))).toMatchObject({
      ok: true,
    });
  });
});

describe('the OpenAPI document', () => {
  const ajv = new Ajv({ strict: false, inlineRefs: false });
  function faultsOf(path, method, status, value) {
    if (!ajv.getSchema('api')) ajv.addSchema(document, 'api');
    const pointer = (...keys) =>
      keys.map((key) => encodeURIComponent(key.replaceAll('/', '~1'))).join('/');
    const [type] = Object.keys(document.paths[path][method].responses[status].content);
    const place = pointer('paths', path, method, 'responses', status, 'content', type, 'schema');
    const validate = ajv.getSchema(`api#/${place}`);
    return validate(value) ? [] : validate.errors;
  }

  it('is valid', async () => {
    await SwaggerParser.validate(structuredClone(document), { resolve: { external: false } });
    const ids = Object.values(document.paths)
      .flatMap(Object.values)
      .map((each) => each.operationId);
    expect(new Set(ids).size).toBe(ids.length);
  });

  it.each(Object.entries(QUERY_CASES))('describes the answer to %s', async (name, [, input]) => {
    const { path, method } = READ_ROUTES[name];
    const answer = await world.server.admin.ask(name, input);
    const value = name === 'follow' ? (await take(answer, 1))[0] : answer;
    expect(faultsOf(path, method.toLowerCase(), '200', value)).toEqual([]);
    expect(faultsOf(path, method.toLowerCase(), '200', 'text')).not.toEqual([]);
  });

  it('describes commands and their results', async () => {
    const body = Object.entries(COMMAND_CASES).map(([type, [, fields]]) => ({ type, ...fields }));
    const { json } = await send(world.server, 'POST /v1/commands?dryRun', { body });
    expect(faultsOf('/v1/commands', 'post', '200', json)).toEqual([]);
    const isCommand = ajv.getSchema('api#/components/schemas/AnyCommand');
    expect(body.filter((command) => !isCommand(command))).toEqual([]);
  });
});
