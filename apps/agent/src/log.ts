export type Level = 'info' | 'warning';

/** An agent's account of itself. A trouble is told when it begins, and not again while it lasts. */
export class AgentLog {
  private told = new Set<string>();
  private seen = new Set<string>();

  constructor(private readonly write: (level: Level, message: string) => void) {}

  info(message: string): void {
    this.write('info', message);
  }

  /** Something that happened once, and that a person should know of. */
  warn(message: string): void {
    this.write('warning', message);
  }

  trouble(message: string): void {
    if (!this.told.has(message)) this.write('warning', message);
    this.told.add(message);
    this.seen.add(message);
  }

  /** Forgets the troubles that a whole pass did not meet again. */
  endPass(): void {
    [this.told, this.seen] = [this.seen, new Set()];
  }
}
