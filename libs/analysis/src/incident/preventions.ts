import { formatBytes, type Host, pagesOn, poolSize } from '@domainset/domain';
import { allocationsOfWorkload, grantedIn, type WorkloadHolding } from '../recording/holdings.js';
import { type ShortageMeter, TIGHT } from './shortage-meter.js';
import type { Prevention, Shortage } from './story.js';

export interface PreventionContext {
  readonly host: Host;
  readonly meter: ShortageMeter;
  readonly shortage: Required<Pick<Shortage, 'size' | 'room' | 'elsewhere'>> & Shortage;
  readonly holdings: readonly WorkloadHolding[];
  readonly culprit?: WorkloadHolding;
}

const MIB = 2 ** 20;
/** The share of a domain that is left free for the kernel's watermarks. */
const HEADROOM = 0.05;

/** Based on the last picture alone, since nobody knows how much more would have been asked for. */
export function preventionsOf(context: PreventionContext): Prevention[] {
  const remedies = context.shortage.kind === 'limit' ? [raise] : [limit, move, reserve];
  return remedies.flatMap((remedy) => remedy(context) ?? []);
}

/** A cgroup limit spans all domains, so it must include the workload's grants on the others. */
function limit({ host, meter, shortage, culprit }: PreventionContext): Prevention | undefined {
  if (!culprit) return undefined;
  const { workload, held, granted } = culprit;
  const own = allocationsOfWorkload(host, culprit, meter.pools)
    .map(({ allocation }) => allocation)
    .filter(({ hugePages }) => hugePages === shortage.pageSize);
  const grant = grantedIn(host, own, () => true) || granted;
  const modest = Math.floor(Math.max(held / 2, held - TIGHT * shortage.size) / MIB) * MIB;
  const bytes = grant || modest;
  const relief = held - bytes;
  if (bytes === 0 || relief <= 0) return undefined;
  const text =
    `Held to ${grant ? 'its grant of ' : ''}${formatBytes(bytes)}, ${workload} would have left ` +
    `${formatBytes(relief)} more room, and would itself have run out instead of its neighbours.`;
  return { kind: 'limit', workload, bytes, relief, text };
}

function move({ shortage, holdings, culprit }: PreventionContext): Prevention | undefined {
  const [roomiest] = shortage.elsewhere;
  if (!roomiest) return undefined;
  const { domain, room } = roomiest;
  const usable = shortage.kind === 'pool' ? room : room * (1 - HEADROOM);
  const isWorthMoving = ({ held }: WorkloadHolding): boolean => held >= TIGHT * shortage.size;
  const candidates = [...(culprit ? [culprit] : []), ...holdings.filter(isWorthMoving)];
  const mover = candidates.find(({ held }) => held <= usable);
  if (!mover) return undefined;
  const { workload, held } = mover;
  const text =
    `On domain ${domain}, which had ${formatBytes(room)} to spare, ` +
    `all ${formatBytes(held)} of ${workload} would have fitted.`;
  return { kind: 'move', workload, domain, bytes: held, relief: held, text };
}

/** With no culprit, the ledger may have granted what the system was using. */
function reserve({ host, shortage, holdings, culprit }: PreventionContext): Prevention | undefined {
  const domains = shortage.kind === 'host' ? [...host.domains.keys()] : shortage.domains;
  const [domain] = domains;
  if (culprit || shortage.kind === 'pool' || domain === undefined || domains.length > 1)
    return undefined;
  const { size, room } = shortage;
  const covered = holdings.reduce((sum, { held, granted }) => sum + Math.min(held, granted), 0);
  const system = size - room - covered;
  const bytes = Math.ceil((system + HEADROOM * size) / MIB) * MIB;
  const granted = pagesOn(host.usedByPool, domain) * host.pageSize;
  const relief = Math.min(granted, granted + bytes - poolSize(host, domain) * host.pageSize);
  if (relief <= 0) return undefined;
  const text =
    `${formatBytes(granted)} of domain ${domain} was granted, while ${formatBytes(system)} was in ` +
    `use outside any grant. A system reserve of ${formatBytes(bytes)} would have kept ` +
    `${formatBytes(relief)} from being granted.`;
  return { kind: 'reserve', domain, bytes, relief, text };
}

function raise({ shortage, holdings }: PreventionContext): Prevention | undefined {
  const mayUse = (domain: number): boolean =>
    holdings.every(({ allowedDomains }) => allowedDomains?.includes(domain) ?? true);
  const bytes = shortage.elsewhere
    .filter(({ domain }) => mayUse(domain))
    .reduce((sum, { room }) => sum + room, 0);
  if (bytes < TIGHT * shortage.size) return undefined;
  const text = `There was room for a higher limit: the domains that it could use had ${formatBytes(bytes)} to spare.`;
  return { kind: 'raise', bytes, relief: bytes, text };
}
