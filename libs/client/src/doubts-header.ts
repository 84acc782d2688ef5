import type { Doubt } from '@domainset/application';

/** Array and problem bodies have no field for doubts, so doubts also travel in this header. */
export const DOUBTS_HEADER = 'domainset-doubts';

/** Proxies allow a response 4 KiB of headers. */
const MOST_DOUBTS = 5;
const LONGEST_MESSAGE = 400;

/** A JSON array in ASCII. The last doubt's message counts any that did not fit. */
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
