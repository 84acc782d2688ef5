import { randomUUID } from 'node:crypto';

/** The clock and the source of ids, injected so that demos and simulations can supply theirs. */
export interface Environment {
  /** Milliseconds since the epoch. */
  now(): number;
  newId(): string;
}

export const SYSTEM_ENVIRONMENT: Environment = { now: Date.now, newId: randomUUID };

/** Injection tokens for what has no class of its own. */
export const ENVIRONMENT = Symbol('Environment');
export const EVENT_STORE = Symbol('EventStore');
export const STORAGE = Symbol('Storage');
