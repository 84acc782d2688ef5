import { type Mode, MODES } from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import type { Site } from './site.js';

// deploy/hook.c knows both paths, and the second file's format.
export const AGENT_SOCKET = 'run/domainset/agent.sock';
const ROSTER = 'var/lib/domainset/roster';

/** What a hook goes by when the agent does not answer, as just after a reboot. */
export interface Roster {
  readonly mode: Mode;
  /** The seconds for which a hook waits. */
  readonly patience: number;
  /** The patterns of every tenant's rules. */
  readonly patterns: readonly string[];
}

/** Only root can read the file, so a rootless container is never blocked, whatever the mode. */
export function writeRoster(site: Site, { mode, patience, patterns }: Roster): void {
  const lines = [`${mode} ${patience}`, ...patterns.filter((each) => !each.includes('\n'))];
  site.write(ROSTER, `${lines.join('\n')}\n`, 0o600);
}

export function deleteRoster(site: Site): void {
  site.delete(ROSTER);
}

export function readRoster(machine: Machine): Roster | undefined {
  const [head = '', ...patterns] = machine.read(ROSTER)?.split('\n') ?? [];
  const [name, seconds] = head.split(' ');
  const mode = MODES.find((each) => each === name);
  return mode && { mode, patience: Number(seconds), patterns };
}
