import type { Logged } from '@domainset/event-store';
import { StreamFault } from './verdict.js';

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** The form of the fields that no decision determines. `earlier` is the time of the event before. */
export function checkEnvelope(event: Logged, earlier: string): void {
  const fault = faultOf(event, earlier);
  if (fault !== undefined) throw new StreamFault('malformed', event.revision, fault);
}

function faultOf(
  event: Partial<Record<keyof Logged, unknown>> & { time: string },
  earlier: string,
): string | undefined {
  const { id, time, actor, reason = '', requestId = '' } = event;
  if (typeof id !== 'string' || !UUID.test(id)) return 'its id is not a UUID';
  if (time === '' || (time !== earlier && new Date(time).toJSON() !== time)) {
    return 'its time is not in UTC with milliseconds';
  }
  if (time < earlier) return `its time, ${time}, is earlier than that of the event before it`;
  if (typeof actor !== 'string' || actor === '') return 'it names no actor';
  const isText = typeof reason === 'string' && typeof requestId === 'string';
  return isText ? undefined : 'its reason or requestId is not text';
}
