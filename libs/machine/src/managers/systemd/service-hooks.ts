import { dirname } from 'node:path';
import { matchesWorkload } from '@domainset/domain';
import type { Machine } from '../../confinement/machine.js';
import { namesIn } from '../../workloads/files.js';
import { type Connector, PROGRAM_MODE } from '../../hooks/connector.js';
import type { HostFiles } from '../../hooks/host-files.js';
import { installedServices, namesCovering, onlyGroups, settingsOf } from './unit-files.js';
import { Systemd } from './units.js';

const SYSTEMD_HOOK = 'usr/local/libexec/domainset-systemd';

const FOLDER = 'etc/systemd/system';
const FILE = '10-domainset.conf';
const HEAD = '# From "domainset hooks install". The agent keeps it in step with the rules.';
const SERVICE = /^[\w:.\\-]+(?:@[\w:.@\\-]*)?\.service$/;
const LONGEST_UNIT_NAME = 253;

const HOOKED = `${HEAD}
[Unit]
After=domainset-agent.service

[Service]
ExecStartPre=+/${SYSTEMD_HOOK} admit %n
ExecStopPost=-+/${SYSTEMD_HOOK} release %n
`;

export const connector: Connector = {
  isPresent: (files) => files.tool('systemctl') !== undefined,

  async connect(files, program, patterns) {
    files.write(SYSTEMD_HOOK, program, PROGRAM_MODE);
    const { spared } = await hookServices(files, patterns);
    return [...spared].map(([unit, reason]) => `${unit} has no hook: ${reason}.`);
  },

  async disconnect(files) {
    await hookServices(files, []);
    files.delete(SYSTEMD_HOOK);
    return [];
  },

  /** A service that a pattern names may be installed at any time. */
  maintain: (files, patterns) => hookServices(files, patterns).then(() => []),
};

async function hookServices(files: HostFiles, patterns: readonly string[]): Promise<Coverage> {
  const coverage = coverageOf(files.machine, patterns);
  if (placeDropIns(files, coverage)) await new Systemd(files).reload();
  return coverage;
}

/** The names whose drop-in runs the hook, and the services that a rule names but cannot have one. */
export interface Coverage {
  readonly hooked: readonly string[];
  readonly spared: ReadonlyMap<string, string>;
}

/** Only services that a rule names get a hook, so that no fault of ours can stop another. */
export function coverageOf(machine: Machine, patterns: readonly string[]): Coverage {
  const services = patterns.length > 0 ? installedServices(machine) : [];
  const wanted = new Set(patterns.flatMap((pattern) => namesFor(pattern, services)));
  const spared = new Map<string, string>();
  for (const unit of new Set([...wanted, ...services])) {
    const isCovered = namesCovering(unit).some((name) => wanted.has(name));
    const reason = isCovered ? reasonToSpare(unit, settingsOf(machine, unit)) : undefined;
    if (reason !== undefined) spared.set(unit, reason);
  }
  return { hooked: [...wanted].filter((name) => !spared.has(name)).sort(), spared };
}

/** Makes the drop-ins these and no others. Says whether any changed. */
function placeDropIns(files: HostFiles, { hooked, spared }: Coverage): boolean {
  const wanted = new Map(hooked.map((name) => [name, HOOKED]));
  for (const [unit, reason] of spared) {
    // Of two drop-ins with one name, only the more specific is read.
    const inherits = namesCovering(unit).some((name) => hooked.includes(name));
    if (inherits) wanted.set(unit, `${HEAD}\n# This service has no hook: ${reason}.\n`);
  }
  const pathOf = (name: string): string => `${FOLDER}/${name}.d/${FILE}`;
  const stale = namesIn(files.machine, FOLDER)
    .map((folder) => folder.replace(/\.d$/, ''))
    .filter((name) => !wanted.has(name) && files.machine.read(pathOf(name))?.startsWith(HEAD));
  const written = [...wanted].filter(([name, text]) => files.write(pathOf(name), text));
  for (const path of stale.map(pathOf)) {
    files.delete(path);
    files.deleteIfEmpty(dirname(path));
  }
  return written.length + stale.length > 0;
}

/** `job-*` and `db@*` have drop-ins of their own, which also reach units that have no file yet. */
function namesFor(pattern: string, services: readonly string[]): string[] {
  const [head = '', ...rest] = pattern.replace(/^unit:/, '').split('*');
  const family = head.includes('@') ? head.replace(/@.*/, '@') : /^.+-$/.exec(head)?.[0];
  const named = rest.length === 0 ? head : family && `${family}.service`;
  const names =
    named !== undefined && pattern.startsWith('unit:')
      ? [named]
      : services.filter((unit) => matchesWorkload(pattern, `unit:${unit}`));
  return names.filter((name) => SERVICE.test(name) && name.length <= LONGEST_UNIT_NAME);
}

function reasonToSpare(unit: string, settings: ReadonlyMap<string, string>): string | undefined {
  const is = (key: string, value: RegExp): boolean => value.test(settings.get(key) ?? '');
  if (/^domainset-(?:agent|tenants)\./.test(unit)) return "it is Domainset's own";
  if (onlyGroups(settings)) return 'it only groups other services';
  if (is('DefaultDependencies', /^(?:no?|f(?:alse)?|off|0)$/i)) return 'it starts before the agent';
  const hasOwnRoot = settings.has('RootDirectory') || settings.has('RootImage');
  return hasOwnRoot && !is('RootDirectoryStartOnly', /^(?:y(?:es)?|t(?:rue)?|on|1)$/i)
    ? 'the hook would be looked for under its own root'
    : undefined;
}
