import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inspect } from 'node:util';
import { Cli } from '../support/cli.js';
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

function certify(names: string, keyPath: string, certificatePath: string) {
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1';
  const subject = `-subj /CN=localhost -addext subjectAltName=${names}`;
  const files = ['-keyout', keyPath, '-out', certificatePath];
  execFileSync('openssl', [...`${request} ${subject}`.split(' '), ...files], { stdio: 'pipe' });
  return { key: readFileSync(keyPath), certificate: readFileSync(certificatePath) };
}

beforeAll(() => {
  tls = certify('DNS:localhost,IP:127.0.0.1', keyFile, certificateFile);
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

describe.each(['kurrentdb', 'kurrentdb+discover'])('%s:// to an IP address', (scheme) => {
  const byAddress = (options: string) => server.address.replace('kurrentdb', scheme) + options;

  it('prints no warning', async () => {
    server = await KurrentStandIn.start({ tls });
    const ran = await new Cli({ DOMAINSET_STORE: byAddress(TRUST) }).run('--json host list');
    expect(ran).toEqual({ status: 0, stdout: '[]\n', stderr: '' });
  });

  // With this deadline, a call that waited for an election would outlast the test.
  it('names an untrusted certificate at once', async () => {
    server = await KurrentStandIn.start({ tls });
    const store = await open(byAddress('&defaultDeadline=600000'));
    const named = storeError(/self.signed certificate.*tlsCAFile/);
    await expect(store.end()).rejects.toMatchObject(named);
    await expect(store.append(records('db1', 0))).rejects.toMatchObject(named);
  });

  it('refuses a trusted certificate that does not name the address', async () => {
    const other = join(folder, 'other.pem');
    server = await KurrentStandIn.start({ tls: certify('DNS:localhost', `${other}.key`, other) });
    const store = await open(byAddress(`&tlsCAFile=${other}&defaultDeadline=600000`));
    await expect(store.end()).rejects.toMatchObject(storeError(/127.0.0.1 is not in the cert/));
  });
});

it('outlasts an election in a cluster of which one node is not trusted', async () => {
  const other = join(folder, 'other.pem');
  const untrusted = await KurrentStandIn.start({
    tls: certify('IP:127.0.0.1', `${other}.key`, other),
  });
  server = await KurrentStandIn.start({ tls });
  server.electing = true;
  setTimeout(() => (server.electing = false), 500);
  const store = await open(server.address.replace('//', `//127.0.0.1:${untrusted.port},`) + TRUST);
  expect(await store.end().finally(() => untrusted.stop())).toBeUndefined();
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
