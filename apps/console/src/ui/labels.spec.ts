import { inOwnWords } from './labels.js';

it.each([
  ['domainLimits: 0: "x" is not an amount.', 'Limits by pool: 0: "x" is not an amount.'],
  ['rules: item 2: hugePages: no. ttl: no.', 'Rules: row 2: Huge pages: no. Lease: no.'],
  ['There is no tenant "x". "domainset tenant list" shows the tenants.', 'There is no tenant "x".'],
  ['Admit it first, with "domainset tenant add".', 'Admit it first, with “Admit a tenant”.'],
  ['Swap "from" and "to".', 'Swap From and To.'],
  ['constructor: a name like any other.', 'constructor: a name like any other.'],
])('rewords %s', (message, reworded) => {
  expect(inOwnWords(message)).toBe(reworded);
});
