import type { QueryName } from '@domainset/application';

export interface Route {
  readonly method: 'GET' | 'POST' | 'DELETE';
  /** Fields in braces come from the path; the rest from the query string, or a POST's body. */
  readonly path: string;
  readonly summary: string;
}

const get = (path: string, summary: string): Route => ({ method: 'GET', path, summary });
const post = (path: string, summary: string): Route => ({ method: 'POST', path, summary });
const remove = (path: string, summary: string): Route => ({ method: 'DELETE', path, summary });

const HOST = '/v1/hosts/{host}';
const TENANT = `${HOST}/tenants/{tenant}`;
const ALLOCATION = `${TENANT}/allocations/{allocation}`;

/** The service, its OpenAPI document and the client are all made from these two tables. */
export const WRITE_ROUTES = {
  commands: post('/v1/commands', 'Run a command, or an array of commands in order'),
  allocate: post(`${TENANT}/allocations`, 'Allocate memory'),
  free: remove(ALLOCATION, 'Free an allocation or part of it, or withdraw a queued one'),
  issueToken: post('/v1/tokens', 'Issue a token'),
  revokeToken: remove('/v1/tokens/{name}', 'Revoke a token'),
} as const;

export const READ_ROUTES: Readonly<Record<QueryName, Route>> = {
  hosts: get('/v1/hosts', 'List hosts'),
  host: get(HOST, 'Show a host'),
  domainsets: get(`${HOST}/domainsets`, 'List the domainsets that a host has seen'),
  faults: get('/v1/faults', 'List hosts whose logs are damaged'),
  tenants: get('/v1/tenants', 'List tenants, host by host'),
  tenant: get(TENANT, 'Show a tenant on a host'),
  occupancy: get('/v1/occupancy', 'List who holds how much on each domain'),
  threads: get('/v1/threads', 'List threads'),
  objects: get('/v1/objects', 'List objects'),
  allocations: get('/v1/allocations', 'List live allocations'),
  allocation: get(ALLOCATION, 'Show a live or queued allocation'),
  queue: get('/v1/queue', 'List queued allocations'),
  grant: get(`${ALLOCATION}/grant`, 'Wait for a queued allocation to leave the queue'),
  events: get('/v1/events', 'List events, oldest first'),
  follow: get('/v1/events/stream', 'Follow events as they happen'),
  diff: get('/v1/diff', 'Show what changed between two moments'),
  history: get('/v1/history', 'Chart occupancy over a period'),
  usage: get('/v1/usage', 'Total what tenants held over a period'),
  blame: get(`${HOST}/blame`, 'List the allocations that fill a domain, and who ordered them'),
  bisect: get(`${HOST}/bisect`, 'Find the event that made a condition true'),
  explain: get(`${HOST}/explain`, 'Explain why an allocation went where it did, or was denied'),
  whatif: get(`${HOST}/whatif`, 'Decide history again under another policy, quota or size'),
  replay: get(`${HOST}/replay`, "Step through a host's decisions"),
  drift: get('/v1/drift', 'Compare observed use with the ledger'),
  fit: get('/v1/fit', 'Rank the hosts that have room for a request'),
  export: get(`${TENANT}/export`, "Write a tenant's partition for another tool"),
  plan: post('/v1/plan', 'Work out the commands that lead to a declared fleet'),
  topology: post('/v1/topology', 'Read the domains of a machine from pasted text'),
  dump: get('/v1/dump', 'Describe the fleet as a declaration'),
  verify: post('/v1/verify', 'Check the log, and optionally the heads of a checkpoint'),
  checkpoint: get('/v1/checkpoint', "Give every stream's last hash"),
  whoami: get('/v1/whoami', "Show the caller's role and actor"),
  tokens: get('/v1/tokens', 'List tokens'),
  tokenEvents: get('/v1/token-events', 'List who issued and revoked tokens'),
};

/** Tells a stream's reader the cursor that the stream begins after. */
export const CURSOR_HEADER = 'domainset-cursor';

export const PATH_FIELD = /\{(\w+)\}/g;
