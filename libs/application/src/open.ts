import { constants, setPriority, userInfo } from 'node:os';
import type { INestApplicationContext } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ApplicationModule } from './application.module.js';
import { openStorage, type Storage, type StorageOptions } from './common/storage.js';
import { Dispatcher } from './dispatch/dispatcher.js';
import type { Service } from './service.js';

export interface OpenOptions extends Omit<StorageOptions, 'thread'> {
  /** Who the log says gave the commands. The default is the system user. */
  readonly actor?: string;
}

export interface LocalService extends Service {
  /** Waits for the commands under way, then closes the store. */
  close(): Promise<void>;
}

/** Works on a store directly. Whoever can open the store is its administrator. */
export async function openDomainset(options: OpenOptions = {}): Promise<LocalService> {
  const application = await startApplication(await openStorage(options));
  const caller = { role: 'admin', actor: options.actor ?? systemUser() } as const;
  return { ...application.get(Dispatcher).serviceFor(caller), close: () => application.close() };
}

export function startApplication(storage: Storage): Promise<INestApplicationContext> {
  const module = ApplicationModule.on(storage);
  return NestFactory.createApplicationContext(module, { logger: false, abortOnError: false });
}

/** A second instance of the application, for a background thread of low priority. */
export function startInBackground(place: StorageOptions): Promise<INestApplicationContext> {
  // Only on Linux has each thread a priority of its own.
  if (process.platform === 'linux') setPriority(constants.priority.PRIORITY_LOW);
  const starting = openStorage({ ...place, create: false }).then(startApplication);
  // Not an unhandled rejection: each later call awaits this promise, and gets the failure.
  starting.catch(() => undefined);
  return starting;
}

export function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no entry in the password file.
    return `uid-${process.getuid?.() ?? 'unknown'}`;
  }
}
