import { type AddressInfo, isIPv6 } from 'node:net';
import { NestFactory } from '@nestjs/core';
import { CommandBus } from '@nestjs/cqrs';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { EnsureAdminTokenCommand, Keyring, openStorage, systemUser } from '@domainset/application';
import { RefusalError } from '@domainset/domain';
import { ApiModule } from './api.module.js';
import { expireOnTime } from './expiry.js';
import { createAdapter } from './http/adapter.js';
import { Drain } from './http/drain.js';
import { isLoopback } from './identity/oidc.js';
import { Log } from './observe/log.js';
import { checkSettings, type ServerOptions, type Settings } from './settings.js';

export interface Server {
  readonly url: string;
  /** The administrator's token, if this start created it. It cannot be retrieved later. */
  readonly newAdminToken?: string;
  /** Lets the requests under way finish, then closes the store. */
  close(): Promise<void>;
}

const SHORTEST_SAFE_TOKEN = 20;

/** Large, as a whole fleet reconnects within seconds of a restart. The kernel may cap it. */
const BACKLOG = 16_384;

const LISTEN_REMEDIES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use. Stop what uses it, or choose another.',
  EACCES: 'permission is denied. Choose a port above 1023.',
  EADDRNOTAVAIL: "that is not one of this machine's addresses. Choose one that is.",
  ENOTFOUND: 'there is no such name. Give an address, such as 127.0.0.1.',
};

export async function startServer(options: ServerOptions = {}): Promise<Server> {
  const settings = checkSettings(options);
  const storage = await openStorage({ ...options, create: true, thread: true });
  const app = await NestFactory.create<NestFastifyApplication>(
    ApiModule.on(storage, settings),
    createAdapter(settings),
    { logger: false, abortOnError: false, bodyParser: false },
  );
  try {
    await app.init();
    await adoptAdminToken(app, settings);
    const url = await listen(app, settings);
    // Create the token after listening, since a failed start would never show it.
    const newAdminToken = await ensureAdminToken(app);
    app.get(Log).logger.info({ url, store: storage.store.label }, 'listening');
    const stopExpiry = expireOnTime(app);
    let closing: Promise<void> | undefined;
    return { url, newAdminToken, close: () => (closing ??= shutDown(app, settings, stopExpiry)) };
  } catch (error) {
    await app.close();
    throw error;
  }
}

function ensureAdminToken(
  app: NestFastifyApplication,
  secret?: string,
): Promise<string | undefined> {
  return app.get(CommandBus).execute(new EnsureAdminTokenCommand(secret, systemUser()));
}

async function adoptAdminToken(app: NestFastifyApplication, settings: Settings): Promise<void> {
  const { adminToken } = settings;
  if (adminToken === undefined) return;
  const { logger } = app.get(Log);
  await ensureAdminToken(app, adminToken);
  if (!(await app.get(Keyring).callerFor(adminToken))) {
    logger.warn("The administrator's token that was given is revoked or expired. Set a new one.");
  } else if (adminToken.length < SHORTEST_SAFE_TOKEN) {
    logger.warn('The administrator\'s token is short enough to guess. Try "openssl rand -hex 32".');
  }
}

async function listen(app: NestFastifyApplication, { port, bind, tls }: Settings): Promise<string> {
  const name = isIPv6(bind) ? `[${bind}]` : bind;
  try {
    await app.listen(port, bind, BACKLOG);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new RefusalError(
      code === 'EADDRINUSE' ? 'EBUSY' : 'EINVAL',
      `Cannot listen on ${name}:${port}: ${LISTEN_REMEDIES[code] ?? `${message}.`}`,
    );
  }
  if (!tls && !isLoopback(bind)) {
    app.get(Log).logger.warn('Tokens cross the network unencrypted. Use TLS, here or in a proxy.');
  }
  const address = app.getHttpServer().address() as AddressInfo;
  return `${tls ? 'https' : 'http'}://${name}:${address.port}`;
}

async function shutDown(
  app: NestFastifyApplication,
  { limits }: Settings,
  stopExpiry: () => Promise<void>,
): Promise<void> {
  const { logger } = app.get(Log);
  logger.info('draining');
  const [cutOff] = await Promise.all([app.get(Drain).finish(limits.drainSeconds), stopExpiry()]);
  await app.close();
  logger[cutOff > 0 ? 'warn' : 'info']({ cutOff }, 'stopped');
}
