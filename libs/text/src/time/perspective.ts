/** What a time is read against. Instants are milliseconds since the epoch. */
export interface Perspective {
  readonly now: number;
  /** For a time that names no zone. The default is this machine's. */
  readonly zone?: string;
  /** When the host booted. Without it, dmesg's seconds since boot are refused. */
  readonly boot?: number;
  /** The time ends a range, so that `now/d` is the end of today and not its start. */
  readonly isEnd?: boolean;
}
