import { createRemoteJWKSet, errors, type JWTPayload, jwtVerify, type JWTVerifyGetKey } from 'jose';
import { LRUCache } from 'lru-cache';
import { type Caller, isRecord, ROLES } from '@domainset/application';
import { isName, RefusalError } from '@domainset/domain';
import { Problem } from '../http/problem.js';

export interface OidcOptions {
  /** Exactly as the tokens' `iss` has it. */
  readonly issuer: string;
  readonly audience: string;
  /** The default is the `jwks_uri` of the issuer's discovery document. */
  readonly jwksUrl?: string;
  /** The names of claims, or dotted paths into them. */
  readonly roleClaim?: string;
  readonly tenantClaim?: string;
  readonly hostClaim?: string;
}

const FETCH_TIMEOUT_MS = 5_000;
const CLOCK_TOLERANCE_SECONDS = 5;
const MOST_CACHED = 10_000;
/** Short, so that cached tokens stop working soon after the issuer withdraws their key. */
const CACHE_TTL_MS = 60_000;

export function checkOidc(options: OidcOptions): OidcOptions {
  const { issuer, audience, jwksUrl } = options;
  if (!audience) {
    const message = "OIDC needs an audience, or any of the issuer's tokens would be good here.";
    throw new RefusalError('EINVAL', message);
  }
  for (const url of [issuer, jwksUrl ?? issuer]) {
    if (isTrustworthy(url)) continue;
    throw new RefusalError('EINVAL', `OIDC: ${url} must be an https:// address, or on loopback.`);
  }
  return options;
}

function isTrustworthy(address: string): boolean {
  if (!URL.canParse(address)) return false;
  const { protocol, hostname } = new URL(address);
  return protocol === 'https:' || (protocol === 'http:' && isLoopback(hostname));
}

export function isLoopback(address: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[?::1\]?)$/.test(address);
}

/** Authenticates callers by the JWTs of one issuer. */
export class Oidc {
  private keys?: Promise<JWTVerifyGetKey>;
  private readonly verified = new LRUCache<string, Caller>({ max: MOST_CACHED });

  constructor(private readonly options: OidcOptions) {}

  async callerFor(jwt: string): Promise<Caller> {
    const known = this.verified.get(jwt);
    if (known) return known;
    const claims = await this.verify(jwt);
    const caller = this.callerOf(claims);
    const ttl = Math.min(CACHE_TTL_MS, (claims.exp ?? 0) * 1000 - Date.now());
    if (ttl >= 1) this.verified.set(jwt, caller, { ttl: Math.floor(ttl) });
    return caller;
  }

  private async verify(jwt: string): Promise<JWTPayload> {
    const { issuer, audience } = this.options;
    const checks = { issuer, audience, clockTolerance: CLOCK_TOLERANCE_SECONDS };
    try {
      const keyFor: JWTVerifyGetKey = (...given) => this.keyFor(...given);
      return (await jwtVerify(jwt, keyFor, { ...checks, requiredClaims: ['exp', 'sub'] })).payload;
    } catch (error) {
      if (error instanceof Problem) throw error;
      throw Problem.unauthenticated(`The JWT is not accepted: ${(error as Error).message}.`);
    }
  }

  /** A key set holds public keys only, so a JWT that is unsigned or signed by HMAC finds none. */
  private async keyFor(
    ...given: Parameters<JWTVerifyGetKey>
  ): Promise<Awaited<ReturnType<JWTVerifyGetKey>>> {
    try {
      const keySet = await (this.keys ??= this.discover());
      return await keySet(...given);
    } catch (error) {
      const faultsOfToken = [
        errors.JWKSNoMatchingKey,
        errors.JWKSMultipleMatchingKeys,
        errors.JOSENotSupported,
      ];
      if (faultsOfToken.some((kind) => error instanceof kind)) throw error;
      const why = (error as Error).message;
      throw Problem.busy(503, `The keys of ${this.options.issuer} cannot be fetched (${why})`);
    }
  }

  private async discover(): Promise<JWTVerifyGetKey> {
    try {
      const url = new URL(this.options.jwksUrl ?? (await this.discoverJwksUrl()));
      return createRemoteJWKSet(url, { timeoutDuration: FETCH_TIMEOUT_MS });
    } catch (error) {
      // Cache the failure for a second, so that a flood of requests does not reach the issuer.
      setTimeout(() => (this.keys = undefined), 1_000).unref();
      throw error;
    }
  }

  private async discoverJwksUrl(): Promise<string> {
    const { issuer } = this.options;
    const response = await fetch(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`, {
      signal: AbortSignal.timeout(FETCH_TIMEOUT_MS),
      redirect: 'error',
    });
    if (!response.ok) throw new Error(`discovery answered HTTP ${response.status}`);
    const found = (await response.json()) as { issuer?: unknown; jwks_uri?: unknown };
    if (found.issuer !== issuer) throw new Error('discovery names another issuer');
    if (typeof found.jwks_uri === 'string' && isTrustworthy(found.jwks_uri)) return found.jwks_uri;
    throw new Error('discovery gives no https:// jwks_uri');
  }

  /** The actor includes the tenant or host, because request ids are scoped by actor. */
  private callerOf(claims: JWTPayload): Caller {
    const { roleClaim = 'domainset_role', tenantClaim = 'domainset_tenant' } = this.options;
    const { hostClaim = 'domainset_host' } = this.options;
    const { sub } = claims;
    if (typeof sub !== 'string' || !/^[ -~]{1,255}$/.test(sub)) {
      throw Problem.unauthenticated('The JWT\'s "sub" must be 1 to 255 ASCII characters.');
    }
    const held = [claimAt(claims, roleClaim)].flat();
    const role = ROLES.find((each) => held.includes(each));
    if (role === undefined) throw missingClaim(roleClaim, `one of ${ROLES.join(', ')}`);
    if (role === 'admin' || role === 'auditor') return { role, actor: `oidc:${sub}` };
    const claim = role === 'tenant' ? tenantClaim : hostClaim;
    const name = claimAt(claims, claim);
    if (!isName(name)) throw missingClaim(claim, `one name, for the role ${role}`);
    const actor = `oidc/${role}/${name}:${sub}`;
    return role === 'tenant' ? { role, actor, tenant: name } : { role, actor, host: name };
  }
}

/** A claim's own name may hold dots, as a URL does, so it is tried whole first. */
function claimAt(claims: JWTPayload, path: string): unknown {
  const step = (value: unknown, key: string): unknown => (isRecord(value) ? value[key] : undefined);
  return claims[path] ?? path.split('.').reduce(step, claims);
}

function missingClaim(claim: string, what: string): RefusalError {
  const message = `The JWT's claim "${claim}" must hold ${what}. Ask an administrator.`;
  return new RefusalError('EPERM', message);
}
