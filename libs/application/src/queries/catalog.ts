import type { QueryResult } from '@nestjs/cqrs';
import { INVENTORY } from './inventory/index.js';
import type { Read } from './read.js';

export const QUERIES = {
  ...INVENTORY.queries,
};

export const QUERY_PROVIDERS = [INVENTORY].flatMap(({ providers }) => providers);

export type QueryName = keyof typeof QUERIES;

type QueryOf<Name extends QueryName> = InstanceType<(typeof QUERIES)[Name]>;

export type InputOf<Name extends QueryName> = Omit<QueryOf<Name>, keyof Read<unknown>>;

export type AnswerOf<Name extends QueryName> = QueryResult<QueryOf<Name>>;
