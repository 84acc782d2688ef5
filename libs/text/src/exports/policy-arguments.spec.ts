import { domainsetOf } from '@domainset/domain';
import { cpusetArguments, numactlArguments } from './policy-arguments.js';

test.each([
  ['round-robin:0-3', '--interleave=0-3', 'round-robin:0-3'],
  ['interleave:0,2-3', '--interleave=0,2-3', 'interleave:0,2-3'],
  ['first-touch:1-2', '--membind=1-2', 'first-touch:1-2'],
  ['prefer:0/0-1', '--preferred=0', 'prefer:0'],
  ['round-robin:2', '--membind=2', 'round-robin:2'],
  ['prefer:2/2', '--membind=2', 'round-robin:2'],
])('%s is numactl %s and cpuset -n %s', (text, numactl, cpuset) => {
  expect(numactlArguments(domainsetOf(text))).toEqual([numactl]);
  expect(cpusetArguments(domainsetOf(text))).toEqual(['-n', cpuset]);
});
