import { accessSync, constants } from 'node:fs';
import { didYouMean, quote, RefusalError } from '@domainset/domain';
import { redactAddress } from '../address.js';

const DEFAULT_TIMEOUT_MS = 5000;
const DEFAULT_PREFIX = 'domainset';

type Rule = readonly [pattern: RegExp, expected: string];

const BOOLEAN: Rule = [/^(true|false)$/i, 'true or false'];
const COUNT: Rule = [/^[1-9]\d{0,7}$/, 'a whole number above 0'];
const INTERVAL: Rule = [/^(-1|[1-9]\d{0,7})$/, 'milliseconds, or -1 for never'];
const FILE: Rule = [/./, 'the path of a file'];

const OPTIONS: Readonly<Record<string, Rule>> = {
  // If "-" were allowed, one prefix could match the streams of another.
  streamPrefix: [/^[A-Za-z0-9][\w.]{0,62}$/, '1-63 letters, digits, "." or "_"'],
  defaultDeadline: COUNT,
  tls: BOOLEAN,
  tlsVerifyCert: BOOLEAN,
  tlsCAFile: FILE,
  userCertFile: FILE,
  userKeyFile: FILE,
  connectionName: [/^[ -~]+$/, 'plain ASCII text'],
  keepAliveInterval: INTERVAL,
  keepAliveTimeout: INTERVAL,
  gossipTimeout: COUNT,
  discoveryInterval: COUNT,
  maxDiscoverAttempts: COUNT,
  nodePreference: [/./, 'leader'],
  throwOnAppendFailure: BOOLEAN,
};

/** Discovery cannot be cancelled, so it is kept short, and the store does the retrying. */
const CLIENT_DEFAULTS = { maxDiscoverAttempts: '1', gossipTimeout: '2' };
/** These replace what the address says, since the store is safe only with these values. */
const CLIENT_OVERRIDES = { nodePreference: 'leader', throwOnAppendFailure: 'true' };

export interface ServerSettings {
  readonly label: string;
  readonly streamPrefix: string;
  readonly timeoutMs: number;
  /** Whether the leader is found by gossip. */
  readonly isCluster: boolean;
  /** For the client: to the address's hosts, or to the leader that one of them named. */
  connectionString(leader?: string): string;
}

/**
 * Checks an address before the client sees it, because the client's own errors and warnings
 * print it with its password.
 */
export function parseAddress(address: string): ServerSettings {
  const [, scheme = '', userInfo, hosts = '', query = ''] =
    /^(.*?):\/\/(?:(.*)@)?([^?]*?)\/*(?:\?(.*))?$/s.exec(address.trim()) ?? [];
  const login = userInfo === undefined ? '' : parseLogin(userInfo);
  checkHosts(hosts);
  const { streamPrefix = DEFAULT_PREFIX, ...options } = parseOptions(query);
  const clientQuery = Object.entries({ ...CLIENT_DEFAULTS, ...options, ...CLIENT_OVERRIDES })
    .map(([key, value]) => `${key}=${encodeURIComponent(value)}`)
    .join('&');
  const discover = scheme.includes('+') ? '+discover' : '';
  return {
    label:
      redactAddress(`${scheme}://${hosts}`) +
      (streamPrefix === DEFAULT_PREFIX ? '' : `?streamPrefix=${streamPrefix}`),
    streamPrefix,
    timeoutMs: Number(options.defaultDeadline ?? DEFAULT_TIMEOUT_MS),
    isCluster: discover !== '' || hosts.includes(','),
    connectionString: (leader) =>
      `kurrentdb${leader === undefined ? discover : ''}://${login}${leader ?? hosts}?${clientQuery}`,
  };
}

export function invalidAddress(fault: string): RefusalError {
  return new RefusalError(
    'EINVAL',
    `The store's address is not valid: ${fault} ` +
      'Write it as kurrentdb://user:password@host:2113?option=value.',
  );
}

function parseLogin(userInfo: string): string {
  const [, user, password] = /^([^:/?]+):([^/?]+)$/.exec(userInfo) ?? [];
  if (user === undefined || password === undefined) {
    throw invalidAddress(
      'before "@" must come a user and a password. Percent-encode "/" and "?" in them, ' +
        'and "@" in an option.',
    );
  }
  return `${encodeURIComponent(decode(user))}:${encodeURIComponent(decode(password))}@`;
}

function checkHosts(hosts: string): void {
  for (const host of hosts.split(',')) {
    const match = /^[\w.-]+(?::(\d{1,5}))?$/.exec(host);
    const port = Number(match?.[1] ?? 2113);
    if (match === null || port < 1 || port > 65_535) {
      throw invalidAddress('a host must be a name or an IPv4 address, with a port up to 65535.');
    }
  }
}

function parseOptions(query: string): Record<string, string> {
  const options: Record<string, string> = {};
  for (const pair of query.split('&').filter((text) => text !== '')) {
    const [typed = '', ...rest] = pair.split('=');
    const option = Object.entries(OPTIONS).find(
      ([key]) => key.toLowerCase() === typed.toLowerCase(),
    );
    if (option === undefined) throw unknownOption(typed);
    const [key, rule] = option;
    const value = decode(rest.join('='));
    if (!rule[0].test(value)) throw invalidAddress(`${key} must be ${rule[1]}.`);
    if (rule === FILE) checkReadable(key, value);
    options[key] = rule === BOOLEAN ? value.toLowerCase() : value;
  }
  if ('userCertFile' in options !== 'userKeyFile' in options) {
    throw invalidAddress('userCertFile and userKeyFile must be given together.');
  }
  return options;
}

/** Does not echo the option, which may be part of a misplaced password. */
function unknownOption(typed: string): RefusalError {
  const known = Object.keys(OPTIONS);
  const hint = didYouMean(typed, known) || ` The options are ${known.join(', ')}.`;
  return invalidAddress(`it has an unknown option.${hint}`);
}

function checkReadable(key: string, path: string): void {
  try {
    accessSync(path, constants.R_OK);
  } catch {
    throw invalidAddress(`${key} names ${quote(path)}, which is missing or cannot be read.`);
  }
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalidAddress('it has a "%" that starts no escape. Write "%" itself as "%25".');
  }
}
