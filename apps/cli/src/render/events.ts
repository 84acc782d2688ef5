import type { LogEntry } from '@domainset/application';
import { describeEvent } from '@domainset/client';
import { plain, style } from './text.js';
import { formatTime } from './time.js';

/** When, where, who, what and why, on one line. */
export function eventLine({ event, pageSize }: Omit<LogEntry, 'cursor'>): string {
  const sentence = plain(describeEvent(event, pageSize));
  return [
    style.dim(formatTime(event.time)),
    `${event.host} #${event.revision}`.padEnd(10),
    style.dim(plain(event.actor).padEnd(9)),
    event.type === 'AllocationDenied' ? style.red(sentence) : sentence,
    ...(event.reason ? [style.dim(`"${plain(event.reason)}"`)] : []),
  ].join('  ');
}
