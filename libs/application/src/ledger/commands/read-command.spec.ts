import { validateSync } from 'class-validator';
import { denialOfInput } from '../../dispatch/actions.js';
import { Allocate } from './command-shapes.js';
import { readCommand } from './read-command.js';

const ALLOCATE = { type: 'Allocate', host: 'db1', tenant: 'acme', size: '4GiB' };
const QUOTA = { type: 'SetQuota', host: 'db1', tenant: 'acme' };

describe('the normal form', () => {
  it.each(['4GiB', '4g', '4 Gi', '4096mb', '4.0G'])('spells %s as 4GiB', (size) => {
    expect(readCommand({ ...ALLOCATE, size })).toEqual(ALLOCATE);
  });

  it('takes types and keys in any letter case, and keeps the case of names', () => {
    const input = { TYPE: 'allocate', Host: 'DB1', tenant: 'acme', size: '4GiB', cpu: undefined };
    expect(readCommand(input)).toStrictEqual({ ...ALLOCATE, host: 'DB1' });
  });

  it('takes null for a field that is left out, and numbers and flags as text', () => {
    const input = { ...ALLOCATE, offset: null, reason: null, cpu: '3', wait: 'true' };
    expect(readCommand(input)).toStrictEqual({ ...ALLOCATE, cpu: 3, wait: true });
  });

  it("gives a Transact's steps its host", () => {
    const { host, ...step } = ALLOCATE;
    const steps = [step, { ...step, Host: null }, ALLOCATE, { ...step, HOST: 'db2' }];
    expect(readCommand({ Type: 'transact', HOST: host, Steps: steps })).toStrictEqual({
      type: 'Transact',
      host,
      steps: [ALLOCATE, ALLOCATE, ALLOCATE, { ...ALLOCATE, host: 'db2' }],
    });
  });

  it.each(['hugepages-2Mi', 'hugepages-2048kB', 'HugePages-2M'])('spells %s as 2MiB', (name) => {
    expect(readCommand({ ...ALLOCATE, hugePages: name })).toMatchObject({ hugePages: '2MiB' });
    expect(readCommand({ ...QUOTA, reservations: { [`0/${name}`]: '1Gi' } })).toMatchObject({
      reservations: { '0/2MiB': '1GiB' },
    });
  });

  it('keeps a null that clears a quota', () => {
    expect(readCommand({ ...QUOTA, limit: null })).toStrictEqual({ ...QUOTA, limit: null });
  });
});

it.each([
  [null, 'EINVAL', /expected a command/],
  [{ host: 'db1' }, 'EINVAL', /^type: expected one of AdmitTenant, .*not nothing/],
  [{ ...ALLOCATE, type: 'constructor' }, 'EINVAL', /^type: expected one of/],
  [{ ...ALLOCATE, size: undefined }, 'EINVAL', /^size: it is missing/],
  [{ ...ALLOCATE, size: 4096 }, 'EINVAL', /^size: 4096 has no unit/],
  [{ ...ALLOCATE, size: '1,5G' }, 'EINVAL', /Use "." for decimals/],
  [{ ...ALLOCATE, tenant: '-x' }, 'EINVAL', /^tenant: "-x" cannot be used/],
  [{ ...ALLOCATE, tenant: '$value' }, 'EINVAL', /^tenant: "\$value" cannot be used/],
  [{ ...ALLOCATE, size: null }, 'EINVAL', /^size: expected an amount .* not null/],
  [{ ...ALLOCATE, cpu: '1e3' }, 'EINVAL', /^cpu: expected a whole number/],
  [{ ...ALLOCATE, cpu: '' }, 'EINVAL', /^cpu: expected a whole number/],
  [{ ...ALLOCATE, wait: 'yes', cpu: 1.5 }, 'EINVAL', /^cpu: .* not 1.5. wait: .* not "yes"/],
  [{ ...ALLOCATE, actor: 'root' }, 'EINVAL', /"actor" is not a field here/],
  [{ ...ALLOCATE, Size: '1G' }, 'EINVAL', /size is given twice/],
  [{ ...ALLOCATE, reason: 'x'.repeat(1025) }, 'E2BIG', /Shorten it to 1024/],
  [{ ...ALLOCATE, reason: '\ud83d' }, 'EINVAL', /half of a Unicode character/],
  [JSON.parse('{"type":"RetireHost","host":"a","__proto__":{}}'), 'EINVAL', /not a field/],
  [{ ...QUOTA, reservations: { zero: '1G' } }, 'EINVAL', /^reservations: .*"zero" is not a pool/],
  [{ ...QUOTA, reservations: { 1: '1G', '01': '2G' } }, 'EINVAL', /1 is given twice/],
  [
    {
      type: 'RegisterHost',
      host: 'a',
      domains: [
        { id: 0, size: '1G' },
        { id: 1024, size: '1G' },
      ],
    },
    'EINVAL',
    /^domains: item 2: id: expected a whole number from 0 to 1023/,
  ],
  [
    { type: 'Transact', host: 'db1', steps: [{ ...ALLOCATE, type: 'Migrate' }] },
    'EINVAL',
    /^steps: item 1: type/,
  ],
])('refuses %j', (input, code, message) => {
  expect(readCommand(input)).toEqual({ ok: false, code, message: expect.stringMatching(message) });
});

it('declares shapes that class-validator can check by itself', () => {
  const shaped = (fields) => Object.assign(new Allocate(), ALLOCATE, fields);
  expect(validateSync(shaped({}))).toEqual([]);
  expect(validateSync(shaped({ cpu: -1, tenant: '-x' }))).toMatchObject([
    { property: 'cpu' },
    { property: 'tenant' },
  ]);
});

it('denies what a role may not order before it reads any of it', () => {
  const tenant = { role: 'tenant', tenant: 'acme', actor: 'token:acme' } as const;
  const register = { Type: 'registerhost', domains: 'never read' };
  expect(denialOfInput(tenant, register)).toMatchObject({ code: 'EPERM' });
  expect(denialOfInput(tenant, { type: 'Transact', STEPS: [register] })).toMatchObject({
    code: 'EPERM',
  });
  expect(denialOfInput(tenant, ALLOCATE)).toBeUndefined();
});
