export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? NaN;
}

/** The least value that so large a share of them do not exceed. */
export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1] ?? NaN;
}

export async function seconds(work: () => unknown): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

/** The median time of one call of something too quick to time singly, once it is warm. */
export function secondsPerCall(work: () => unknown, calls: number): number {
  const rounds = Array.from({ length: 9 }, () => {
    const started = performance.now();
    for (let call = 0; call < calls; call++) work();
    return (performance.now() - started) / 1000 / calls;
  });
  return median(rounds.slice(2));
}

/** Takes turns, so that a change in the machine's load falls on every side alike. Gives medians. */
export async function inTurns<Name extends string>(
  rounds: number,
  sides: Record<Name, () => number | Promise<number>>,
): Promise<Record<Name, number>> {
  const names = Object.keys(sides) as Name[];
  const samples = names.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, name] of names.entries()) samples[index]?.push(await sides[name]());
  }
  const medians = names.map((name, index) => [name, median(samples[index] ?? [])]);
  return Object.fromEntries(medians) as Record<Name, number>;
}
