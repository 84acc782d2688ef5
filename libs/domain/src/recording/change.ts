import { compareText } from '../values/text.js';
import {
  availableBytes,
  type DomainPicture,
  type HostDetails,
  type Picture,
  type Pressure,
  type WorkloadPicture,
} from './picture.js';

/** The parts of a picture that were replaced. What is left out stays as it was. */
export interface PictureChange {
  readonly domains?: readonly DomainPicture[];
  readonly workloads?: readonly WorkloadPicture[];
  /** The names of workloads that ended. */
  readonly gone?: readonly string[];
  readonly pressure?: Pressure;
  readonly details?: HostDetails;
  readonly notes?: readonly string[];
}

/** How far a figure may stray from what was last written before it is written again. */
export interface Thresholds {
  /** No difference up to this counts. */
  readonly bytes: number;
  /** A share of what the workload held on the domain. */
  readonly workloadShare: number;
  /** A share of the domain's size. The threshold is capped at a tenth of the room left. */
  readonly domainShare: number;
  /** In percentage points. */
  readonly pressure: number;
}

const MIB = 1024 * 1024;

export const USUAL_THRESHOLDS: Thresholds = {
  bytes: 4 * MIB,
  workloadShare: 0.02,
  domainShare: 0.005,
  pressure: 5,
};
export const FINE_THRESHOLDS: Thresholds = {
  bytes: MIB,
  workloadShare: 0,
  domainShare: 0,
  pressure: 1,
};
const EXACT: Thresholds = { bytes: 0, workloadShare: 0, domainShare: 0, pressure: 0 };

const PARTS = ['workloads', 'cache', 'kernel', 'unattributed', 'free', 'unreclaimable'] as const;
const DETAILS = ['shared', 'locked', 'lockedFiles', 'slab', 'arc'] as const;
/** The host's details are a guide, and are written again only once a figure moves by this share. */
const DETAILS_SHARE = 0.05;

/** The changes that pass the thresholds. Undefined if only a whole picture can show them. */
export function changeBetween(
  written: Picture,
  now: Picture,
  thresholds: Thresholds,
): PictureChange | undefined {
  const outline = ({ domains, pressure }: Picture): unknown => [
    domains.map(({ id }) => id),
    !pressure,
  ];
  if (!same(outline(written), outline(now))) return undefined;

  const before = new Map(written.workloads.map((each) => [each.workload, each]));
  const named = new Set(now.workloads.map(({ workload }) => workload));
  const gone = [...before.keys()].filter((name) => !named.has(name));
  const movedBy = (limits: Thresholds): WorkloadPicture[] =>
    now.workloads.filter((each) => workloadMoved(before.get(each.workload), each, limits));
  let workloads = movedBy(thresholds);
  // Many small differences, each under its threshold, can add up to a large one.
  const left = applyChanges(written, [{ workloads, gone }]).workloads;
  const strays = (domain: DomainPicture): boolean =>
    Math.abs(heldOn(left, domain.id) - heldOn(now.workloads, domain.id)) >
    toleranceOf(domain, thresholds);
  if (now.domains.some(strays)) workloads = movedBy(EXACT);
  const domains = now.domains.filter((each, at) =>
    domainMoved(written.domains[at], each, thresholds),
  );

  return {
    ...(domains.length > 0 && { domains }),
    ...(workloads.length > 0 && { workloads }),
    ...(gone.length > 0 && { gone }),
    ...(pressureMoved(written.pressure, now.pressure, thresholds) && { pressure: now.pressure }),
    ...(detailMoved(written.details ?? {}, now.details ?? {}, thresholds) && {
      details: now.details ?? {},
    }),
    ...(!same(written.notes, now.notes) && { notes: now.notes }),
  };
}

export function isNoChange(change: PictureChange): boolean {
  return Object.keys(change).length === 0;
}

/** The result mixes figures from different times, so pass it through `balanced` to show it. */
export function applyChanges(picture: Picture, changes: Iterable<PictureChange>): Picture {
  const domains = new Map(picture.domains.map((each) => [each.id, each]));
  const workloads = new Map(picture.workloads.map((each) => [each.workload, each]));
  let { pressure, details = {}, notes } = picture;
  for (const change of changes) {
    for (const each of change.domains ?? []) domains.set(each.id, each);
    for (const name of change.gone ?? []) workloads.delete(name);
    for (const each of change.workloads ?? []) workloads.set(each.workload, each);
    pressure = change.pressure ?? pressure;
    details = change.details ?? details;
    notes = change.notes ?? notes;
  }
  return {
    domains: [...domains.values()],
    workloads: [...workloads.values()].sort(byName),
    ...(pressure && { pressure }),
    ...(Object.keys(details).length > 0 && { details }),
    notes,
  };
}

/** The names of a picture's workloads, followed through its changes without building each picture. */
export class WorkloadNames {
  private readonly names: Set<string>;

  constructor({ workloads }: Picture) {
    this.names = new Set(workloads.map(({ workload }) => workload));
  }

  /** How many there would be after a change. */
  countAfter({ workloads = [], gone = [] }: PictureChange): number {
    const present = new Set(workloads.map(({ workload }) => workload));
    const ended = new Set(gone.filter((name) => this.names.has(name) && !present.has(name)));
    const begun = [...present].filter((name) => !this.names.has(name));
    return this.names.size - ended.size + begun.length;
  }

  apply({ workloads = [], gone = [] }: PictureChange): void {
    for (const name of gone) this.names.delete(name);
    for (const { workload } of workloads) this.names.add(workload);
  }
}

/** Makes each domain's parts add up again, by adjusting the least informative parts first. */
export function balanced(picture: Picture): Picture {
  const domains = picture.domains.map((domain) => {
    const parts = { ...domain, workloads: heldOn(picture.workloads, domain.id) };
    let excess = parts.workloads - domain.workloads;
    for (const part of ['unattributed', 'cache', 'free', 'kernel'] as const) {
      const taken = Math.min(excess, parts[part]);
      parts[part] -= taken;
      excess -= taken;
    }
    return parts;
  });
  return { ...picture, domains };
}

export function heldOn(workloads: readonly WorkloadPicture[], domain: number): number {
  return workloads.reduce((sum, { bytes }) => sum + (bytes[domain] ?? 0), 0);
}

export function byName(a: WorkloadPicture, b: WorkloadPicture): number {
  return compareText(a.workload, b.workload);
}

function workloadMoved(
  before: WorkloadPicture | undefined,
  now: WorkloadPicture,
  { bytes, workloadShare }: Thresholds,
): boolean {
  if (!before) return true;
  const moved = (was = 0, is = 0): boolean =>
    Math.abs(is - was) > Math.max(bytes, was * workloadShare);
  const isSetting = (key: string): boolean => !['bytes', 'shared', 'swap'].includes(key);
  const settings = Object.keys({ ...before, ...now }).filter(
    isSetting,
  ) as (keyof WorkloadPicture)[];
  return (
    Object.keys({ ...before.bytes, ...now.bytes }).some((id) =>
      moved(before.bytes[Number(id)], now.bytes[Number(id)]),
    ) ||
    moved(before.shared, now.shared) ||
    moved(before.swap, now.swap) ||
    settings.some((key) => !same(before[key], now[key]))
  );
}

function detailMoved(was: unknown, is: unknown, thresholds: Thresholds): boolean {
  if (typeof was === 'number' && typeof is === 'number')
    return Math.abs(is - was) > Math.max(thresholds.bytes, was * DETAILS_SHARE);
  if (typeof was !== 'object' || typeof is !== 'object') return was !== is;
  const [before, now] = [was, is] as [Record<string, unknown>, Record<string, unknown>];
  return Object.keys({ ...before, ...now }).some((key) =>
    detailMoved(before[key], now[key], thresholds),
  );
}

function domainMoved(
  before: DomainPicture | undefined,
  now: DomainPicture,
  thresholds: Thresholds,
): boolean {
  if (before?.bytes !== now.bytes || !same(before.hugePages, now.hugePages)) return true;
  const tolerance = toleranceOf(now, thresholds);
  return [...PARTS, ...DETAILS].some(
    (part) => Math.abs((now[part] ?? 0) - (before[part] ?? 0)) > tolerance,
  );
}

function toleranceOf(domain: DomainPicture, { bytes, domainShare }: Thresholds): number {
  return Math.max(bytes, Math.min(domain.bytes * domainShare, availableBytes(domain) / 10));
}

function pressureMoved(
  before: Pressure | undefined,
  now: Pressure | undefined,
  { pressure }: Thresholds,
): boolean {
  if (!before || !now) return false;
  const moved = (was: number, is: number): boolean =>
    Math.abs(is - was) > pressure || (is === 0 && was > 0);
  return moved(before.some, now.some) || moved(before.full, now.full);
}

function same(a: unknown, b: unknown): boolean {
  return a === b || JSON.stringify(a) === JSON.stringify(b);
}
