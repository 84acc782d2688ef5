import { orThrow } from '../refusal.js';
import { Random } from '../testing/random.js';
import {
  createDomainset,
  DOMAINSET,
  type DomainsetKey,
  narrowDomainset,
  POLICIES,
} from './domainset.js';
import { domainsetOf, parseDomainset } from './notation.js';
import { formatSysctl, parseSysctl } from './sysctl.js';

const invalid = (words: string) => ({
  ok: false,
  code: 'EINVAL',
  message: expect.stringContaining(words),
});

describe('the factory', () => {
  it('gives one frozen value for equal keys, and keeps no hold on the key', () => {
    const mask = [2, 0, 2, 1];
    const set = orThrow(createDomainset({ policy: 'interleave', mask, prefer: 7 }));
    mask.push(9);
    expect(set).toEqual({ policy: 'interleave', mask: [0, 1, 2], text: 'interleave:0-2' });
    expect(createDomainset({ policy: 'interleave', mask: [0, 1, 2] })).toBe(set);
    expect([set, set.mask].every(Object.isFrozen)).toBe(true);
  });

  it.each([
    [{ policy: 'round-robin', mask: [] }, 'empty'],
    [{ policy: 'round-robin', mask: [1024] }, '0 to 1023'],
    [{ policy: 'round-robin', mask: [-1] }, '0 to 1023'],
    [{ policy: 'round-robin', mask: [0.5] }, '0 to 1023'],
    [{ policy: 'prefer', mask: [0] }, 'needs a domain'],
    [{ policy: 'prefer', mask: [0], prefer: 1 }, 'outside the mask'],
    [{ policy: 'bind', mask: [0] }, 'must be one of'],
  ])('refuses %j', (key, words) => {
    expect(createDomainset(key as DomainsetKey)).toEqual(invalid(words));
  });

  it("has the manual page's predefined sets", () => {
    const all = [0, 1, 2];
    expect(DOMAINSET.FIXED(1)).toBe(domainsetOf('round-robin:1'));
    expect(DOMAINSET.FT(all)).toBe(domainsetOf('first-touch:0-2'));
    expect(DOMAINSET.IL(all)).toBe(domainsetOf('interleave:0-2'));
    expect(DOMAINSET.RR(all)).toBe(domainsetOf('round-robin:0-2'));
    expect(DOMAINSET.PREF(2, all)).toBe(domainsetOf('prefer:2/0-2'));
    expect(() => DOMAINSET.PREF(3, all)).toThrow('outside the mask');
  });

  it('narrows a set unless it would lose every domain or the preferred one', () => {
    const set = domainsetOf('prefer:1/0-2');
    expect(narrowDomainset(set, [0, 1, 2, 3])).toBe(set);
    expect(narrowDomainset(set, [1, 2, 3])?.text).toBe('prefer:1/1-2');
    expect(narrowDomainset(set, [0, 2])).toBeUndefined();
    expect(narrowDomainset(DOMAINSET.FIXED(0), [1])).toBeUndefined();
  });
});

describe('notation', () => {
  // Domain 3 has no memory, 4 does not exist, and 5 is outside the parent.
  const domains = new Map([0, 1, 2, 3, 5].map((id) => [id, { pages: id === 3 ? 0 : 9 }]));
  const parse = (text: string) =>
    parseDomainset(text, { parent: domainsetOf('prefer:1/0-2'), domains });

  it.each([
    ['round-robin:0-2', 'round-robin:0-2'],
    ['RR:2,0', 'round-robin:0,2'],
    [' Ft : 0 , 1 \r\n', 'first-touch:0-1'],
    ['il:ALL', 'interleave:0-2'],
    ['interleave', 'interleave:0-2'],
    ['interleave:0-3', 'interleave:0-2'],
    ['all', 'prefer:1/0-2'],
    ['1-2', 'prefer:1/1-2'],
    ['prefer', 'prefer:1/0-2'],
    ['prefer:2', 'prefer:2/0-2'],
    ['prefer:0/0-1', 'prefer:0/0-1'],
    ['fixed:2', 'round-robin:2'],
    ['f:4:-1', 'interleave:0-2'],
    ['0x5,0,0,0:1:-1', 'round-robin:0,2'],
    ['3:2:900', 'first-touch:0-1'],
    ['6:3:2', 'prefer:2/1-2'],
  ])('reads %j as %s', (text, canonical) => {
    expect(parse(text)).toBe(domainsetOf(canonical));
  });

  it.each([
    ['', 'write a policy'],
    ['interleaved:0', 'Did you mean "interleave"?'],
    ['constructor:0', 'write a policy'],
    ['rr:0:1:2', 'write a policy'],
    ['rr:', 'empty'],
    ['rr:3', 'empty'],
    ['rr:4', 'no domain 4'],
    ['rr:5', 'partition (0-2) does not include domain 5'],
    ['rr:2-0', 'backwards'],
    ['rr:0-99999999999', 'out of range'],
    ['rr:0+1', 'not a list'],
    ['0,2', 'preferred domain 1 is outside'],
    ['prefer:3', 'no memory'],
    ['prefer:4', 'no domain 4'],
    ['prefer:2/0-1', 'outside the mask'],
    ['prefer:', 'domains to try first'],
    ['fixed', 'one domain'],
    ['fixed:0-1', 'one domain'],
    ['0:1:-1', 'empty'],
    ['7:3:-1', 'needs a domain'],
    ['7:0:-1', 'MASK:POLICY:PREFER'],
    ['7:5:-1', 'MASK:POLICY:PREFER'],
    ['7:1:', 'MASK:POLICY:PREFER'],
    ['g:1:-1', 'hex words'],
    [`1${'0'.repeat(16)}:1:-1`, 'hex words'],
    [`1${',0'.repeat(16)}:1:-1`, 'hex words'],
  ])('refuses %j', (text, words) => {
    expect(parse(text)).toEqual(invalid(words));
  });
});

describe('the sysctl form', () => {
  it.each([
    ['round-robin:0', '1:1:-1'],
    ['first-touch:63', '8000000000000000:2:-1'],
    ['prefer:129/0,129', '1,0,2:3:129'],
    ['interleave:0-3', 'f:4:-1'],
  ])('writes %s as %s', (text, sysctl) => {
    expect(formatSysctl(domainsetOf(text))).toBe(sysctl);
  });

  it('reads back what it writes, as the canonical text does', () => {
    const random = new Random(1);
    const ids = Array.from({ length: 1024 }, (_, id) => id);
    for (let round = 0; round < 200; round++) {
      const mask = random.some(ids, random.fraction() ** 4);
      const set = orThrow(
        createDomainset({ policy: random.pick(POLICIES), mask, prefer: random.pick(mask) }),
      );
      expect(createDomainset(orThrow(parseSysctl(formatSysctl(set))))).toBe(set);
      // In upper case it is not among the shared texts, so it is really parsed.
      const domains = new Map(mask.map((id) => [id, { pages: 1 }]));
      expect(parseDomainset(set.text.toUpperCase(), { parent: DOMAINSET.FT(mask), domains })).toBe(
        set,
      );
    }
  });
});
