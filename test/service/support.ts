import { ADMIN_TOKEN, type Served } from '../support/server.js';

export interface Sent {
  /** Null sends none. */
  token?: string | null;
  /** Text and bytes go as they are, anything else as JSON. */
  body?: unknown;
  headers?: Record<string, string>;
}

/** One request, such as `GET /v1/hosts`, with no client in between. */
export async function send({ url }: Pick<Served, 'url'>, request: string, sent: Sent = {}) {
  const { token = ADMIN_TOKEN, body, headers } = sent;
  const [method, path] = request.split(' ');
  const isRaw = typeof body === 'string' || body instanceof Uint8Array;
  const response = await fetch(url + path, {
    method,
    headers: { ...(token !== null && { authorization: `Bearer ${token}` }), ...headers },
    body: isRaw ? body : JSON.stringify(body),
  });
  const text = await response.text();
  const json = response.headers.get('content-type')?.includes('json')
    ? JSON.parse(text)
    : undefined;
  return { status: response.status, headers: response.headers, text, json };
}

export const register = (host: string, size = '1GiB') =>
  ({
    type: 'RegisterHost',
    host,
    domains: [
      { id: 0, size, cpus: '0-1' },
      { id: 1, size, cpus: '2-3' },
    ],
  }) as const;

export const admit = (host: string, tenant: string, more = {}) =>
  ({ type: 'AdmitTenant', host, tenant, ...more }) as const;

export const allocate = (host: string, tenant: string, size: string, more = {}) =>
  ({ type: 'Allocate', host, tenant, size, ...more }) as const;

export const free = (host: string, tenant: string, allocation: string, more = {}) =>
  ({ type: 'Free', host, tenant, allocation, ...more }) as const;

export async function runAll(service: Served['admin'], commands: readonly unknown[], options = {}) {
  for await (const answers of service.batch([commands], options)) return answers;
  return [];
}

/** Runs commands that must all succeed. */
export async function given(service: Served['admin'], ...commands: object[]) {
  expect((await runAll(service, commands)).filter(({ ok }) => !ok)).toEqual([]);
}

export async function take<Item>(items: AsyncIterable<Item>, count: number) {
  const taken: Item[] = [];
  for await (const item of items) if (taken.push(item) === count) break;
  return taken;
}

/** The value of one series, such as `domainset_open_streams`. */
export async function metric(server: Served, series: string) {
  const lines = (await send(server, 'GET /metrics')).text.split('\n');
  const line = lines.find((each) => each.startsWith(`${series} `));
  return line === undefined ? undefined : Number(line.slice(series.length));
}
