import { Inject, Injectable } from '@nestjs/common';
import { type Caller, Keyring } from '@domainset/application';
import { RefusalError, refuse } from '@domainset/domain';
import { Problem } from '../http/problem.js';
import { type Settings, SETTINGS } from '../settings.js';
import { Oidc } from './oidc.js';

const BEARER = /^Bearer +(\S+)$/i;
const JWT = /^eyJ[\w-]+\.[\w-]+\.[\w-]*$/;

/** Identifies the caller of a request by its bearer token. There is no anonymous access. */
@Injectable()
export class Authenticator {
  private readonly oidc?: Oidc;

  constructor(
    @Inject(Keyring) private readonly keyring: Keyring,
    @Inject(SETTINGS) { oidc }: Settings,
  ) {
    this.oidc = oidc && new Oidc(oidc);
  }

  async callerFor(authorization = ''): Promise<Caller> {
    const secret = BEARER.exec(authorization)?.[1];
    if (secret === undefined) {
      throw Problem.unauthenticated(
        'This needs a token. Send "Authorization: Bearer TOKEN", or set DOMAINSET_TOKEN.',
      );
    }
    if (this.oidc && JWT.test(secret)) return this.oidc.callerFor(secret);
    const caller = await this.keyring.callerFor(secret).catch(withoutDetails);
    if (caller) return caller;
    throw Problem.unauthenticated(
      'The token is unknown, expired or revoked. Ask an administrator for a new one.',
    );
  }
}

/** The caller is not yet authenticated, so the store's address and error go only to the log. */
function withoutDetails(cause: unknown): never {
  if (!(cause instanceof RefusalError)) throw cause;
  const message = 'The service cannot read its store to check the token. Its log says why.';
  throw Object.assign(new Problem({ ...refuse('EIO', message), unreachable: true }), { cause });
}
