import {
  availableBytes,
  confinementOf,
  formatBytes,
  type Host,
  isLeftover,
  isRunning,
  ownerOfWorkload,
  pagesOn,
  type Picture,
  poolOf,
  poolSize,
  shellWord,
  type WorkloadPicture,
} from '@domainset/domain';
import { promisedBytes } from '../recording/promised.js';
import { allocationsOfWorkload, grantedIn, type WorkloadHolding } from '../recording/holdings.js';
import { limitCommand, mebibytes, setProperties, unitOf } from './commands.js';
import { type ShortageMeter, TIGHT } from './shortage-meter.js';
import type { Prevention, Shortage } from './story.js';

export interface PreventionContext {
  readonly host: Host;
  readonly meter: ShortageMeter;
  readonly shortage: Required<Pick<Shortage, 'size' | 'room' | 'elsewhere'>> & Shortage;
  readonly holdings: readonly WorkloadHolding[];
  readonly culprit?: WorkloadHolding;
  readonly victim?: string;
  readonly last: Picture;
}

const MIB = 2 ** 20;
/** The share of a domain that is left free for the kernel's watermarks. */
const HEADROOM = 0.05;
/** A workload that was still growing needs more than it held. */
const GROWTH = 1.25;

/** Based on the last picture alone, since nobody knows how much more would have been asked for. */
export function preventionsOf(context: PreventionContext): Prevention[] {
  const remedies = { limit: [raise], pool: [largerPool, move], domains: ORDINARY, host: ORDINARY };
  return remedies[context.shortage.kind].flatMap((remedy) => remedy(context) ?? []);
}

const ORDINARY = [deleteFiles, smallerPool, limit, move, reserve];

/** A cgroup limit spans all domains, so it must include the workload's grants on the others. */
function limit({
  host,
  meter,
  shortage,
  culprit,
  victim,
  last,
}: PreventionContext): Prevention | undefined {
  if (!culprit || culprit.workload === victim || isLeftover(culprit.workload)) return undefined;
  const { workload, held, granted } = culprit;
  const own = allocationsOfWorkload(host, culprit, meter.pools)
    .map(({ allocation }) => allocation)
    .filter(({ hugePages }) => hugePages === undefined);
  const grant = grantedIn(host, own, () => true) || granted;
  const bytes = grant || roundedDown(Math.max(held / 2, held - TIGHT * shortage.size));
  const relief = held - bytes;
  if (bytes === 0 || relief <= 0) return undefined;
  const text =
    `Held to ${grant ? 'its grant of ' : ''}${formatBytes(bytes)}, ${workload} would have left ` +
    `${formatBytes(relief)} more room, and would itself have run out instead of its neighbours.`;
  const row = rowOf(last, workload);
  return { kind: 'limit', workload, bytes, relief, text, command: row && limitCommand(row, bytes) };
}

function move(context: PreventionContext): Prevention | undefined {
  const { host, shortage, holdings, culprit, last } = context;
  const isWorthMoving = ({ held }: WorkloadHolding): boolean => held >= TIGHT * shortage.size;
  const movers = [...(culprit ? [culprit] : []), ...holdings.filter(isWorthMoving)];
  for (const mover of movers.filter(({ workload }) => !isLeftover(workload))) {
    const { workload, held, tenant = '' } = mover;
    const [row, partition] = [rowOf(last, workload), host.tenants.get(tenant)?.domainset.mask];
    const wanted = shortage.kind === 'pool' ? held : held * GROWTH;
    const target = shortage.elsewhere.find(({ domain }) => spareOn(domain, context) >= wanted);
    if (!target || !row) continue;
    const { domain, room } = target;
    const caveats = [
      partition?.includes(domain) === false && ` First add that domain to ${tenant}'s partition.`,
      row.boundDomains && ' Its bind policy must name that domain from its next start.',
    ];
    const text =
      `On domain ${domain}, which had ${formatBytes(room)} to spare, ` +
      `all ${formatBytes(held)} of ${workload} would have fitted.${caveats.filter(Boolean).join('')}`;
    // The limit keeps it from doing there what it did here.
    const unit =
      mover.granted === 0 && !row.boundDomains && shortage.kind !== 'pool'
        ? unitOf(row.cgroup)
        : undefined;
    const command = unit
      ? setProperties(
          unit,
          `AllowedMemoryNodes=${domain}`,
          `MemoryMax=${mebibytes(Math.min(2 * held, spareOn(domain, context)))}`,
        )
      : `domainset move ${shellWord(workload)} --to ${domain}`;
    return { kind: 'move', workload, domain, bytes: held, relief: held, text, command };
  }
  return undefined;
}

function deleteFiles({ shortage, holdings, last }: PreventionContext): Prevention | undefined {
  const left = holdings.find(
    ({ workload, held }) => isLeftover(workload) && held >= TIGHT * shortage.size,
  );
  if (!left) return undefined;
  const { workload, held } = left;
  // Nothing says which file is whose. A command is given only if all the files add up to what was left.
  const files = last.details?.files ?? [];
  const whole = Object.values(rowOf(last, workload)?.bytes ?? {}).reduce((a, b) => a + b, 0);
  const isIt = (bytes: number): boolean => Math.abs(bytes - whole) <= HEADROOM * whole;
  const alike = files.filter(({ bytes }) => isIt(bytes));
  const own =
    alike.length === 1
      ? alike
      : isIt(files.reduce((sum, { bytes }) => sum + bytes, 0))
        ? files
        : [];
  const text = `If nothing needs the ${formatBytes(held)} that was left in tmpfs, delete it, and have the job do so when it ends.`;
  const command =
    own.length > 0 ? `rm -- ${own.map(({ name }) => shellWord(name)).join(' ')}` : undefined;
  return { kind: 'delete', workload, bytes: held, relief: held, text, command };
}

/** Pages that are granted stay, used or not. */
function smallerPool({ host, meter, shortage, last }: PreventionContext): Prevention[] {
  return last.domains
    .filter(({ id }) => meter.pools(id))
    .flatMap(({ id, hugePages }) =>
      hugePages.flatMap(({ size, count, used }) => {
        const kept = Math.min(
          count,
          used + Math.ceil(promisedBytes(host, last, poolOf(id, size)) / size),
        );
        const bytes = (count - kept) * size;
        if (bytes < TIGHT * shortage.size) return [];
        const text = `Domain ${id} kept ${formatBytes(bytes)} in huge pages that nothing used. Unless something is to start on them, give them back.`;
        return {
          kind: 'pool',
          domain: id,
          bytes,
          relief: bytes,
          text,
          command: setPool(id, size, kept),
        } as const;
      }),
    );
}

function largerPool({
  host,
  shortage: { domains, pageSize = 0, size },
  last,
}: PreventionContext): Prevention | undefined {
  const domain = last.domains.find(({ id }) => id === domains[0]);
  if (!domain) return undefined;
  const spare =
    availableBytes(domain) - HEADROOM * domain.bytes - promisedBytes(host, last, domain.id);
  const more = Math.min(Math.ceil(size / 2 / pageSize), Math.floor(spare / 2 / pageSize));
  if (more <= 0) return undefined;
  const bytes = more * pageSize;
  const text = `Domain ${domain.id} could spare ${formatBytes(bytes)} more for the pool.`;
  return {
    kind: 'pool',
    domain: domain.id,
    bytes,
    relief: bytes,
    text,
    command: setPool(domain.id, pageSize, size / pageSize + more),
  };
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
  const command = `domainset host update ${host.name} --system-reserve ${domain}=${mebibytes(bytes)}`;
  return { kind: 'reserve', domain, bytes, relief, text, command };
}

function raise(context: PreventionContext): Prevention | undefined {
  const { host, shortage, holdings, last } = context;
  const { cgroup = '', size, isThrottle } = shortage;
  const rows = holdings.flatMap(({ workload }) => rowOf(last, workload) ?? []);
  const bytes = shortage.elsewhere
    .filter(({ domain }) => rows.every((row) => confinementOf(row)?.includes(domain) ?? true))
    .reduce((sum, { domain }) => sum + spareOn(domain, context), 0);
  if (bytes < TIGHT * size) return undefined;
  const higher = roundedDown(size + Math.min(size, bytes));
  const row = rows.find((each) => each.cgroup === cgroup || cgroup.startsWith(`${each.cgroup}/`));
  const isGranted =
    row &&
    allocationsOfWorkload(host, row, () => true).some(({ allocation }) => isRunning(allocation));
  const isPod = row?.workload.startsWith('pod:') === true;
  const isRuled =
    row &&
    !isPod &&
    host.settings.mode !== 'watch' &&
    ownerOfWorkload(host.rules, row.workload)?.rule.size !== undefined;
  const text =
    `There was room for a higher limit, such as ${formatBytes(higher)}: the domains that it could use had ${formatBytes(bytes)} to spare.` +
    (isRuled ? " Raise its rule's size too, which applies at each start." : '') +
    (isPod ? " Raise the limit in the pod's manifest or, if it has none, its rule's size." : '');
  const unit = unitOf(cgroup);
  const command = isThrottle
    ? unit && setProperties(unit, `MemoryHigh=${mebibytes(higher)}`)
    : isGranted && isRuled
      ? `domainset resize ${shellWord(row.workload)} ${mebibytes(higher)}`
      : limitCommand({ workload: row?.workload, cgroup }, higher);
  return { kind: 'raise', workload: row?.workload, bytes, relief: bytes, text, command };
}

/** What can be taken from a domain without endangering those who are there, or are promised to be. */
function spareOn(domain: number, { host, shortage, last }: PreventionContext): number {
  const { room = 0 } = shortage.elsewhere.find((each) => each.domain === domain) ?? {};
  if (last.domains.find(({ id }) => id === domain)?.isMovableOnly) return 0;
  const promised = promisedBytes(host, last, poolOf(domain, shortage.pageSize));
  return Math.max(0, (shortage.kind === 'pool' ? room : room * (1 - HEADROOM)) - promised);
}

function setPool(domain: number, size: number, count: number): string {
  return `echo ${count} >/sys/devices/system/node/node${domain}/hugepages/hugepages-${size / 1024}kB/nr_hugepages`;
}

function rowOf({ workloads }: Picture, name: string): WorkloadPicture | undefined {
  return workloads.find(({ workload }) => workload === name);
}

function roundedDown(bytes: number): number {
  return Math.floor(bytes / MIB) * MIB;
}
