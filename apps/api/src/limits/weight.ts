import { fieldIn } from '@domainset/application';
import { COMMANDS_AT_ONCE } from './limiters.js';

/** How many commands an unvalidated input counts as. A Transact counts its steps, up to a cap. */
export function weightOf(input: unknown): number {
  const steps = fieldIn(input, 'steps');
  return Array.isArray(steps) ? Math.min(COMMANDS_AT_ONCE, Math.max(1, steps.length)) : 1;
}

export function weightOfAll(inputs: readonly unknown[]): number {
  return inputs.reduce<number>((sum, input) => sum + weightOf(input), 0);
}

/** Splits commands, in order, into slices that each weigh at most COMMANDS_AT_ONCE. */
export function inSlices(inputs: readonly unknown[]): unknown[][] {
  const slices: unknown[][] = [];
  let room = 0;
  for (const input of inputs) {
    const weight = weightOf(input);
    if (weight > room) {
      slices.push([]);
      room = COMMANDS_AT_ONCE;
    }
    slices.at(-1)?.push(input);
    room -= weight;
  }
  return slices;
}
