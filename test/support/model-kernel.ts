import type { Controls, Kernel, KernelSample } from '@domainset/agent';
import { addPages, type DomainBytes, RefusalError, totalPages } from '@domainset/domain';
import {
  type Confinement,
  type ManagerName,
  NO_LIMIT,
  type OomSign,
  type OwnTerms,
  type StoredRecord,
} from '@domainset/machine';

/** One start of a workload, as a kernel would have it. */
export interface ModelWorkload {
  readonly manager: ManagerName;
  readonly id: string;
  readonly start?: string;
  readonly workload: string;
  readonly inode: number;
  terms: OwnTerms;
  /** False until its manager has made its cgroup. */
  hasCgroup: boolean;
  limit: number;
  domains: readonly number[];
  /** The domains of its memory policy, if it has one. */
  policy?: readonly number[];
  anon: DomainBytes;
  shared: DomainBytes;
}

/** Called before each write to the kernel. It may wait, or throw. */
export type Gate = (what: string) => Promise<void>;

/** A machine in memory, behind the interface through which the agent uses a real one. */
export class ModelKernel {
  now = 1_000;
  /** By manager and id. */
  readonly workloads = new Map<string, ModelWorkload>();
  /** What ended workloads have left in tmpfs, by name. */
  readonly leftovers = new Map<string, DomainBytes>();
  /** As systemd does, it keeps a unit's settings for its next start. */
  readonly unitSettings = new Map<string, Confinement>();
  readonly records = new Map<string, string>();
  connected: ManagerName[] = ['systemd', 'proxmox', 'podman', 'docker'];
  ooms: OomSign[] = [];
  readonly every: readonly number[];
  private inodes = 0;

  constructor(readonly sizes: readonly number[]) {
    this.every = sizes.map((_, id) => id);
  }

  /** Its manager begins to start it. A service has its cgroup at once. */
  create(manager: ManagerName, id: string, workload: string, terms: OwnTerms): ModelWorkload {
    const inode = ++this.inodes;
    const isUnit = manager === 'systemd';
    const made: ModelWorkload = {
      ...{ manager, id, workload, inode, terms, anon: {}, shared: {}, hasCgroup: isUnit },
      start: isUnit ? `invocation-${inode}` : undefined,
      limit: terms.size ?? NO_LIMIT,
      domains: this.every,
    };
    const kept = this.unitSettings.get(id);
    if (kept) this.set(made, kept, true);
    this.workloads.set(`${manager}:${id}`, made);
    return made;
  }

  end(ended: ModelWorkload): void {
    this.workloads.delete(`${ended.manager}:${ended.id}`);
    if (totalPages(ended.shared) > 0)
      this.leftovers.set(
        ended.workload,
        addPages(this.leftovers.get(ended.workload) ?? {}, ended.shared),
      );
  }

  /** The kernel moves anonymous pages off the domains that a cpuset loses, and leaves tmpfs. */
  set(workload: ModelWorkload, { domains, limit, policy }: Confinement, isStarting = false): void {
    if (limit !== undefined && !workload.terms.guest) workload.limit = limit;
    if (!domains) return;
    const width = isStarting ? policy?.domains.length : workload.policy?.length;
    workload.domains = domains;
    workload.policy = width ? domains.slice(0, width) : undefined;
    const targets = workload.policy ?? domains.slice(0, 1);
    if (Object.keys(workload.anon).every((id) => domains.includes(Number(id)))) return;
    const each = Math.floor(totalPages(workload.anon) / targets.length / 4096) * 4096;
    workload.anon = Object.fromEntries(targets.map((id) => [id, each]));
  }

  /** What one agent process sees of it. */
  portFor(gate: Gate = () => Promise.resolve(), isAlive = () => true): Kernel {
    const keyOf = ({ manager, id }: Pick<StoredRecord, 'manager' | 'id'>) => `${manager}:${id}`;
    const change = async (
      record: StoredRecord,
      what: string,
      to: (workload: ModelWorkload) => Confinement,
      isStarting = false,
    ) => {
      await gate(what);
      const workload = this.workloads.get(keyOf(record));
      if (!workload) return;
      const confinement = to(workload);
      if (confinement.limit !== undefined && confinement.limit < heldBy(workload))
        throw new RefusalError('EBUSY', 'It uses more than that.');
      if (record.manager === 'systemd') this.unitSettings.set(record.id, confinement);
      this.set(workload, confinement, isStarting);
    };
    const controls: Controls = {
      records: {
        load: () => [...this.records.values()].map((text) => JSON.parse(text)),
        has: (record) => this.records.has(keyOf(record)),
        save: (record) =>
          void (isAlive() && this.records.set(keyOf(record), JSON.stringify(record))),
        delete: (record) => void (isAlive() && this.records.delete(keyOf(record))),
      },
      connected: () => this.connected,
      identify: ({ manager, id, start, body }) => ({
        manager: manager as ManagerName,
        id,
        start,
        workload: body,
      }),
      answer: () => undefined,
      describe: async (subject) => ({
        terms: this.workloads.get(keyOf(subject))?.terms ?? {},
        age: 0,
        isDirty: this.unitSettings.has(subject.id),
      }),
      read: (found) => {
        const workload = this.workloads.get(keyOf(found));
        return (
          workload && {
            size: workload.limit,
            domains: workload.domains,
            bytes: addPages(workload.anon, workload.shared),
            shared: workload.shared,
          }
        );
      },
      endedRuns: () => [],
      prepare: async (record, confinement, request) => {
        // A hook that has given up no longer hands its manager anything.
        await change(
          record,
          'prepare',
          (workload) =>
            request.start === workload.start && totalPages(workload.anon) === 0 ? confinement : {},
          true,
        );
        return undefined;
      },
      confine: async (record, confinement) => {
        const { domains } = confinement;
        const isMove = domains?.some(
          (id) => !this.workloads.get(keyOf(record))?.domains.includes(id),
        );
        const both = (workload: ModelWorkload) =>
          this.every.filter((id) => workload.domains.includes(id) || domains?.includes(id));
        if (isMove)
          await change(record, 'widen', (workload) => ({
            ...confinement,
            domains: both(workload),
          }));
        await change(record, isMove ? 'narrow' : 'set', () => confinement);
      },
      restore: async (record) => {
        await gate('restore');
        this.unitSettings.delete(record.id);
        const workload = this.workloads.get(keyOf(record));
        if (workload)
          this.set(workload, { domains: this.every, limit: workload.terms.size ?? NO_LIMIT });
        return undefined;
      },
      maintain: () => [],
      idle: () => Promise.resolve(),
    };
    return { uptime: () => this.now, sample: () => this.sample(), controls };
  }

  private sample(): KernelSample {
    const live = [...this.workloads.values()].filter(({ hasCgroup }) => hasCgroup);
    const running = live.map(({ manager, id, start, workload, inode }, index) => {
      const isFirst = live.findIndex((each) => each.workload === workload) === index;
      return {
        manager,
        id,
        start,
        workload,
        inode,
        cgroup: id,
        name: isFirst ? workload : `${workload}#${inode}`,
      };
    });
    const rows = [
      ...live.map((each, index) => ({
        workload: running[index]!.name,
        cgroup: each.id,
        bytes: addPages(each.anon, each.shared),
      })),
      ...[...this.leftovers].map(([label, bytes]) => ({
        workload: `${label}#left`,
        cgroup: '',
        bytes,
      })),
    ].filter(({ bytes }) => totalPages(bytes) > 0);
    const used = rows.map(({ bytes }) => bytes).reduce(addPages, {});
    const domains = this.sizes.map((bytes, id) => {
      const held = used[id] ?? 0;
      return {
        id,
        bytes,
        workloads: held,
        cache: 0,
        hugePages: [],
        kernel: 0,
        unattributed: 0,
        free: Math.max(0, bytes - held),
        unreclaimable: held,
      };
    });
    const workloads = rows
      .map((row) => ({ ...row, hugeBytes: {} }))
      .sort((a, b) => (a.workload < b.workload ? -1 : 1));
    return {
      picture: { domains, workloads, notes: [] },
      boot: { id: 'model', time: '2026-03-01T00:00:00.000Z' },
      ooms: this.ooms.splice(0),
      ...{ kills: [], claims: [], movable: [], isPartial: false, running },
      leftovers: [...this.leftovers].map(([label, bytes]) => ({ label, parent: '', bytes })),
      mayBeRunning: (name) => live.some(({ workload }) => workload === name),
    };
  }
}

export function heldBy({ anon, shared }: ModelWorkload): number {
  return totalPages(anon) + totalPages(shared);
}
