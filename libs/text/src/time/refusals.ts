import { quote, type Refusal, refuse } from '@domainset/domain';

const EXAMPLES = 'Write it as 2026-03-01T14:00, "2 hours ago" or "yesterday 14:00".';

export function notATime(text: string): Refusal {
  return refuse('EINVAL', `${quote(text)} is not a time or a revision number. ${EXAMPLES}`);
}

export function notOnTheCalendar(text: string): Refusal {
  return refuse('EINVAL', `${quote(text)} is not on the calendar. Check its day, month and hour.`);
}

export function twoReadings(text: string, readings: readonly string[]): Refusal {
  return refuse('EINVAL', `${quote(text)} has two readings. Write ${readings.join(' or ')}.`);
}
