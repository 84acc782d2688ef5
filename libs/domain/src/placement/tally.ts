/** A copy of a tally's counts, from which `repeatSince` measures one period. */
export interface Mark {
  readonly pages: number;
  readonly dealt: number;
  readonly given: readonly number[];
}

/**
 * Counts the pages of one phase by mask position. A page is either `given` to its first choice or
 * `dealt` round-robin by the cursor. The round-robin order is fixed for the phase, so one counter
 * yields every position's share, and a run costs the same however many domains there are.
 */
export class Tally {
  pages = 0;
  /** Some position has taken its whole budget, which ends the phase. */
  isSpent = false;

  /** The accepted positions, in the order that the cursor meets them. */
  private readonly ring: number[] = [];
  /** Each position's place in the ring. */
  private readonly turns: number[];
  private readonly given: number[];
  private dealt = 0;
  /** The count of dealt pages at which the first budget is spent. */
  private lastDeal = Infinity;

  constructor(
    private readonly budget: readonly number[],
    public cursor: number,
  ) {
    this.given = budget.map(() => 0);
    this.turns = budget.map(() => 0);
    for (let step = 0; step < budget.length; step++) {
      const position = (cursor + step) % budget.length;
      if (this.accepts(position)) this.turns[position] = this.ring.push(position) - 1;
    }
    for (const position of this.ring) this.updateLastDeal(position);
  }

  accepts(position: number): boolean {
    return this.budget[position] !== 0;
  }

  countOf(position: number): number {
    if (!this.accepts(position)) return 0;
    const share = Math.ceil((this.dealt - at(this.turns, position)) / this.ring.length);
    return at(this.given, position) + share;
  }

  /** A run goes whole to one position, as far as its budget allows. */
  give(position: number, run: number): void {
    const left = at(this.budget, position) - this.countOf(position);
    const taken = Math.min(run, left);
    this.pages += taken;
    this.isSpent = taken === left;
    this.credit(position, taken);
  }

  /** A run goes round the ring, a page to each position, until one's budget is spent. */
  deal(run: number): void {
    const taken = Math.min(run, this.lastDeal - this.dealt);
    this.pages += taken;
    this.advanceDeal(taken);
    this.isSpent = this.dealt === this.lastDeal;
  }

  /** If the cursor has just passed a position, moves it back so that it deals there again. */
  stepBackTo(position: number): void {
    if (this.cursor !== (position + 1) % this.budget.length) return;
    this.cursor = position;
    // The page that it dealt there now counts as given, so no position's count changes.
    this.dealt--;
    this.credit(position, 1);
  }

  mark(): Mark {
    return { pages: this.pages, dealt: this.dealt, given: [...this.given] };
  }

  /** Repeats the period since a mark as often as it can without reaching `pages` or any budget. */
  repeatSince(mark: Mark, pages: number): void {
    const period = this.pages - mark.pages;
    const dealt = this.dealt - mark.dealt;
    const givenTo = (position: number): number =>
      at(this.given, position) - at(mark.given, position);
    let times = Math.floor((pages - this.pages - 1) / period);
    for (const position of this.ring) {
      // One page must be left, and a share of what is dealt may round up by another.
      const spare = Math.max(0, at(this.budget, position) - this.countOf(position) - 2);
      times = Math.min(times, Math.floor(spare / (givenTo(position) + dealt / this.ring.length)));
    }
    this.pages += period * times;
    for (const position of this.ring) this.credit(position, givenTo(position) * times);
    // Whole rounds leave the cursor where it is, even if that is after a step back.
    if (times > 0 && dealt % this.ring.length !== 0) this.advanceDeal(dealt * times);
    else this.dealt += dealt * times;
  }

  private advanceDeal(pages: number): void {
    this.dealt += pages;
    const last = this.ring.at((this.dealt - 1) % this.ring.length) ?? 0;
    this.cursor = (last + 1) % this.budget.length;
  }

  private credit(position: number, pages: number): void {
    this.given[position] = at(this.given, position) + pages;
    this.updateLastDeal(position);
  }

  private updateLastDeal(position: number): void {
    const rounds = at(this.budget, position) - at(this.given, position) - 1;
    this.lastDeal = Math.min(
      this.lastDeal,
      rounds * this.ring.length + at(this.turns, position) + 1,
    );
  }
}

export function at(numbers: readonly number[], index: number): number {
  return numbers[index] ?? 0;
}
