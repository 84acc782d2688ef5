const SCHEME = /^\s*([a-z][a-z\d+.-]*):\/\//i;
const MISTYPED = /:\/\/|^\W*(kurrentdb|esdb)(\+discover)?:|^[\w.-]{2,}:[^/\\]*@/i;
const SERVER_SCHEME = /^(kurrentdb|esdb)(\+discover)?$/;

/** In lower case. A file path has none. */
export function schemeOf(address: string): string | undefined {
  return SCHEME.exec(address)?.[1]?.toLowerCase();
}

export function isServerAddress(address: string): boolean {
  return SERVER_SCHEME.test(schemeOf(address) ?? '');
}

/** Such as one in quotes, or missing a slash. Taken for a path, its password would be printed. */
export function isMistypedServerAddress(address: string): boolean {
  return schemeOf(address) === undefined && MISTYPED.test(address);
}

/** An address that is safe to print: its scheme and hosts, without credentials or options. */
export function redactAddress(address: string): string {
  const scheme = schemeOf(address);
  if (scheme === undefined) return address;
  const rest = address.slice(address.indexOf('://') + 3).trim();
  // A password that was not percent-encoded can hold any character, so cut at the last "@".
  const hosts = rest.slice(rest.lastIndexOf('@') + 1).replace(/[/?#].*/s, '');
  // If the address has no host, "user:password" would be taken for one and printed.
  const plausible = /^([\w.-]+(:\d{1,5})?(,|$))+$/.test(hosts) && !/\?.*=.*@/s.test(rest);
  return `${scheme}://${plausible ? hosts : '…'}`;
}
