import type { QueryResult } from '@nestjs/cqrs';
import { DEBUGGING } from './debugging/index.js';
import { DRIFT } from './drift/index.js';
import type { QueryGroup } from './group.js';
import { HISTORY } from './history/index.js';
import { IDENTITY } from './identity.js';
import { INVENTORY } from './inventory/index.js';
import { LOG } from './log/index.js';
import { PLANNING } from './planning/index.js';
import type { Read } from './read.js';
import { VERIFICATION } from './verification/index.js';

export const QUERIES = {
  ...VERIFICATION.queries,
  ...DRIFT.queries,
  ...DEBUGGING.queries,
  ...HISTORY.queries,
  ...IDENTITY.queries,
  ...INVENTORY.queries,
  ...PLANNING.queries,
  ...LOG.queries,
};

const GROUPS: readonly QueryGroup[] = [
  VERIFICATION,
  DRIFT,
  DEBUGGING,
  HISTORY,
  IDENTITY,
  INVENTORY,
  PLANNING,
  LOG,
];

export const QUERY_PROVIDERS = GROUPS.flatMap(({ providers }) => providers);

export type QueryName = keyof typeof QUERIES;

type QueryOf<Name extends QueryName> = InstanceType<(typeof QUERIES)[Name]>;

export type InputOf<Name extends QueryName> = Omit<QueryOf<Name>, keyof Read<unknown>>;

export type AnswerOf<Name extends QueryName> = QueryResult<QueryOf<Name>>;
