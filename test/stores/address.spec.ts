import { inspect } from 'node:util';
import { isServerAddress, redactAddress } from '../../libs/event-store/src/stores/index.js';
import { open } from './support.js';

// A server's store connects on first use, so no test here opens a socket.

it.each([
  ['kurrentdb://db', true],
  ['ESDB://db', true],
  ['kurrentdb+discover://db', true],
  [' esdb+discover://db\n', true],
  ['postgres://db', false],
  ['data/kurrentdb', false],
])('isServerAddress(%j) is %s', (address, expected) => {
  expect(isServerAddress(address)).toBe(expected);
});

it.each([
  ['/var/lib/a@b.db', '/var/lib/a@b.db'],
  ['kurrentdb://ops:hunter2@a:2113,b:2113?tls=true', 'kurrentdb://a:2113,b:2113'],
  ['esdb://ops:hun@t/er?2@a', 'esdb://a'],
  ['postgres://ops:hunter2@a/db', 'postgres://a'],
  ['kurrentdb://a?password=hunter2', 'kurrentdb://a'],
  ['kurrentdb://a?password=hun@ter2', 'kurrentdb://…'],
  ['kurrentdb://ops:hunter2', 'kurrentdb://…'],
])('redacts %s to %s', (address, expected) => {
  expect(redactAddress(address)).toBe(expected);
});

it.each([
  ['kurrentdb://ops:hunter2@127.0.0.1:2113/?TLS=False', 'kurrentdb://127.0.0.1:2113'],
  ['esdb://127.0.0.1?streamPrefix=staging', 'esdb://127.0.0.1?streamPrefix=staging'],
])('labels %s as %s', async (address, label) => {
  expect((await open(address)).label).toBe(label);
});

it.each([
  ['', /is empty/],
  ['postgres://ops:hunter2@127.0.0.1', /cannot start with postgres:\/\//],
  ['kurrentdb:/ops:hunter2@127.0.0.1', /mistyped address of a server/],
  ['"kurrentdb://ops:hunter2@127.0.0.1"', /mistyped address of a server/],
  ['ops:hunter2@127.0.0.1:2113', /mistyped address of a server/],
  ['kurrentdb://', /a host must be/],
  ['kurrentdb://ops:hunter2', /a host must be/],
  ['kurrentdb://ops:hunter2@127.0.0.1:99999', /port up to 65535/],
  ['kurrentdb://hunter2@127.0.0.1', /a user and a password/],
  ['kurrentdb://ops:a/hunter2@127.0.0.1', /Percent-encode/],
  ['kurrentdb://ops:hunter2%@127.0.0.1', /%25/],
  ['kurrentdb://ops:hunter2@127.0.0.1?tls=hunter2', /tls must be true or false/],
  ['kurrentdb://ops:hunter2@127.0.0.1?tsl=false', /Did you mean "tls"/],
  ['kurrentdb://127.0.0.1?hunter2', /The options are/],
  ['kurrentdb://127.0.0.1?streamPrefix=a-b', /streamPrefix must be/],
  ['kurrentdb://127.0.0.1?tlsCAFile=/missing.pem', /"\/missing.pem", which is missing/],
  [`kurrentdb://127.0.0.1?userKeyFile=${__filename}`, /given together/],
  [`kurrentdb://ops:hunter2@127.0.0.1?userKeyFile=${__filename}&userCertFile=${__filename}`, /PEM/],
])('refuses address %# without showing its password', async (address, message) => {
  const error = await open(address).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'EINVAL', message: expect.stringMatching(message) });
  expect(inspect(error)).not.toContain('hunter2');
});
