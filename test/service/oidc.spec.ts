import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { eventually } from '../support/cli.js';
import { serve, type Served } from '../support/server.js';
import { admit, allocate, given, register, send } from './support.js';

let issuer: string;
let keys;
let server: Served;
let isUp = false;

/** A stand-in for an issuer: discovery and a key set. */
const provider = createServer(async ({ url }, response) => {
  const body =
    url === '/keys'
      ? { keys: [{ ...(await exportJWK(keys.publicKey)), kid: 'k1' }] }
      : { issuer, jwks_uri: `${issuer}/keys` };
  response.writeHead(isUp ? 200 : 502).end(JSON.stringify(body));
});

const now = () => Math.floor(Date.now() / 1000);
const claimsWith = (claims) => ({
  iss: issuer,
  aud: 'domainset',
  sub: 'admin',
  exp: now() + 600,
  realm: { roles: ['other', 'auditor'] },
  ...claims,
});
const sign = (claims = {}, key = keys.privateKey, alg = 'ES256') =>
  new SignJWT(claimsWith(claims)).setProtectedHeader({ alg, kid: 'k1' }).sign(key);
const whoami = async (token) => send(server, 'GET /v1/whoami', { token: await token });

beforeAll(async () => {
  keys = await generateKeyPair('ES256');
  await once(provider.listen(0, '127.0.0.1'), 'listening');
  issuer = `http://127.0.0.1:${provider.address().port}`;
  const args = ['--oidc-issuer', issuer, '--oidc-audience', 'domainset'];
  server = await serve({ args, env: { DOMAINSET_OIDC_ROLE_CLAIM: 'realm.roles' } });
});

afterAll(() => {
  provider.closeAllConnections();
  provider.close();
});

it('answers 503 while the issuer is away, still takes its own tokens, and recovers', async () => {
  expect((await whoami(sign())).status).toBe(503);
  expect((await server.admin.ask('whoami', {})).actor).toBe('token:admin');
  isUp = true;
  await eventually(async () => (await whoami(sign())).status === 200);
});

describe('with the issuer up', () => {
  beforeAll(() => {
    isUp = true;
  });

  it('maps claims to roles', async () => {
    expect((await whoami(sign())).json).toEqual({ role: 'auditor', actor: 'oidc:admin' });
    const agent = await whoami(sign({ realm: { roles: 'agent' }, domainset_host: 'db1' }));
    expect(agent.json).toEqual({ role: 'agent', host: 'db1', actor: 'oidc/agent/db1:admin' });
    expect((await whoami(sign({ realm: {} }))).status).toBe(403);
    expect((await whoami(sign({ realm: { roles: 'tenant' } }))).status).toBe(403);
  });

  it.each([
    ['that has expired', () => sign({ exp: now() - 60 })],
    ['that never expires', () => sign({ exp: undefined })],
    ['for another audience', () => sign({ aud: 'other' })],
    ['of another issuer', () => sign({ iss: `${issuer}/other` })],
    ['with no subject', () => sign({ sub: undefined })],
    ['signed with another key', async () => sign({}, (await generateKeyPair('ES256')).privateKey)],
    ['signed with a shared secret', () => sign({}, new Uint8Array(32), 'HS256')],
    ['that is not signed', () => new UnsecuredJWT(claimsWith({})).encode()],
  ])('refuses a JWT %s', async (_, make) => {
    expect((await whoami(make())).status).toBe(401);
  });

  it('shares no requestId between one subject in two tenants, or a token of its name', async () => {
    await given(server.admin, register('db1'), admit('db1', 'acme'), admit('db1', 'globex'));
    await given(server.admin, allocate('db1', 'acme', '1MiB', { requestId: 'same' }));
    for (const tenant of ['acme', 'globex']) {
      const client = server.client(
        await sign({ realm: { roles: 'tenant' }, domainset_tenant: tenant }),
      );
      await given(client, allocate('db1', tenant, '2MiB', { requestId: 'same' }));
    }
    expect((await server.admin.ask('allocations', {})).items).toHaveLength(3);
  });
});
