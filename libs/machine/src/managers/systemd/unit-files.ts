import { basename } from 'node:path';
import { compareText } from '@domainset/domain';
import type { Machine } from '../../confinement/machine.js';
import { namesIn } from '../../workloads/files.js';

/** In systemd's order: of two files with one name, the first is read. */
const FOLDERS = [
  'etc/systemd/system.control',
  'run/systemd/system.control',
  'run/systemd/transient',
  'run/systemd/generator.early',
  'etc/systemd/system',
  'etc/systemd/system.attached',
  'run/systemd/system',
  'run/systemd/system.attached',
  'run/systemd/generator',
  'usr/local/lib/systemd/system',
  'usr/lib/systemd/system',
  'lib/systemd/system',
  'run/systemd/generator.late',
];

/** Every service and template that has a file. */
export function installedServices(machine: Machine): string[] {
  const names = FOLDERS.flatMap((folder) => namesIn(machine, folder));
  return [...new Set(names.filter((name) => name.endsWith('.service')))].sort();
}

/** Whose drop-ins a service reads: its own, its template's, then `a-b-.service` and `a-.service`. */
export function namesCovering(unit: string): string[] {
  const [stem = ''] = unit.replace(/\.service$/, '').split('@');
  const prefixes = [...stem.matchAll(/-/g)].map(({ index }) => stem.slice(0, index + 1)).reverse();
  const stems = [...(unit.includes('@') ? [`${stem}@`] : []), ...prefixes];
  return [...new Set([unit, ...stems.map((each) => `${each}.service`)])];
}

/**
 * The last value of each key in a service's files, less those that are `ignored`. systemd itself
 * could not say what a unit asks for, once a grant has been set over it.
 */
export function settingsOf(
  machine: Machine,
  unit: string,
  ignored: readonly string[] = [],
): ReadonlyMap<string, string> {
  const fragment = [unit, unit.replace(/@.*/, '@.service')]
    .flatMap((name) => FOLDERS.map((folder) => `${folder}/${name}`))
    .find((path) => machine.read(path) !== undefined);
  const dropIns = new Map<string, string>();
  for (const name of [...namesCovering(unit), 'service']) {
    for (const folder of FOLDERS.map((each) => `${each}/${name}.d`)) {
      for (const path of namesIn(machine, folder).map((file) => `${folder}/${file}`)) {
        const isRead = path.endsWith('.conf') && !ignored.includes(path);
        if (isRead && !dropIns.has(basename(path))) dropIns.set(basename(path), path);
      }
    }
  }
  const inOrder = [...dropIns].sort(([a], [b]) => compareText(a, b)).map(([, path]) => path);
  const text = [fragment, ...inOrder].map((path) => (path && machine.read(path)) ?? '').join('\n');
  const pairs = [...text.matchAll(/^[ \t]*(\w+)[ \t]*=(.*)$/gm)];
  const settings = new Map(pairs.map(([, key = '', value = '']) => [key, value.trim()]));
  for (const [key, value] of settings) if (value === '') settings.delete(key);
  return settings;
}

/** Debian's postgresql.service is one: it runs `true`, so that its instances can be stopped together. */
export function onlyGroups(settings: ReadonlyMap<string, string>): boolean {
  const runsNothing = /^[-+!]*(?:(?:\/usr)?\/bin\/)?true$/.test(settings.get('ExecStart') ?? '');
  return runsNothing && settings.get('Type') === 'oneshot';
}

/** A size as systemd writes it, such as `1G 512M` or `25%`. Undefined for `infinity`. */
export function bytesIn(text: string | undefined, machineBytes: number): number | undefined {
  const parts = [...(text ?? '').matchAll(/(\d+(?:\.\d+)?)\s*([KMGTPE%‰‱]?)/g)];
  const shares: Record<string, number> = { '%': 100, '‰': 1000, '‱': 10_000 };
  const sizes = parts.map(([, count, suffix = '']) => {
    const share = shares[suffix];
    const unit = share ? machineBytes / share : 1024 ** (suffix ? 'KMGTPE'.indexOf(suffix) + 1 : 0);
    return Math.floor(Number(count) * unit);
  });
  return sizes.length > 0 ? sizes.reduce((sum, size) => sum + size) : undefined;
}
