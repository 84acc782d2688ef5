import type { Logged } from '@domainset/event-store';
import type { Caller, Scope } from '../../common/caller.js';

/** The events of the access stream. docs/reference/access.md describes them; they are kept for good. */
export type AccessEvent =
  | {
      readonly type: 'TokenIssued';
      readonly data: Scope & {
        readonly name: string;
        readonly sha256: string;
        readonly expires?: string;
      };
    }
  | { readonly type: 'TokenRevoked'; readonly data: { readonly name: string } };

/** A token, without its secret. */
export type TokenView = Scope & {
  readonly name: string;
  readonly status: 'active' | 'expired' | 'revoked';
  readonly issued: string;
  readonly issuedBy: string;
  readonly expires?: string;
  readonly revoked?: string;
};

export interface Token {
  readonly name: string;
  readonly scope: Scope;
  readonly caller: Caller;
  readonly issued: string;
  readonly issuedBy: string;
  readonly expires?: string;
  revoked?: string;
}

/** The access stream, folded: every token that was ever issued. */
export class TokenRegistry {
  /** The newest token of each name. */
  readonly byName = new Map<string, Token>();
  readonly bySha256 = new Map<string, Token>();
  last = { revision: -1, hash: '', time: '' };

  apply(event: Logged<AccessEvent>): void {
    const { revision, hash, time, actor } = event;
    if (event.type === 'TokenIssued') {
      const { name, sha256, expires, ...scope } = event.data;
      // A system user's name cannot hold a colon, so this actor is never one of those.
      const caller = { ...scope, actor: `token:${name}` };
      const token = { name, scope, caller, issued: time, issuedBy: actor, expires };
      this.byName.set(name, token);
      this.bySha256.set(sha256, token);
    } else {
      const token = this.byName.get(event.data.name);
      if (token) token.revoked = time;
    }
    this.last = { revision, hash, time };
  }
}

export function statusOf({ revoked, expires }: Token, now: number): TokenView['status'] {
  if (revoked !== undefined) return 'revoked';
  return expires !== undefined && Date.parse(expires) <= now ? 'expired' : 'active';
}

export function viewToken(token: Token, now: number): TokenView {
  const { name, scope, caller, ...dates } = token;
  return { name, ...scope, status: statusOf(token, now), ...dates };
}
