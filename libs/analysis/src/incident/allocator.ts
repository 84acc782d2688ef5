// Judges a failed allocation as the kernel's allocator would: by its order and flags, and by the
// zones that it could use, with their watermarks and free lists.
import { DEFAULT_PAGE_SIZE, formatBytes, formatIdList, nameDomains } from '@domainset/domain';
import {
  type OomDomain,
  type OomReport,
  type OomTrigger,
  type OomZone,
  ZONES,
} from '@domainset/text';
import { listed } from '../explain/phrases.js';
import type { Cause, Remedy } from './story.js';

export interface Diagnosis {
  readonly cause: Cause;
  readonly findings: readonly string[];
  /** What the text would need in order to say more. */
  readonly missing?: string;
  readonly remedy?: Remedy;
}

const MIB = 2 ** 20;
/** Less than this share of the zones is no room. It is what moves while a report is printed. */
const SLACK = { share: 0.02, bytes: 32 * MIB };
/** The kernel should have dropped this much clean cache before it killed. */
const MUCH_CACHE = 0.25;
const WHOLE_REPORT =
  'Give the whole report, from "invoked oom-killer" to "Killed process", if the log has it.';

/** The zones on the domains that an allocation was allowed, and how much they had. */
interface Supply {
  readonly usable: readonly OomZone[];
  readonly barred: readonly OomZone[];
  readonly size: number;
  readonly free: number;
  readonly minFree: number;
  /** Above the watermarks. */
  readonly spare: number;
  readonly cache: number;
  /** Free in the usable zones' CMA areas, if the allocation may not use those. */
  readonly cma: number;
  /** Free on the host, in zones that the report leaves out. */
  readonly unseen?: number;
  readonly slack: number;
}

export function diagnoseAllocation(report: OomReport): Diagnosis {
  const { trigger, constraint, isInferred, isDamaged } = report;
  const supply = supplyOf(report);
  const { usable, barred, spare, cache, size, slack } = supply;
  if (isDamaged || usable.length + barred.length === 0) {
    // One page of a program's own memory may come from any zone, so nothing else can have stopped it.
    const isPlain = trigger?.order === 0 && trigger.highestZone === 'Movable' && !isInferred;
    if (isPlain && !isDamaged) return ranOut(report, supply);
    if (!isDamaged && hidesMovableDomains(report)) return wrongZone(report, supply);
    return unsettled(
      report,
      isDamaged
        ? "The zones' figures disagree, so lines are lost or altered."
        : "The zones' figures are missing.",
    );
  }
  const isHost = constraint === 'CONSTRAINT_NONE';
  if (spare > slack || ((trigger?.order ?? 0) > 0 && spare + cache > slack))
    return withRoom(report, supply);
  if (
    !trigger?.isAtomic &&
    cache - (report.memory?.dirty ?? 0) > Math.max(slack, MUCH_CACHE * size)
  ) {
    return unsettled(
      report,
      `It could have used ${formatBytes(cache)} of cache, which the kernel did not drop. memory.min or lru_gen's min_ttl_ms may protect it.`,
      '',
    );
  }
  const elsewhere = sum(barred, (zone) => zone.free + zone.cache) + supply.cma;
  if (usable.length === 0 || elsewhere > Math.max(SLACK.bytes, 2 * supply.minFree))
    return wrongZone(report, supply);

  const mayHideZones =
    trigger?.highestZone !== 'Movable' &&
    (report.memory?.movableOnly !== 0 || trigger?.highestZone?.startsWith('DMA'));
  const hasUnseenRoom = (supply.unseen ?? Infinity) > slack;
  if (
    hasUnseenRoom &&
    isHost &&
    mayHideZones &&
    trigger?.highestZone &&
    report.memory?.bytes &&
    supply.unseen
  )
    return wrongZone(report, supply);
  const isWhole = !hasUnseenRoom || (!mayHideZones && (!isHost || supply.unseen === undefined));
  return constraint && isWhole
    ? ranOut(report, supply)
    : unsettled(report, "Some zones' figures are missing.");
}

/** The domains that the allocation was allowed, with only the zones that it could use there. */
export function usableDomains(report: OomReport): OomDomain[] {
  const highest = ZONES.indexOf(report.trigger?.highestZone ?? 'Movable');
  return allowedDomains(report)
    .map((domain) => ({
      ...domain,
      zones: domain.zones.filter(({ name }) => ZONES.indexOf(name) <= highest),
    }))
    .filter(({ zones }) => zones.length > 0);
}

/** What kept an allocation to some domains, as a sentence without its end. */
export function describeBinding({ constraint, nodes }: OomReport): string {
  const place = nodes.length > 0 ? nameDomains(nodes) : 'some domains';
  const policy = `A memory policy${nodes.length > 0 ? ` (bind:${formatIdList(nodes)}, as from numactl --membind or NUMAPolicy)` : ''}`;
  return `${constraint === 'CONSTRAINT_CPUSET' ? 'A cpuset' : policy} kept an allocation to ${place}`;
}

function allowedDomains({ domains, nodes, constraint }: OomReport): readonly OomDomain[] {
  return constraint === 'CONSTRAINT_NONE' || nodes.length === 0
    ? domains
    : domains.filter(({ id }) => nodes.includes(id));
}

function supplyOf(report: OomReport): Supply {
  const { trigger, memory, domains } = report;
  const usable = usableDomains(report).flatMap(({ zones }) => zones);
  const size = sum(usable, (zone) => zone.bytes);
  const cma = trigger?.isMovable === false ? sum(usable, (zone) => zone.freeCma) : 0;
  const isAllShown =
    sum(domains, ({ bytes }) => bytes) >= (1 - SLACK.share) * (memory?.bytes ?? Infinity);
  return {
    usable,
    barred: allowedDomains(report).flatMap(({ zones }) =>
      zones.filter((zone) => !usable.includes(zone)),
    ),
    size,
    free: sum(usable, (zone) => zone.free) - cma,
    minFree: sum(usable, (zone) => zone.minFree),
    spare: sum(usable, (zone) => spareIn(zone, trigger)),
    cache: sum(usable, (zone) => zone.cache),
    cma,
    unseen: isAllShown
      ? 0
      : memory?.free === undefined
        ? undefined
        : Math.max(0, memory.free - sum(domains, ({ free }) => free)),
    slack: Math.max(SLACK.bytes, SLACK.share * size),
  };
}

function spareIn(
  { name, free, freeCma, highAtomic, minFree, protection }: OomZone,
  trigger?: OomTrigger,
): number {
  // The list has a figure for each zone that the kernel was built with, and the report does not say which.
  const kept =
    name === trigger?.highestZone
      ? 0
      : Math.max(0, ...protection.slice(0, trigger?.highestZone === 'Normal' ? 3 : undefined));
  return Math.max(
    0,
    free - (trigger?.isMovable === false ? freeCma : 0) - highAtomic - minFree - kept,
  );
}

/** From Linux 6.1 a report leaves out the zones that were too high, and so a domain that has no other. */
function hidesMovableDomains({ trigger, constraint, isInferred, memory }: OomReport): boolean {
  const isConfined = !isInferred && constraint !== 'CONSTRAINT_NONE';
  return (
    isConfined &&
    trigger?.isMovable === false &&
    memory?.free !== undefined &&
    (memory.movableOnly ?? 0) > 0
  );
}

function ranOut(report: OomReport, { usable, free, minFree, cache, slack }: Supply): Diagnosis {
  const { constraint, memory, trigger } = report;
  const state =
    usable.length === 0
      ? ''
      : ` It had ${formatBytes(free)} free, against ${formatBytes(minFree)} that the kernel keeps for itself.`;
  const isEarly = trigger?.isAtomic === true && cache > slack;
  const verb = isEarly ? 'had too little free' : 'ran out';
  const early = isEarly && {
    remedy: moreMinFree(minFree, 'The kernel then starts to reclaim earlier.'),
    more: [
      `The allocation could not wait for the kernel to drop some of its ${formatBytes(cache)} of cache.`,
    ],
  };
  const { more = [], remedy } = early || {};
  if (constraint === 'CONSTRAINT_NONE')
    return { cause: 'host', findings: [`The whole host ${verb}.${state}`, ...more], remedy };
  const others =
    usable.length > 0 && memory?.free !== undefined
      ? Math.max(0, memory.free - sum(allowedDomains(report), (each) => each.free))
      : undefined;
  const room =
    others === undefined
      ? 'The text does not show whether the other domains had room.'
      : `The other domains had ${formatBytes(others)} free.`;
  return {
    cause: 'domain',
    findings: [`${describeBinding(report)}, which ${verb}.${state}`, room, ...more],
    remedy,
  };
}

function withRoom(report: OomReport, supply: Supply): Diagnosis {
  const { trigger, memory } = report;
  const { order = 0, highestZone } = trigger ?? {};
  const { usable, free, cache, spare, minFree } = supply;
  if (order === 0 || !highestZone) {
    const lacks = trigger?.order === undefined || !highestZone;
    const fact = `The zones that are shown had ${formatBytes(spare)} to spare`;
    return lacks
      ? unsettled(report, `${fact}, and the request's order or flags are missing.`)
      : unsettled(
          report,
          `${fact}. Something may have freed that just after the allocation failed.`,
          '',
        );
  }
  const block = (memory?.pageSize ?? DEFAULT_PAGE_SIZE) * 2 ** order;
  const withSpare = usable.filter(
    (zone) =>
      spareIn(zone, trigger) > 0 &&
      (zone.name !== 'DMA' || zone.protection.length > 0 || usable.length === 1),
  );
  const asked = withSpare.length > 0 ? withSpare : usable.slice(-1);
  if (asked.some(({ blocks }) => !blocks))
    return unsettled(
      report,
      `It wanted one block of ${formatBytes(block)}, and the free lists are missing.`,
    );
  const reserved = trigger?.isMovable ? /^[HI]+$/ : /^[CHI]+$/;
  const blocks = asked
    .flatMap((zone) => zone.blocks ?? [])
    .filter(({ count, types }) => count > 0 && !reserved.test(types));
  const fitting = sum(
    blocks.filter(({ size }) => size >= block),
    ({ size, count }) => size * count,
  );
  if (fitting > SLACK.share * free && withSpare.length > 0)
    return unsettled(
      report,
      `The free lists show blocks of the ${formatBytes(block)} that it wanted. They may have been freed just after it failed.`,
      '',
    );
  const largest = Math.max(0, ...blocks.map(({ size }) => size));
  const state =
    largest < block
      ? `the largest free block was ${formatBytes(largest)}`
      : 'next to none that large was free';
  return {
    cause: 'fragmentation',
    findings: [
      `Memory was fragmented, and not used up. The kernel wanted one contiguous block of ${formatBytes(block)} (order ${order}), and ${state}.`,
      `${formatBytes(free)} was free in smaller pieces, and ${formatBytes(cache)} was cache.`,
    ],
    remedy: moreMinFree(minFree, 'The kernel then keeps more large blocks whole.'),
  };
}

function wrongZone(
  report: OomReport,
  { usable, barred, size, free, minFree, cma, unseen = 0 }: Supply,
): Diagnosis {
  const names = (zones: readonly OomZone[]): string =>
    listed([...new Set(zones.map(({ name }) => name))]);
  const barredFree = formatBytes(barred.length > 0 ? sum(barred, (zone) => zone.free) : unseen);
  if (usable.length === 0) {
    const place = nameDomains(
      report.nodes.length > 0 ? report.nodes : allowedDomains(report).map(({ id }) => id),
    );
    const state =
      barred.length > 0
        ? `had ${barredFree} free, but only in the ${names(barred)} zone`
        : 'seems to have only a Movable zone, since the report shows no other';
    return {
      cause: 'zone',
      findings: [
        `${describeBinding(report)}. That ${state}, which this allocation of the kernel's may not use.`,
      ],
      remedy: {
        text: `Give the cpuset a domain with ordinary memory too. A bind policy can then keep the program's own pages on ${place}.`,
      },
    };
  }
  const left = `had ${formatBytes(free)} free, against ${formatBytes(minFree)} that the kernel keeps for itself`;
  if (cma > sum(barred, (zone) => zone.free)) {
    return {
      cause: 'zone',
      findings: [
        `${formatBytes(cma)} was free in the CMA area, which this allocation may not use. The rest ${left}.`,
      ],
      remedy: {
        text: `If the devices that use CMA can spare it, make the area ${formatBytes(cma / 2)} smaller, with cma= on the kernel's command line.`,
      },
    };
  }
  const higher = barred.length > 0 ? `the ${names(barred)} zone` : 'higher zones';
  const text = barred.some(({ name }) => name === 'HighMem')
    ? 'Run a 64-bit kernel, which can use all of the memory for itself.'
    : report.trigger?.highestZone?.startsWith('DMA')
      ? 'A driver needs low memory. Raise what those zones keep for it, with vm.lowmem_reserve_ratio.'
      : 'Bring less memory online as movable, so that the kernel has more for itself.';
  return {
    cause: 'zone',
    findings: [
      `Only the ${names(usable)} zone was used up: of its ${formatBytes(size)}, it ${left}.`,
      `${barredFree} was free in ${higher}, which this allocation may not use.`,
    ],
    remedy: { text },
  };
}

function moreMinFree(minFree: number, effect: string): Remedy {
  const more = Math.ceil(minFree / MIB) * MIB;
  return {
    text: `Keep ${formatBytes(more)} more free. ${effect}`,
    command: `sysctl vm.min_free_kbytes=$(($(sysctl -n vm.min_free_kbytes) + ${more / 1024}))`,
  };
}

function unsettled(report: OomReport, lack: string, remedy = WHOLE_REPORT): Diagnosis {
  const { constraint, isInferred } = report;
  const scope =
    constraint === 'CONSTRAINT_NONE'
      ? 'No cgroup limit, cpuset or policy was in the way'
      : describeBinding(report);
  const known = constraint && !isInferred ? `${scope}. ` : '';
  return {
    cause: 'unknown',
    findings: [`${known}The text does not settle why the memory was not to be had.`],
    missing: `${lack} ${remedy}`.trim(),
  };
}

function sum<Item>(items: readonly Item[], figure: (item: Item) => number): number {
  return items.reduce((total, item) => total + figure(item), 0);
}
