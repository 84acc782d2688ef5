import type { HostFiles } from './host-files.js';

export const PROGRAM_MODE = 0o755;

/** Installs the hook for one manager. Connecting and disconnecting are both safe to repeat. */
export interface Connector {
  isPresent(files: HostFiles): boolean;
  /** Returns notes for the operator. It writes the program before any file that refers to it. */
  connect(files: HostFiles, program: Buffer, patterns: readonly string[]): Promise<string[]>;
  /** Returns notes for the operator. */
  disconnect(files: HostFiles): Promise<string[]>;
  /** What an agent does when the rules change, and now and then. Returns warnings. */
  maintain?(files: HostFiles, patterns: readonly string[]): Promise<string[]>;
  /** Why the manager, though connected, may not call the hook. */
  warnings?(files: HostFiles): string[];
}
