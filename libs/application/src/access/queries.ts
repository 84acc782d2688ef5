import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { compareText, quote, RefusalError } from '@domainset/domain';
import { ACCESS_STREAM, eventsIn, type EventStore } from '@domainset/event-store';
import type { Caller, Role } from '../common/caller.js';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../common/environment.js';
import { After, DEFAULT_PAGE_ITEMS, Limit, type Page, Read } from '../common/read.js';
import { EVERYONE, OPERATORS } from '../common/roles.js';
import { Keyring } from './tokens/keyring.js';
import { type AccessEvent, type TokenView, viewToken } from './tokens/registry.js';

export class WhoamiQuery extends Read<Caller> {
  static readonly id = 'whoami';
  static readonly summary = "Show the caller's role and actor";
  static readonly route = 'GET /v1/whoami';
  static readonly roles = EVERYONE;
}

@QueryHandler(WhoamiQuery)
export class WhoamiHandler implements IQueryHandler<WhoamiQuery> {
  execute({ context }: WhoamiQuery): Promise<Caller> {
    return Promise.resolve(context.caller);
  }
}

/** The newest token of each name, sorted by name. */
export class TokensQuery extends Read<Page<TokenView>> {
  static readonly id = 'tokens';
  static readonly summary = 'List tokens';
  static readonly route = 'GET /v1/tokens';
  static readonly roles = OPERATORS;

  @Limit() limit?: number;
  @After() after?: string;
}

@QueryHandler(TokensQuery)
export class TokensHandler implements IQueryHandler<TokensQuery> {
  constructor(
    @Inject(Keyring) private readonly keyring: Keyring,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async execute({ limit = DEFAULT_PAGE_ITEMS, after = '' }: TokensQuery): Promise<Page<TokenView>> {
    const rest = [...(await this.keyring.current()).byName.values()]
      .filter(({ name }) => name > after)
      .sort((a, b) => compareText(a.name, b.name));
    const items = rest.slice(0, limit).map((token) => viewToken(token, this.environment.now()));
    return { items, next: rest.length > limit ? items.at(-1)?.name : undefined };
  }
}

/** An event of the access stream, less the token's hash. */
export interface TokenEvent {
  readonly revision: number;
  readonly time: string;
  readonly actor: string;
  readonly reason?: string;
  readonly type: AccessEvent['type'];
  readonly name: string;
  readonly role?: Role;
  readonly tenant?: string;
  readonly host?: string;
  readonly expires?: string;
}

/** Who issued and revoked which token, oldest first. */
export class TokenEventsQuery extends Read<Page<TokenEvent>> {
  static readonly id = 'tokenEvents';
  static readonly summary = 'List who issued and revoked tokens';
  static readonly route = 'GET /v1/token-events';
  static readonly roles = OPERATORS;

  @Limit() limit?: number;
  @After() after?: string;
}

@QueryHandler(TokenEventsQuery)
export class TokenEventsHandler implements IQueryHandler<TokenEventsQuery> {
  constructor(@Inject(EVENT_STORE) private readonly store: EventStore) {}

  async execute({
    limit = DEFAULT_PAGE_ITEMS,
    after,
  }: TokenEventsQuery): Promise<Page<TokenEvent>> {
    if (after !== undefined && !/^\d{1,15}$/.test(after)) {
      throw new RefusalError('EINVAL', `${quote(after)} is not a cursor of the tokens' events.`);
    }
    const from = after === undefined ? 0 : Number(after) + 1;
    const range = { from, to: from + limit };
    const items: TokenEvent[] = [];
    for await (const page of eventsIn<AccessEvent>(this.store, ACCESS_STREAM, range)) {
      for (const { revision, time, actor, reason, type, data } of page) {
        const { sha256, ...shown } = { sha256: undefined, ...data };
        items.push({ revision, time, actor, reason, type, ...shown });
      }
    }
    const next = items.length > limit ? String(from + limit - 1) : undefined;
    return { items: items.slice(0, limit), next };
  }
}
