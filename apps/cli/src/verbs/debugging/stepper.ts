import type { ReplayStep, Service } from '@domainset/application';
import { describeEvent } from '@domainset/client';
import { present } from '@domainset/domain';
import { occupancyTable } from '../../render/hosts.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { formatTime, isRevision } from '../../render/time.js';
import type { Session } from '../../session.js';
import { Screen } from './screen.js';

export const KEYS = '← → step, ↑ ↓ by 10, PgUp PgDn by 100, Home, End, q to quit';

const MOVES: Readonly<Record<string, number>> = {
  left: -1,
  right: 1,
  space: 1,
  up: -10,
  down: 10,
  pageup: -100,
  pagedown: 100,
  home: -Infinity,
  end: Infinity,
};

interface Range {
  readonly host: string;
  readonly first: number;
  readonly to?: string;
}

/** Shows one event at a time. Each is fetched on demand, so a long range costs no memory. */
export async function stepThrough(session: Session, { host, first, to }: Range): Promise<void> {
  const service = await session.service();
  const { revision: now } = await session.ask('host', {
    host,
    at: isRevision(to ?? '') ? undefined : to,
  });
  const last = Math.min(now, Number(to) >= 0 ? Number(to) : now);
  const screen = new Screen();
  try {
    let revision = first;
    do {
      const heading =
        style.bold(`${host} revision ${revision}`) + style.dim(` of ${first}-${last}`);
      screen.draw(paragraphs(heading, await frame(service, host, revision)), style.dim(KEYS));
      // Keys that came during the last query count together, so a held arrow never lags behind.
      for (const key of await screen.keys()) {
        revision = Math.min(last, Math.max(first, revision + (MOVES[key] ?? 0)));
      }
    } while (screen.isOpen);
  } finally {
    screen.close();
  }
}

async function frame(service: Service, host: string, revision: number): Promise<string> {
  const at = String(revision);
  const { items } = await service.ask('replay', { host, from: at, to: at });
  const view = await service.ask('host', { host, at });
  const occupancy = view.domains.length > 0 && occupancyTable([view]);
  return paragraphs(caption(present(items[0], `revision ${at}`)), occupancy);
}

/** Always three lines, so that the bars below stay in place from step to step. */
function caption({ event, pageSize }: ReplayStep): string {
  const sentence = plain(describeEvent(event, pageSize));
  return [
    style.dim(`${formatTime(event.time)}  ${plain(event.actor)}`),
    event.type === 'AllocationDenied' ? style.red(sentence) : sentence,
    style.dim(event.reason ? `"${plain(event.reason)}"` : ''),
  ].join('\n');
}
