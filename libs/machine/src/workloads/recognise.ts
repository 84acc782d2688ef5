import { unescapeBytes } from '@domainset/text';
import type { Registry } from './registries.js';

/**
 * Which cgroups below a workload are workloads of their own: `all` of a slice's, the `guests`
 * (containers, virtual machines, jobs) that a service or a user started, or `none` of a guest's.
 */
export type Nesting = 'all' | 'guests' | 'none';

/** What a cgroup's path says of the workload that begins there. */
export interface Identity {
  readonly kind: string;
  /** The name that the path gives. */
  readonly name: string;
  /** The id that its manager uses for it. */
  readonly id: string;
  /** Where the name that people use is kept, by `id`. */
  readonly registry?: Registry;
  /** The user whose session it runs in. */
  readonly uid?: string;
  readonly nesting: Nesting;
}

type Rule = readonly [path: RegExp, kind: string, registry?: Registry];

const ending = (pattern: string): RegExp => new RegExp(`(?:^|/)(?:${pattern})$`);
const HASH = String.raw`(?<id>(?<name>[\da-f]{12})[\da-f]{52})`;
/** What Slurm names a job's cgroup by from 26.05, in place of its number. */
const SLUID = '(?<name>s[0-9A-HJKMNP-TV-Z]{13})';
const DASH = String.raw`\\x2d`;

/** Where a manager has two cgroup drivers, systemd's comes before cgroupfs. The first match wins. */
// prettier-ignore
const GUESTS: readonly Rule[] = [
  [ending(String.raw`machine-qemu${DASH}(?<id>\d+)${DASH}(?<name>[^/]*)\.scope`), 'vm', 'libvirt'],
  [ending(String.raw`qemu-(?<id>\d+)-(?<name>[^/]*)\.libvirt-qemu`), 'vm', 'libvirt'],
  [ending(String.raw`machine-lxc${DASH}(?<id>\d+)${DASH}(?<name>[^/]*)\.scope`), 'container'],
  [ending(String.raw`lxc-(?<id>\d+)-(?<name>[^/]*)\.libvirt-lxc`), 'container'],
  [/^qemu\.slice\/(?<name>\d+)\.scope$/, 'vm', 'proxmox'],
  [/^lxc\/(?<name>\d+)$/, 'container', 'proxmox'],
  [ending(String.raw`(?:lxc\.payload[./]|^lxc/)(?<name>[^/]+)`), 'container'],
  [ending(String.raw`[^/]*kubepods[^/]*-pod(?<name>[\da-f_]{32,36})\.slice`), 'pod', 'kubelet'],
  [ending(String.raw`kubepods/(?:\w+/)?pod(?<name>[\da-f-]{32,36})`), 'pod', 'kubelet'],
  [ending(String.raw`libpod-(?:payload-)?${HASH}(?:\.scope)?`), 'container', 'podman'],
  [ending(String.raw`(?:(?:docker|nerdctl|cri-containerd|crio)-)?${HASH}(?:\.scope)?`), 'container', 'docker'],
  [/^machine\.slice\/(?:machine-|systemd-nspawn@)(?<name>[^/]+)\.(?:scope|service)$/, 'container'],
  [ending(String.raw`(?:[^/]*slurmstepd\.scope|slurm[^/]*/uid_\d+)/job_(?<name>\d+)`), 'job'],
  [ending(String.raw`[^/]*slurmstepd\.scope/${SLUID}`), 'job'],
  [ending(String.raw`(?:^domainset|domainset-tenants\.service)/tenant-(?<name>[^/]+)`), 'tenant'],
];

const USER = /^user\.slice\/user-(\d+)\.slice(\/|$)/;
/** systemd puts `_` before a unit's name that could be taken for one of the kernel's files. */
const UNIT = ending(String.raw`_?([^/]+\.(slice|service|scope|socket|mount|swap))`);

/** Undefined for a cgroup that is only a part of the workload around it. */
export function recognise(path: string, around: Nesting): Identity | undefined {
  if (around === 'none') return undefined;
  const [, uid, below] = USER.exec(path) ?? [];
  for (const [pattern, kind, registry] of GUESTS) {
    const { name, id } = pattern.exec(path)?.groups ?? {};
    if (name === undefined) continue;
    // Only a guest's name is unescaped. A unit keeps its `\x2d`, as `systemctl` wants it.
    return { kind, name: unescapeBytes(name), id: id ?? name, registry, uid, nesting: 'none' };
  }
  if (around === 'guests') return undefined;
  if (uid !== undefined && !below) return { kind: 'user', name: uid, id: uid, nesting: 'guests' };
  const [, unit, type] = UNIT.exec(path) ?? [];
  if (unit === undefined) return { kind: 'cgroup', name: `/${path}`, id: path, nesting: 'all' };
  return { kind: 'unit', name: unit, id: path, nesting: type === 'slice' ? 'all' : 'guests' };
}

/** The workload that a cgroup is in. It uses only the path, so it works after both have gone. */
export function workloadAt(path: string): { readonly name: string; readonly cgroup: string } {
  let [found, cgroup, nesting] = [{ name: '', cgroup: '' }, '', 'all' as Nesting];
  for (const part of ['', ...path.split('/').filter(Boolean)]) {
    cgroup = cgroup === '' ? part : `${cgroup}/${part}`;
    const identity = recognise(cgroup, nesting);
    if (identity) [found, nesting] = [{ name: nameOf(identity), cgroup }, identity.nesting];
  }
  return found;
}

/** A user's guest carries the user's id, so that it cannot pass for one of the system's. */
export function nameOf({ kind, name, uid }: Identity, registered = name): string {
  return `${kind}:${uid === undefined ? '' : `${uid}/`}${registered}`;
}
