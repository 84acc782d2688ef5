import {
  bytesHeldBy,
  compareText,
  exactBytes,
  formatIdList,
  matchesWorkload,
  ownerOfWorkload,
  type Picture,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';
import type { DeclaredTenant } from '@domainset/text';
import { ADOPTED_FROM_BYTES } from './adoption.js';

type Tenants = Readonly<Record<string, DeclaredTenant>>;

export interface Proposal {
  /** The host's existing tenants, unchanged, and the proposed new ones. */
  readonly tenants: Tenants;
  readonly owned: readonly { readonly tenant: string; readonly workload: WorkloadPicture }[];
}

/** This tenant gets no rules, so that no hook can delay a service that the boot needs. */
const SYSTEM = 'system';
const SYSTEM_UNITS = /^unit:(?:init\.scope$|systemd-|domainset-)/;
/** The root cgroup, slices, sums and leftovers are no workloads, and a run already has a grant. */
export const NO_WORKLOAD = /^cgroup:\/$|^unit:.*\.slice$|^other:|#left$|^tenant:/;
const LONGEST_STEM = 56;

/** Gives each running workload a tenant: the one whose rule matches, or else a new one. `sizes` are those advised. */
export function proposeTenants(
  { workloads }: Picture,
  known: Tenants,
  sizes: Readonly<Record<string, number>> = {},
): Proposal {
  const rules = Object.entries(known).map(([name, each]) => [name, each.workloads ?? []] as const);
  const tenants = new Map(Object.entries(known));
  const byPattern = new Map<string, string>();

  const tenantOf = (each: WorkloadPicture): string => {
    const { stem, match } = nameAndPatternOf(each.workload);
    const owner = ownerOfWorkload(rules, each.workload)?.tenant ?? byPattern.get(match);
    if (owner !== undefined) return owner;
    if (isSystemWorkload(each)) {
      tenants.set(SYSTEM, tenants.get(SYSTEM) ?? {});
      return SYSTEM;
    }
    // Never reuse a tenant just because the name matches: its token would reveal this workload.
    let name = stem;
    for (let n = 2; tenants.has(name) || name === SYSTEM; n++) name = `${stem}-${n}`;
    const cpuset = match === each.workload ? each.allowedDomains : undefined;
    const partition = cpuset && { domainset: `first-touch:${formatIdList(cpuset)}` };
    tenants.set(name, { ...partition, workloads: [{ match, ...sizeOf(each, match, sizes) }] });
    byPattern.set(match, name);
    return name;
  };

  const owned = workloads
    .filter((each) => !NO_WORKLOAD.test(each.workload) && bytesHeldBy(each) > 0)
    .sort((a, b) => bytesHeldBy(b) - bytesHeldBy(a) || compareText(a.workload, b.workload))
    .map((workload) => ({ tenant: tenantOf(workload), workload }));
  return { tenants: Object.fromEntries(tenants), owned };
}

/** A guest's size is its own. One that has outgrown its recording gets none, since that would kill it. */
function sizeOf(
  { workload, bytes }: WorkloadPicture,
  match: string,
  sizes: Readonly<Record<string, number>>,
): { size?: string } {
  const most = Object.entries(sizes).reduce(
    (size, [label, each]) => (matchesWorkload(match, label) ? Math.max(size, each) : size),
    0,
  );
  return workload.startsWith('vm:') || most <= totalPages(bytes) ? {} : { size: exactBytes(most) };
}

/** A name with a `*` goes to the system tenant too, because a rule cannot match a literal `*`. */
function isSystemWorkload(each: WorkloadPicture): boolean {
  const { workload } = each;
  return (
    bytesHeldBy(each) < ADOPTED_FROM_BYTES || SYSTEM_UNITS.test(workload) || workload.includes('*')
  );
}

/** Pods and jobs get a new name each time, so their rule is a pattern and not an exact name. */
function nameAndPatternOf(workload: string): { stem: string; match: string } {
  const [, kind = '', name = ''] = /^(\w+):(.*)$/s.exec(workload) ?? [];
  const [, namespace] = kind === 'pod' ? (/^([^/]+)\//.exec(name) ?? []) : [];
  if (namespace !== undefined) return { stem: stemOf(namespace), match: `pod:${namespace}/*` };
  if (kind === 'job' || kind === 'pod') return { stem: `${kind}s`, match: `${kind}:*` };
  const own = kind === 'user' ? `user-${name}` : name.replace(/\.(?:service|scope)$/, '');
  return { stem: stemOf(own), match: workload };
}

function stemOf(name: string): string {
  const kept = name.replace(/[^\w.-]+/g, '-').replace(/^[_.-]+|-+$/g, '');
  return kept.slice(0, LONGEST_STEM) || 'workload';
}
