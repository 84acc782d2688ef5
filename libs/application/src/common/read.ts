import { Query } from '@nestjs/cqrs';
import type { OnProgress } from '@domainset/projections';
import { integer, NAME, text } from '../shapes/rule.js';
import { WHEN } from '../shapes/rules.js';
import { Optional, Required } from '../shapes/shape.js';
import type { Caller } from './caller.js';
import type { OnDoubt } from './doubts.js';

export interface AskOptions {
  /** Ends a stream, or gives up on long work. */
  readonly signal?: AbortSignal;
  readonly onProgress?: OnProgress;
  /** Called with each doubt about the answer. A list or a stream reports doubts only here. */
  readonly onDoubt?: OnDoubt;
  /** Throw at once if the service is too busy, and do not retry. */
  readonly impatient?: boolean;
}

export interface Context extends AskOptions {
  readonly caller: Caller;
}

/** A query. Its decorated properties are the input; the service adds the context. */
export abstract class Read<Answer> extends Query<Answer> {
  readonly context!: Context;
}

/** Part of a long list. `next` goes into the following query's `after`. */
export interface Page<Item> {
  readonly items: readonly Item[];
  readonly next?: string;
}

export const DEFAULT_PAGE_ITEMS = 1_000;
const MOST_PAGE_ITEMS = 10_000;

export const CHART = { buckets: 120, mostBuckets: 1_000, top: 20, mostTop: 200 };

/** The fields that many queries share, declared once. */
export const Host = (): PropertyDecorator => Required(NAME, 'The name of the host.');
export const Tenant = (): PropertyDecorator => Required(NAME, 'The name of the tenant.');
export const HostFilter = (): PropertyDecorator => Optional(NAME, 'Only this host.');
export const TenantFilter = (): PropertyDecorator => Optional(NAME, 'Only this tenant.');
export const At = (): PropertyDecorator =>
  Optional(WHEN, 'As of a time or, for one host, a revision. The default is now.');
export const Limit = (): PropertyDecorator =>
  Optional(
    integer(1, MOST_PAGE_ITEMS),
    `The most items in a page; ${DEFAULT_PAGE_ITEMS} by default.`,
  );
export const After = (): PropertyDecorator =>
  Optional(text(512, 1), 'The cursor that the page before gave.');

/** A query about the fleet, which a host or a tenant may narrow. */
export abstract class AcrossTenants<Answer> extends Read<Answer> {
  @HostFilter() host?: string;
  @TenantFilter() tenant?: string;
  @At() at?: string;
}
