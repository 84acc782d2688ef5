import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inspect } from 'node:util';
import { freshStorePath, KurrentStandIn } from '../support/kurrentdb/index.js';
import { following, open, records, stored, storeError, take } from './support.js';

const PASSWORD = 'hunter2 @:/?%é';
const LOGIN = `ops:${encodeURIComponent(PASSWORD)}`;

const folder = dirname(freshStorePath());
const [keyFile, certificateFile] = [join(folder, 'a key.pem'), join(folder, 'a certificate.pem')];
const TRUST = `&tlsCAFile=${certificateFile}`;
let tls: { key: Buffer; certificate: Buffer };
let server: KurrentStandIn;

function address(login: string, options: string) {
  return server.address.replace('127.0.0.1', `${login}@localhost`) + options;
}

beforeAll(() => {
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1';
  const subject = '-subj /CN=localhost -addext subjectAltName=DNS:localhost';
  const files = ['-keyout', keyFile, '-out', certificateFile];
  execFileSync('openssl', [...`${request} ${subject}`.split(' '), ...files], { stdio: 'pipe' });
  tls = { key: readFileSync(keyFile), certificate: readFileSync(certificateFile) };
});

afterEach(() => server.stop());

describe('with TLS and a password', () => {
  beforeEach(async () => {
    server = await KurrentStandIn.start({ tls, login: `ops:${PASSWORD}` });
  });

  it.each([
    ['a trusted certificate', TRUST],
    ['verification off', '&tlsVerifyCert=false'],
  ])('appends, reads and follows, given %s', async (_, options) => {
    const store = await open(address(LOGIN, options));
    const written = records('db1', 0);
    await store.append(written);
    expect([await store.head('db1')]).toEqual(stored(written));
    expect(stored(await take(following(store), 1))).toEqual(stored(written));
  });

  it.each([
    ['a wrong password', 'ops:hunter2', TRUST, /denied access/],
    ['an untrusted certificate', LOGIN, '', /self.signed certificate/],
    ['TLS off', LOGIN, '&tls=false', /cannot be reached.*TLS options/],
  ])('explains %s without showing the password', async (_, login, options, message) => {
    const store = await open(address(login, options));
    for (const call of [() => store.append(records('db1', 0)), () => store.end()]) {
      const error = await call().catch((thrown) => thrown);
      expect(error).toMatchObject(storeError(message));
      expect(inspect(error)).not.toContain('hunter2');
    }
    expect(server.log.events).toEqual([]);
  });

  it('does not go on following with a wrong password', async () => {
    const store = await open(address('ops:wrong', TRUST));
    await expect(following(store).next()).rejects.toMatchObject(storeError(/denied access/));
  });
});

it('presents a client certificate', async () => {
  server = await KurrentStandIn.start({ tls: { ...tls, clientCa: tls.certificate } });
  const identity = `&userCertFile=${certificateFile}&userKeyFile=${keyFile}`;
  const [known, unknown] = [
    await open(address(LOGIN, TRUST + identity)),
    await open(address(LOGIN, TRUST)),
  ];
  expect(await known.append(records('db1', 0))).toBe('appended');
  await expect(unknown.end()).rejects.toMatchObject(storeError(/cannot be reached/));
});
