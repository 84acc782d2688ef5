import { dirname } from 'node:path';
import { RefusalError } from '@domainset/domain';
import { NEEDS_CGROUP_V2 } from '../../confinement/machine.js';
import { namesIn } from '../../workloads/files.js';
import type { HostFiles } from '../../hooks/host-files.js';
import { settingsOf } from './unit-files.js';

/** Settings of a unit, such as `{ AllowedMemoryNodes: '1' }`. */
export type Properties = Readonly<Record<string, string>>;

/** A file for each unit that has been confined, which lists the properties that were set. */
const CONFINED = 'run/domainset/confined';
const NEEDS_A_FILE = /^(?:NUMA|CPUAffinity)/;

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

  /**
   * `set-property` changes the cgroup at once, and queues no job, so it is safe while the unit's start
   * waits for us. But it cannot set a memory policy, and loses to a service's own drop-ins at the next
   * reload. In those cases this also writes a drop-in that is read last.
   */
  async set(unit: string, properties: Properties): Promise<void> {
    this.checkCanConfine();
    const keys = Object.keys(properties);
    const [before, own] = [this.filesOf(unit), this.ownSettings(unit)];
    const needsFile =
      before.includes(dropInOf(unit)) ||
      keys.some((key) => NEEDS_A_FILE.test(key) || (unit.endsWith('.service') && own.has(key)));
    const live = keys.filter((key) => !NEEDS_A_FILE.test(key));
    const wanted = [dropInOf(unit), ...live.flatMap((key) => controlFiles(unit, key))];
    const deleted = before.filter((path) => !wanted.includes(path) && this.delete(path));
    // Until systemd has written them, its files may hold the old values or the new.
    this.files.write(recordOf(unit), live.join('\n'));
    const wasWritten = needsFile && this.files.write(dropInOf(unit), dropIn(unit, properties));
    // A reload reads the files, but does not write a running unit's cgroup.
    if (wasWritten || deleted.length > 0) await this.reload();
    const settings = lines(properties).filter((line) => !NEEDS_A_FILE.test(line));
    if (settings.length > 0)
      await this.files.run('systemctl', 'set-property', '--runtime', '--', unit, ...settings);
    this.files.write(recordOf(unit), settings.join('\n'));
  }

  /** A scope reads its drop-ins when it is made. */
  setBeforeCreation(scope: string, properties: Properties): void {
    this.checkCanConfine();
    this.files.write(recordOf(scope), '');
    this.files.write(dropInOf(scope), dropIn(scope, properties));
  }

  /** The units that carry a confinement of ours, whether or not they still run. */
  confined(): string[] {
    return namesIn(this.files.machine, CONFINED).filter((name) => !name.startsWith('.'));
  }

  isConfined(unit: string): boolean {
    return this.files.has(recordOf(unit));
  }

  /** Deletes a unit's confinement. Says whether systemd had been given one. */
  clear(unit: string): boolean {
    const deleted = this.filesOf(unit).filter((path) => this.delete(path));
    this.forget(unit);
    return deleted.length > 0;
  }

  /** Leaves a unit's settings in place, as no longer ours. */
  forget(unit: string): void {
    this.files.delete(recordOf(unit));
  }

  /** With cgroup v1, systemd accepts AllowedMemoryNodes and does nothing with it. */
  private checkCanConfine(): void {
    if (this.files.machine.hasCgroupV1) throw new RefusalError('EIO', NEEDS_CGROUP_V2);
  }

  private delete(path: string): boolean {
    const wasThere = this.files.delete(path);
    this.files.deleteIfEmpty(dirname(path));
    return wasThere;
  }

  /** Another's `set-property --runtime` overwrites our file, which is then theirs. */
  private filesOf(unit: string): string[] {
    const { machine } = this.files;
    const record = machine.read(recordOf(unit));
    if (record === undefined) return [];
    // The release before recorded a drop-in by its text, and a setting by its key alone.
    const settings = record.startsWith('#') ? [] : record.split('\n').filter(Boolean);
    const controls = settings.flatMap((line) =>
      controlFiles(unit, line.replace(/=.*/, '')).filter((path) => {
        const written = machine.read(path)?.split('\n').at(-1)?.replaceAll(' ', ',');
        return written !== undefined && (written === line || !line.includes('='));
      }),
    );
    return this.files.has(dropInOf(unit)) ? [dropInOf(unit), ...controls] : controls;
  }
}

function recordOf(unit: string): string {
  return `${CONFINED}/${unit}`;
}

function dropInOf(unit: string): string {
  return `run/systemd/system/${unit}.d/zz-domainset.conf`;
}

/** Where `set-property --runtime` keeps a setting, for a unit with a file and for a transient one. */
function controlFiles(unit: string, key: string): string[] {
  return ['system.control', 'transient'].map(
    (folder) => `run/systemd/${folder}/${unit}.d/50-${key}.conf`,
  );
}

/** In systemd's order, or it would report that the unit's files have changed. */
function lines(properties: Properties): string[] {
  return Object.entries(properties)
    .map(([key, value]) => `${key}=${value}`)
    .sort();
}

/** A list adds to what earlier files have said, unless it is emptied first. */
function dropIn(unit: string, properties: Properties): string {
  const section = unit.endsWith('.scope') ? 'Scope' : 'Service';
  const lists = Object.keys(properties).filter((key) => /^Allowed|Mask$/.test(key));
  const head = ["# A grant of Domainset's. The agent deletes this file.", `[${section}]`];
  return `${[...head, ...lists.map((key) => `${key}=`), ...lines(properties)].join('\n')}\n`;
}
