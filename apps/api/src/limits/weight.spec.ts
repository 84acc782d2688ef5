import { inSlices } from './weight.js';

const plain = (count) => Array.from({ length: count }, () => ({ type: 'Free' }));
const transact = (steps) => ({ type: 'Transact', STEPS: plain(steps) });
const sizes = (inputs) => inSlices(inputs).map(({ length }) => length);

it('cuts plain commands, and input that is no command, into full slices', () => {
  expect(sizes([...plain(600), null, 7])).toEqual([256, 256, 90]);
});

it('counts the steps of a Transact, so that an array of them lets other callers in', () => {
  expect(sizes([transact(200), transact(56), transact(1), transact(10_000)])).toEqual([2, 1, 1]);
});
