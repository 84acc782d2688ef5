import type { Boot } from '@domainset/domain';

/** A host's boot at a time, or at its last entry. In a gap, `previous` is the last time known. */
export type Recording = (at?: string) => Promise<{ boot?: Boot; previous?: string }>;

/** What a time is read against. Instants are milliseconds since the epoch. */
export interface TimeContext {
  readonly now: number;
  /** For a time that names no zone. The default is this machine's. */
  readonly zone?: string;
  /** Finds the boot that dmesg's seconds count from. Without it, such seconds are refused. */
  readonly recording?: Recording;
  /** The time ends a range, so that `now/d` is the end of today and not its start. */
  readonly isEnd?: boolean;
}
