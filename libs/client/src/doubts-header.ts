import type { Doubt } from '@domainset/application';

/** A list has no place for doubts, nor has a problem, so they also travel in this header. */
export const DOUBTS_HEADER = 'domainset-doubts';

/** Proxies allow a response 4 KiB of headers. */
const MOST_DOUBTS = 5;
const LONGEST_MESSAGE = 400;

/** A JSON array in ASCII. Its last doubt tells of any that did not fit. */
export function formatDoubts(doubts: readonly Doubt[]): string {
  const more = doubts.length - MOST_DOUBTS;
  const rest = more > 0 ? ` ${more} more are not listed here: /v1/faults names damaged hosts.` : '';
  const listed = doubts.slice(0, MOST_DOUBTS).map(({ message, ...doubt }, index) => ({
    ...doubt,
    message: message.slice(0, LONGEST_MESSAGE) + (index === MOST_DOUBTS - 1 ? rest : ''),
  }));
  return JSON.stringify(listed).replace(/[^ -~]/g, '?');
}

export function doubtsIn(headers: Headers): Doubt[] {
  return JSON.parse(headers.get(DOUBTS_HEADER) ?? '[]') as Doubt[];
}
