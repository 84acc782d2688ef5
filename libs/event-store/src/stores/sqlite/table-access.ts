import type { EventTable } from './event-table.js';

export type Operation = keyof EventTable;
export type ValuesOf<Name extends Operation> = Parameters<EventTable[Name]>;
/** Undefined if there is no store yet. */
export type OutcomeOf<Name extends Operation> = ReturnType<EventTable[Name]> | undefined;

export function isWrite(name: Operation): boolean {
  return name === 'append' || name === 'dropRecorded';
}

/** Calls a store file's EventTable, on this thread or on another. Failures are StoreErrors. */
export interface TableAccess {
  readonly path: string;
  call<Name extends Operation>(name: Name, ...values: ValuesOf<Name>): Promise<OutcomeOf<Name>>;
  open(): Promise<void>;
  close(): Promise<void>;
}
