import type { QueryResult } from '@nestjs/cqrs';
import { IDENTITY } from '../access/queries.js';
import { AUDIT } from './audit/index.js';
import { DRIFT } from './drift/index.js';
import { FORENSICS } from './forensics/index.js';
import type { QueryGroup } from './group.js';
import { HISTORY } from './history/index.js';
import { INVENTORY } from './inventory/index.js';
import { PLANNING } from './planning/index.js';
import type { Read } from './read.js';
import { TRAIL } from './trail/index.js';

export const QUERIES = {
  ...AUDIT.queries,
  ...DRIFT.queries,
  ...FORENSICS.queries,
  ...HISTORY.queries,
  ...IDENTITY.queries,
  ...INVENTORY.queries,
  ...PLANNING.queries,
  ...TRAIL.queries,
};

const GROUPS: readonly QueryGroup[] = [
  AUDIT,
  DRIFT,
  FORENSICS,
  HISTORY,
  IDENTITY,
  INVENTORY,
  PLANNING,
  TRAIL,
];

export const QUERY_PROVIDERS = GROUPS.flatMap(({ providers }) => providers);

export type QueryName = keyof typeof QUERIES;

type QueryOf<Name extends QueryName> = InstanceType<(typeof QUERIES)[Name]>;

export type InputOf<Name extends QueryName> = Omit<QueryOf<Name>, keyof Read<unknown>>;

export type AnswerOf<Name extends QueryName> = QueryResult<QueryOf<Name>>;
