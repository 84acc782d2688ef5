import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import {
  integer,
  mapOf,
  oneOf,
  readValue,
  type Rule,
  type StorageOptions,
} from '@domainset/application';
import { isRefusal, orThrow, RefusalError, within } from '@domainset/domain';
import { checkOidc, type OidcOptions } from './identity/oidc.js';
import { DEFAULT_LIMITS, type Limits } from './limits/limits.js';

const DEFAULT_PORT = 7420;

const LOG_LEVELS = ['silent', 'error', 'warn', 'info', 'debug'] as const;

export interface ServerOptions extends Omit<StorageOptions, 'create' | 'thread' | 'environment'> {
  /** 0 takes any free port. */
  readonly port?: number;
  /** The address to listen on; 127.0.0.1 by default. */
  readonly bind?: string;
  /** The secret of the token "admin". Without it, the first start makes one. */
  readonly adminToken?: string;
  /** PEM files. */
  readonly tls?: { readonly cert: string; readonly key: string };
  readonly oidc?: OidcOptions;
  readonly limits?: Partial<Limits>;
  /** silent, error, warn, info (the default) or debug. Logs go to standard error. */
  readonly logLevel?: string;
}

/** The options, checked and complete. */
export interface Settings {
  readonly port: number;
  readonly bind: string;
  readonly adminToken?: string;
  readonly tls?: { readonly cert: Buffer; readonly key: Buffer };
  readonly oidc?: OidcOptions;
  readonly limits: Limits;
  readonly logLevel: (typeof LOG_LEVELS)[number];
}

export const SETTINGS = Symbol('Settings');

export function checkSettings(options: ServerOptions): Settings {
  const { port = DEFAULT_PORT, bind = '127.0.0.1', logLevel = 'info', tls, oidc } = options;
  const adminToken = options.adminToken?.trim() || undefined;
  if (adminToken !== undefined && !/^[!-~]{1,1024}$/.test(adminToken)) {
    throw invalid("The administrator's token must be up to 1024 ASCII characters, with no spaces.");
  }
  if (bind.trim() === '') throw invalid('bind: it is empty. Give an address, such as 127.0.0.1.');
  return {
    port: read('port', integer(0, 65_535), port),
    bind,
    adminToken,
    tls: tls && readCertificate(tls),
    oidc: oidc && checkOidc(oidc),
    limits: readLimits(options.limits ?? {}),
    logLevel: read('log level', oneOf(LOG_LEVELS), logLevel),
  };
}

function readLimits(given: Partial<Limits>): Limits {
  const names = oneOf(Object.keys(DEFAULT_LIMITS) as (keyof Limits)[]);
  const changed = read('limits', mapOf(names, integer(1, 2 ** 40), Infinity), given);
  const limits = { ...DEFAULT_LIMITS, ...changed };
  // Cap the per-request limits, so that an idle service accepts any request within them.
  const { bodyBytes, bufferedBytes, bufferedBytesPerCaller, arrayLength } = limits;
  return {
    ...limits,
    bodyBytes: Math.min(bodyBytes, bufferedBytes, bufferedBytesPerCaller),
    arrayLength: Math.min(arrayLength, limits.queued, limits.queuedPerCaller),
  };
}

function readCertificate(files: { cert: string; key: string }): Settings['tls'] {
  try {
    const pair = { cert: readFileSync(files.cert), key: readFileSync(files.key) };
    if (pair.cert.length === 0 || pair.key.length === 0) throw new Error('a file is empty');
    createSecureContext(pair);
    return pair;
  } catch (error) {
    throw invalid(
      `Cannot use ${files.cert} and ${files.key} for TLS: ${(error as Error).message}. ` +
        'Give a PEM certificate and its unencrypted PEM key.',
    );
  }
}

function read<Value>(name: string, rule: Rule<Value>, given: unknown): Value {
  const value = readValue(rule, given);
  return orThrow(isRefusal(value) ? within(name, value) : value);
}

function invalid(message: string): RefusalError {
  return new RefusalError('EINVAL', message);
}
