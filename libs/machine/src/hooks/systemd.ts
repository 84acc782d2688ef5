import { dirname } from 'node:path';
import { RefusalError } from '@domainset/domain';
import { NEEDS_CGROUP_V2 } from '../confinement/machine.js';
import { namesIn } from '../workloads/files.js';
import type { HostFiles } from './host-files.js';
import { settingsOf } from './unit-files.js';

/** Settings of a unit, such as `{ AllowedMemoryNodes: '1' }`. */
export type Properties = Readonly<Record<string, string>>;

/** A file for each unit that has been confined, which lists the properties that were set. */
const CONFINED = 'run/domainset/confined';
const NEEDS_A_FILE = /^NUMA/;
const LONGEST_MACHINE_NAME = 64;

/** Confines units through systemd, which would erase whatever was written to their cgroups. */
export class Systemd {
  private lastReload: Promise<unknown> = Promise.resolve();
  private nextReload?: Promise<void>;

  constructor(private readonly files: HostFiles) {}

  get isRunning(): boolean {
    return this.files.has('run/systemd/system') && this.files.tool('systemctl') !== undefined;
  }

  /** A reload takes long, so all who ask while one is under way share the next. */
  reload(): Promise<void> {
    if (!this.isRunning) return Promise.resolve();
    this.nextReload ??= this.lastReload.then(() => {
      this.nextReload = undefined;
      return this.files.run('systemctl', 'daemon-reload');
    });
    this.lastReload = this.nextReload.catch(() => undefined);
    return this.nextReload;
  }

  /** What a service's own files say. */
  ownSettings(unit: string): ReadonlyMap<string, string> {
    return settingsOf(this.files.machine, unit, this.filesOf(unit));
  }

  /** It queues no job, so it is safe while the unit's start is waiting for us. */
  setProperties(unit: string, properties: Properties): Promise<void> {
    return this.files.run(
      'systemctl',
      'set-property',
      '--runtime',
      '--',
      unit,
      ...lines(properties),
    );
  }

  /**
   * Applies properties to a starting service so that they survive a reload. `set-property` is quick,
   * but it cannot set a memory policy, and loses to the unit's own files at the next reload. In
   * those two cases this writes a drop-in that is read last, and reloads.
   */
  async confineService(unit: string, properties: Properties): Promise<void> {
    this.checkCanConfine();
    const keys = Object.keys(properties).sort();
    const own = this.ownSettings(unit);
    const needsFile = keys.some((key) => NEEDS_A_FILE.test(key) || own.has(key));
    const record = needsFile ? dropIn('Service', properties) : keys.join('\n');
    const isAsBefore = this.files.machine.read(`${CONFINED}/${unit}`) === record.trim();
    const wasCleared = !isAsBefore && this.clear(unit);
    this.files.write(`${CONFINED}/${unit}`, record);
    const wasWritten = needsFile && this.files.write(dropInOf(unit), record);
    if (wasCleared || wasWritten) await this.reload();
    if (!needsFile) await this.setProperties(unit, properties);
  }

  /** A scope reads its drop-ins when it is made, so a guest is confined before its first page. */
  confineScope(scope: string, properties: Properties): void {
    this.checkCanConfine();
    const text = dropIn('Scope', properties);
    this.files.write(`${CONFINED}/${scope}`, text);
    this.files.write(dropInOf(scope), text);
  }

  /** The units that carry a confinement of ours, whether or not they still run. */
  confined(): string[] {
    return namesIn(this.files.machine, CONFINED).filter((name) => !name.startsWith('.'));
  }

  /** Deletes a unit's confinement. Says whether systemd needs a reload to forget it. */
  clear(unit: string): boolean {
    const deleted = this.filesOf(unit).filter((path) => this.files.delete(path));
    for (const path of deleted) this.files.deleteIfEmpty(dirname(path));
    this.files.delete(`${CONFINED}/${unit}`);
    return deleted.length > 0 && unit.endsWith('.service');
  }

  /** With cgroup v1, systemd accepts AllowedMemoryNodes and does nothing with it. */
  private checkCanConfine(): void {
    if (this.files.machine.hasCgroupV1) throw new RefusalError('EIO', NEEDS_CGROUP_V2);
  }

  private filesOf(unit: string): string[] {
    const record = this.files.machine.read(`${CONFINED}/${unit}`);
    if (record === undefined) return [];
    if (record.startsWith('#')) return [dropInOf(unit)];
    return ['system.control', 'transient'].flatMap((folder) =>
      record.split('\n').map((key) => `run/systemd/${folder}/${unit}.d/50-${key}.conf`),
    );
  }
}

/** The scope that libvirt will make for a guest. It keeps only what a host name may have. */
export function libvirtScope(id: string, guest: string): string {
  const kept = guest.replace(/^[.-]+|(?<=[.-])[.-]+/g, '').replace(/[^a-zA-Z\d.-]/g, '');
  const name = `qemu-${id}-${kept}`.slice(0, LONGEST_MACHINE_NAME).replace(/[.-]+$/, '');
  return `machine-${name.replaceAll('-', String.raw`\x2d`)}.scope`;
}

function dropInOf(unit: string): string {
  return `run/systemd/system/${unit}.d/zz-domainset.conf`;
}

/** In systemd's order, or it would report that the unit's files have changed. */
function lines(properties: Properties): string[] {
  return Object.entries(properties)
    .map(([key, value]) => `${key}=${value}`)
    .sort();
}

/** A list adds to what earlier files have said, unless it is emptied first. */
function dropIn(section: string, properties: Properties): string {
  const lists = Object.keys(properties).filter((key) => /^Allowed|Mask$/.test(key));
  const head = ["# A grant of Domainset's. The agent deletes this file.", `[${section}]`];
  return `${[...head, ...lists.map((key) => `${key}=`), ...lines(properties)].join('\n')}\n`;
}
