import { randomBytes } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { didYouMean, quote, RefusalError } from '@domainset/domain';
import {
  ACCESS_STREAM,
  canonicalJson,
  type EventStore,
  FORMAT_VERSION,
  type NewRecord,
  seal,
} from '@domainset/event-store';
import pLimit from 'p-limit';
import { describeScope, type Scope } from '../../common/caller.js';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../common/environment.js';
import { Keyring, sha256Of } from './keyring.js';
import { type AccessEvent, statusOf, type TokenRegistry } from './registry.js';
import { type IssueToken, type RevokeToken, scopeOf } from './requests.js';

export type IssuedToken = Scope & {
  readonly name: string;
  readonly expires?: string;
  /** The secret, which is shown this once. A dry run has none. */
  readonly token?: string;
};

const FIRST_ADMIN = { name: 'admin', role: 'admin' } as const;
const MOST_CONFLICTS = 100;

/** The prefix lets secret scanners know a token when they see one. */
const newSecret = (): string => `dms_${randomBytes(32).toString('base64url')}`;

/** Writes the access stream. */
@Injectable()
export class Issuer {
  private readonly inTurn = pLimit(1);

  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Keyring) private readonly keyring: Keyring,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async issue(request: IssueToken, actor: string): Promise<IssuedToken> {
    const { name, expiresInSeconds: lifetime, reason, dryRun } = request;
    const now = this.environment.now();
    const expires = lifetime ? new Date(now + lifetime * 1000).toISOString() : undefined;
    const scope = scopeOf(request);
    const token = newSecret();
    await this.write({ actor, reason, dryRun }, (registry) => {
      this.checkName(registry, name, scope);
      return [{ type: 'TokenIssued', data: { name, ...scope, expires, sha256: sha256Of(token) } }];
    });
    return { name, ...scope, expires, token: dryRun ? undefined : token };
  }

  /** Once this resolves, no instance accepts the token. Revoking it again changes nothing. */
  async revoke(request: RevokeToken, actor: string): Promise<void> {
    const { name, reason, dryRun } = request;
    await this.write({ actor, reason, dryRun }, ({ byName }) => {
      const token = byName.get(name);
      if (token) return token.revoked ? [] : [{ type: 'TokenRevoked', data: { name } }];
      const remedy = didYouMean(name, byName.keys()) || ' "domainset token list" shows them all.';
      throw new RefusalError('ENOENT', `There is no token ${quote(name)}.${remedy}`);
    });
    if (!dryRun) await this.keyring.outwaitStaleReads();
  }

  /** Makes a secret the token "admin". A known secret is left alone, so it stays revoked. */
  async adoptAdminToken(secret: string, actor: string): Promise<void> {
    const sha256 = sha256Of(secret);
    await this.write({ actor, reason: 'set at start-up' }, ({ byName, bySha256 }) => {
      if (bySha256.has(sha256)) return [];
      const { name } = FIRST_ADMIN;
      const issued = { type: 'TokenIssued', data: { ...FIRST_ADMIN, sha256 } } as const;
      const old = byName.get(name);
      return old && !old.revoked ? [{ type: 'TokenRevoked', data: { name } }, issued] : [issued];
    });
  }

  /** A new secret for the token "admin", if no administrator has ever had a token. */
  async issueFirstAdminToken(actor: string): Promise<string | undefined> {
    const token = newSecret();
    const wrote = await this.write({ actor, reason: 'first start' }, ({ byName }) =>
      [...byName.values()].some(({ scope }) => scope.role === 'admin')
        ? []
        : [{ type: 'TokenIssued', data: { ...FIRST_ADMIN, sha256: sha256Of(token) } }],
    );
    return wrote ? token : undefined;
  }

  /** A name owns request ids and a history in the log, so it is never reused for another scope. */
  private checkName({ byName }: TokenRegistry, name: string, scope: Scope): void {
    const old = byName.get(name);
    if (old && statusOf(old, this.environment.now()) === 'active') {
      const remedy = 'Revoke it first, or choose another name.';
      throw new RefusalError('EEXIST', `There is already a token ${quote(name)}. ${remedy}`);
    }
    const owner = name === FIRST_ADMIN.name ? { role: FIRST_ADMIN.role } : old?.scope;
    if (owner && canonicalJson(owner) !== canonicalJson(scope)) {
      const message = `The name ${quote(name)} is kept for ${describeScope(owner)}. Choose another.`;
      throw new RefusalError('EEXIST', message);
    }
  }

  /** True if it wrote anything. Writes run one at a time, so only other processes conflict. */
  private write(authorship: Authorship, decide: Decide): Promise<boolean> {
    return this.inTurn(() => this.commit(authorship, decide));
  }

  private async commit(authorship: Authorship, decide: Decide): Promise<boolean> {
    for (let conflicts = 0; conflicts < MOST_CONFLICTS; conflicts++) {
      const registry = await this.keyring.current();
      const events = decide(registry);
      if (events.length === 0 || authorship.dryRun) return false;
      if ((await this.store.append(this.sealed(registry, events, authorship))) === 'appended')
        return true;
    }
    const message = 'Other writers kept changing the tokens first. Nothing was written. Try again.';
    throw new RefusalError('EAGAIN', message);
  }

  private sealed(
    { last }: TokenRegistry,
    events: AccessEvent[],
    { actor, reason }: Authorship,
  ): NewRecord[] {
    const now = new Date(this.environment.now()).toISOString();
    const time = now > last.time ? now : last.time;
    const shared = { host: ACCESS_STREAM, version: FORMAT_VERSION, time, actor, reason };
    const records: NewRecord[] = [];
    for (const event of events) {
      const { revision, hash } = records.at(-1) ?? last;
      const span = records.length === 0 ? events.length : undefined;
      const id = this.environment.newId();
      records.push(seal({ ...shared, id, revision: revision + 1, span, ...event }, hash));
    }
    return records;
  }
}

interface Authorship {
  readonly actor: string;
  readonly reason?: string;
  readonly dryRun?: boolean;
}

type Decide = (registry: TokenRegistry) => AccessEvent[];
