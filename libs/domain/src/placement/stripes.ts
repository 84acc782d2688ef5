/** Where a policy sends each page first. Domains are mask positions here. */
export interface Stripes {
  /** Pages that share a first choice. Infinite unless the policy interleaves. */
  readonly stride: number;
  /** Stripe 0's slot in the rotation. Undefined if the cursor picks, with no first choice. */
  readonly first: number | undefined;
  /** With weights, their running total: the slot at which each position ends. */
  readonly ends?: readonly number[];
}

/** The pages from some index on that have the same first choice. */
export interface Run {
  readonly choice: number | undefined;
  readonly pages: number;
  /** The run starts a lap: one full rotation through the mask. */
  readonly opensLap: boolean;
}

export function runAt({ stride, first, ends }: Stripes, positions: number, index: number): Run {
  if (first === undefined) return { choice: undefined, pages: Infinity, opensLap: false };
  const turn = (first + Math.floor(index / stride)) % (ends?.at(-1) ?? positions);
  const choice = ends ? firstAbove(ends, turn) : turn;
  const turnsLeft = (ends?.[choice] ?? turn + 1) - turn;
  const into = index % stride;
  return { choice, pages: turnsLeft * stride - into, opensLap: turn === 0 && into === 0 };
}

function firstAbove(ascending: readonly number[], value: number): number {
  let [low, high] = [0, ascending.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((ascending[middle] ?? Infinity) > value) high = middle;
    else low = middle + 1;
  }
  return low;
}
