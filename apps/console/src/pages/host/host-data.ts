import type {
  AllocationView,
  HostDrift,
  HostView,
  LogEntry,
  Page,
  RecordedPicture,
  WaiterView,
} from '@domainset/application';
import type { Ask } from '../../service/answers.js';
import { ifMissing } from '../../ui/states.js';

/** A host at one revision. It is loaded as a unit, so that all panels show the same moment. */
export interface HostData {
  /** The moment that was asked for. */
  readonly at: string | undefined;
  readonly view: HostView;
  /** Absent for a host that has no recording. */
  readonly recorded: RecordedPicture | undefined;
  readonly allocations: Page<AllocationView>;
  readonly queue: Page<WaiterView>;
  readonly drift: HostDrift | undefined;
  readonly events: readonly LogEntry[];
}

export interface HostQuery {
  readonly host: string;
  readonly at: string | undefined;
  /** How many allocations, and as many waiters. */
  readonly limit: number;
  /** A tenant's view omits `observation`, so for a tenant the drift is always requested. */
  readonly isOperator: boolean;
}

const EVENTS = 6;
const NONE = { items: [] };

export async function readHostData(
  ask: Ask,
  { host, at, limit, isOperator }: HostQuery,
): Promise<HostData> {
  const view = await ask('host', { host, at });
  const pinned = { host, at: String(view.revision) };
  const has = (kind: 'allocations' | 'waiters'): boolean =>
    view.tenants.some(({ counts }) => counts[kind] > 0);
  const [allocations, queue, drift, events, recorded] = await Promise.all([
    has('allocations') ? ask('allocations', { ...pinned, limit }) : NONE,
    has('waiters') ? ask('queue', { ...pinned, limit }) : NONE,
    // Whether an agent is late depends on the time, and not on the revision.
    view.observation || !isOperator ? ask('drift', { host, at }) : NONE,
    ask('events', { ...pinned, order: 'newest', limit: EVENTS }),
    ask('picture', { host, at }).catch(ifMissing),
  ]);
  return { at, view, recorded, allocations, queue, drift: drift.items[0], events: events.items };
}
