import type { Site } from './site.js';

export const PROGRAM_MODE = 0o755;

/** Hooks one manager by its own extension point. Both ways can be repeated, and resumed. */
export interface Connector {
  isPresent(site: Site): boolean;
  /** Gives what an operator should know. The program is put in place before anything names it. */
  connect(site: Site, program: Buffer, patterns: readonly string[]): Promise<string[]>;
  /** Gives what an operator should know. */
  disconnect(site: Site): Promise<string[]>;
  /** Why the manager, though connected, may not call the hook. */
  warnings?(site: Site): string[];
}
