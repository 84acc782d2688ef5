import { domainsetOf } from '@domainset/domain';
import { numactlArguments } from '../../../../libs/text/src/exports/policy-arguments.js';
import { homeCpu, partsFor, planRun, shortage } from './plan.js';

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
  ['first-touch:0-2', { 1: 100 }, 2, '--membind=1', [2, 3]],
  ['first-touch:0-1', { 0: 400, 1: 400 }, undefined, '--interleave=0-1', []],
  ['first-touch:0-1', { 0: 50, 1: 50 }, 4, '--interleave=0-1', [4, 5]],
  ['prefer:1/0-2', { 1: 100 }, undefined, '--membind=1', []],
  ['prefer:1/0-2', { 0: 50, 2: 50 }, undefined, '--interleave=0,2', []],
])('%s placed as %j from CPU %s is %s', (domainset, placement, cpu, option, cpus) => {
  const plan = planRun(setting(domainset), placement, cpu);
  expect(numactlArguments(plan.policy)).toEqual([option]);
  expect(plan.cpus).toEqual(cpus);
});

test.each([
  ['prefer:1/0-2', undefined, ['1 of first-touch:1', '1', '2', '3']],
  ['interleave:0-2', undefined, ['3', '2', '1']],
  ['prefer:1/0-1', { 0: 500, 1: 10 }, ['1 of first-touch:0', '1 of first-touch:1', '1', '2']],
])('under %s, with %j available, a run is asked for in cells: %j', (domainset, available, ways) => {
  const parts = partsFor({ size: '100MiB' }, { ...setting(domainset), available }, undefined);
  expect(parts.map((part) => [part.cells, part.domainset].filter(Boolean).join(' of '))).toEqual(
    ways,
  );
});

test('a grant of memory that the kernel has given to others is a shortage', () => {
  const context = { pageSize: 2 ** 20, available: { 0: 500, 1: 99 } };
  expect(shortage({ 0: 500 }, context)).toBeUndefined();
  expect(shortage({ 0: 100, 1: 100 }, context).message).toMatch(/domain 1, but .* only 99 MiB/);
});
