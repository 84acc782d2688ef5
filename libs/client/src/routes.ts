import type { QueryName } from '@domainset/application';
import { QUERY_ROUTES } from './query-routes.js';

export interface Route {
  readonly method: 'GET' | 'POST' | 'DELETE';
  /** Fields in braces come from the path; the rest from the query string, or a POST's body. */
  readonly path: string;
  /** Absent for a query, whose summary is in its class. */
  readonly summary?: string;
}

const post = (path: string, summary: string): Route => ({ method: 'POST', path, summary });
const remove = (path: string, summary: string): Route => ({ method: 'DELETE', path, summary });

const TENANT = '/v1/hosts/{host}/tenants/{tenant}';
const ALLOCATION = `${TENANT}/allocations/{allocation}`;

export const WRITE_ROUTES = {
  commands: post('/v1/commands', 'Run a command, or an array of commands in order'),
  allocate: post(`${TENANT}/allocations`, 'Allocate memory'),
  free: remove(ALLOCATION, 'Free an allocation or part of it, or withdraw a queued one'),
  resize: post(
    '/v1/hosts/{host}/resize',
    "Resize a running workload, and wait for its host's agent",
  ),
  move: post('/v1/hosts/{host}/move', "Move a running workload, and wait for its host's agent"),
  record: post('/v1/hosts/{host}/recording', "Add to a host's recording"),
  issueToken: post('/v1/tokens', 'Issue a token'),
  revokeToken: remove('/v1/tokens/{name}', 'Revoke a token'),
} as const;

export const READ_ROUTES = Object.fromEntries(
  Object.entries(QUERY_ROUTES).map(([name, route]) => [name, routeOf(route)]),
) as Readonly<Record<QueryName, Route>>;

function routeOf(text: string): Route {
  const [method, path] = text.split(' ') as [Route['method'], string];
  return { method, path };
}

/** The response header that gives the cursor after which an event stream begins. */
export const CURSOR_HEADER = 'domainset-cursor';

export const PATH_FIELD = /\{(\w+)\}/g;
