/** Where a condition became true or false during a period. */
export interface Crossings<Crossing> {
  /** It was true already at the start, so `first` is when it next became true. */
  readonly heldAtStart: boolean;
  readonly heldAtEnd: boolean;
  /** How often it turned from false to true. */
  readonly times: number;
  /** Where it first became true, and where it next became false. */
  readonly first?: Crossing;
  readonly until?: Crossing;
  /** Where it last became true, if that is not `first`. */
  readonly latest?: Crossing;
}

export function noCrossings<Crossing>(holds: boolean): Crossings<Crossing> {
  return { heldAtStart: holds, heldAtEnd: holds, times: 0 };
}

/** Records one more change of the condition, from false to true or back. */
export function withCrossing<Crossing>(
  found: Crossings<Crossing>,
  crossing: Crossing,
): Crossings<Crossing> {
  if (found.heldAtEnd) {
    const until = found.until ?? (found.times > 0 ? crossing : undefined);
    return { ...found, heldAtEnd: false, until };
  }
  const place = found.times > 0 ? 'latest' : 'first';
  return { ...found, heldAtEnd: true, times: found.times + 1, [place]: crossing };
}
