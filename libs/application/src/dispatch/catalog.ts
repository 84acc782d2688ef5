import type { QueryResult } from '@nestjs/cqrs';
import type { Role } from '../common/caller.js';
import { Read } from '../common/read.js';
import * as exported from './queries.js';

/** A query's static fields. Access, HTTP, OpenAPI and the manual are made from them. */
interface Declaration {
  /** The name that `ask` takes. */
  readonly id: string;
  readonly summary: string;
  /** Fields in braces come from the path; the rest from the query string, or a POST's body. */
  readonly route: `${'GET' | 'POST'} /v1/${string}`;
  readonly roles: readonly Role[];
}

type Declared = Extract<(typeof exported)[keyof typeof exported], Declaration>;

export type QueryName = Declared['id'];

type Catalog = { readonly [Each in Declared as Each['id']]: Each };

type QueryOf<Name extends QueryName> = InstanceType<Catalog[Name]>;

export type InputOf<Name extends QueryName> = Omit<QueryOf<Name>, keyof Read<unknown>>;

export type AnswerOf<Name extends QueryName> = QueryResult<QueryOf<Name>>;

function isQuery(value: unknown): value is Declared {
  return typeof value === 'function' && value.prototype instanceof Read && 'id' in value;
}

export const QUERIES = Object.fromEntries(
  Object.values(exported)
    .filter(isQuery)
    .map((query) => [query.id, query]),
) as Catalog;
