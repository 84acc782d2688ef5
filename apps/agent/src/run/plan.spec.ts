import { domainsetOf } from '@domainset/domain';
import { numactlArguments } from '../../../../libs/text/src/exports/policy-arguments.js';
import { homeCpu, planRun } from './plan.js';

// In pages of 1 MiB. Domain 2 has no CPUs, and domain 3 has no memory.
const domains = [[0, 1], [2, 3], [], [4, 5]].map((cpus, id) => ({
  id,
  pages: id === 3 ? 0 : 1000,
  minFree: 0,
  cpus,
}));

function setting(domainset, room = { 0: 500, 1: 600, 2: 900 }) {
  return { pageSize: 2 ** 20, domains, domainset: domainsetOf(domainset), room };
}

test.each([
  ['the roomiest domain that has CPUs', 'first-touch:0-2', 100, [], 2],
  ['a CPU that may be used', 'first-touch:0-2', 100, [0, 3], 3],
  ['another domain if no CPU of the roomiest may be used', 'first-touch:0-2', 100, [1], 1],
  ['none if no domain holds the run whole', 'first-touch:0-2', 700, [], undefined],
  ['none under another policy', 'interleave:0-2', 100, [], undefined],
])('the home CPU is %s', (_, domainset, pages, usable, cpu) => {
  expect(homeCpu(setting(domainset), pages, usable)).toBe(cpu);
});

test.each([
  ['first-touch:0-2', { 1: 100 }, 2, '--membind=0-2', [2, 3], false],
  ['first-touch:0-1', { 0: 400, 1: 400 }, undefined, '--interleave=0-1', [], false],
  ['first-touch:0-1', { 0: 50, 1: 50 }, 4, '--interleave=0-1', [4, 5], false],
  ['prefer:1/0-2', { 1: 100 }, undefined, '--preferred=1', [], false],
  ['prefer:1/0-2', { 0: 50, 2: 50 }, undefined, '--interleave=0,2', [], false],
  ['prefer:1/0-2', { 0: 50, 1: 100, 2: 50 }, undefined, '--preferred=1', [], true],
  ['interleave:0-1', { 0: 52, 1: 50 }, undefined, '--interleave=0-1', [], false],
  ['interleave:0-1', { 0: 190, 1: 10 }, undefined, '--interleave=0-1', [], true],
])('%s placed as %j from CPU %s is %s', (domainset, placement, cpu, option, cpus, approximate) => {
  const plan = planRun(setting(domainset), placement, cpu);
  expect(numactlArguments(plan.policy)).toEqual([option]);
  expect(plan).toMatchObject({ cpus, approximate });
});

test('the kernel may not fall back to a domain where the tenant has no room', () => {
  expect(planRun(setting('prefer:1/0-2', { 2: 10 }), { 1: 100 }, undefined).domains).toEqual([
    1, 2,
  ]);
});
