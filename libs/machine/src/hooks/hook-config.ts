import { type Mode, MODES } from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import type { HostFiles } from './host-files.js';

// deploy/hook.c knows both paths, and the second file's format.
export const AGENT_SOCKET = 'run/domainset/agent.sock';
const CONFIG_FILE = 'var/lib/domainset/roster';

/** What a hook goes by when the agent does not answer, as just after a reboot. */
export interface HookConfig {
  readonly mode: Mode;
  /** The seconds for which a hook waits. */
  readonly timeoutSeconds: number;
  /** The patterns of every tenant's rules. */
  readonly patterns: readonly string[];
}

/** Only root can read the file, so a rootless container is never blocked, whatever the mode. */
export function writeHookConfig(
  files: HostFiles,
  { mode, timeoutSeconds, patterns }: HookConfig,
): void {
  const lines = [`${mode} ${timeoutSeconds}`, ...patterns.filter((each) => !each.includes('\n'))];
  files.write(CONFIG_FILE, `${lines.join('\n')}\n`, 0o600);
}

export function deleteHookConfig(files: HostFiles): void {
  files.delete(CONFIG_FILE);
}

export function readHookConfig(machine: Machine): HookConfig | undefined {
  const [head = '', ...patterns] = machine.read(CONFIG_FILE)?.split('\n') ?? [];
  const [name, seconds] = head.split(' ');
  const mode = MODES.find((each) => each === name);
  return mode && { mode, timeoutSeconds: Number(seconds), patterns };
}
