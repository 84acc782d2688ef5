import type { Bisection, Crossing } from '@domainset/application';
import { bytesOrNone } from '@domainset/client';
import { paragraphs, style } from '../../render/text.js';

type BisectionOf<Point> = Omit<Bisection, 'first' | 'until' | 'latest'> &
  Partial<Record<'first' | 'until' | 'latest', Point>>;

export function describeBisection<Point>(
  found: BisectionOf<Point>,
  describe: (point: Point) => string,
): string {
  const { host, condition, heldAtStart, heldAtEnd, times, first, until, latest } = found;
  const heading = `${style.bold(host)}: ${condition}`;
  if (!first) {
    const outcome = heldAtEnd ? 'and all the way to the end' : 'and did not become true again';
    return `${heading}\n${heldAtStart ? `It was true at the start, ${outcome}.` : 'It was never true in that range.'}`;
  }
  return paragraphs(
    heading + (heldAtStart ? '\nIt was true at the start, and then false for a while.' : ''),
    `It became true ${describe(first)}`,
    until && `It stopped being true ${describe(until)}`,
    latest && `It became true ${times} times in all, and last ${describe(latest)}`,
    `It is ${heldAtEnd ? 'true' : 'false'} at the end of the range.`,
  );
}

export function fromTo({ before, after }: Pick<Crossing, 'before' | 'after'>): string {
  return `going from ${bytesOrNone(before)} to ${bytesOrNone(after)}`;
}
