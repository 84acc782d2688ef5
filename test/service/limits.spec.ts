import { once } from 'node:events';
import { request } from 'node:http';
import { eventually } from '../support/cli.js';
import { ADMIN_TOKEN, serve, type Served } from '../support/server.js';
import { admit, allocate, given, metric, register, runAll, send } from './support.js';

const page = (tenant = 'acme', more = {}) => allocate('db1', tenant, '1pages', more);

async function start(limits?: string) {
  const server = await serve({ args: limits ? ['--limits', limits] : [] });
  await given(server.admin, register('db1'), admit('db1', 'acme'), admit('db1', 'globex'));
  const token = (name, tenant) => server.token({ name, role: 'tenant', tenant });
  return {
    server,
    acme: await token('a', 'acme'),
    acme2: await token('b', 'acme'),
    globex: await token('g', 'globex'),
  };
}

/** A request whose body has no stated length, and has not ended. */
function beginUpload({ url }: Served, token: string, text: string) {
  const upload = request(`${url}/v1/commands`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}` },
  });
  upload.on('error', () => undefined).write(text);
  return upload;
}

describe('with low limits', () => {
  let low: Awaited<ReturnType<typeof start>>;
  beforeAll(async () => {
    low = await start(
      'bodyBytes=4000,arrayLength=20,bufferedBytesPerCaller=5000,bufferedBytes=8000,streamsPerCaller=2,streams=3',
    );
  });

  it.each([
    ['a large body', ' '.repeat(4_001), /over the limit/],
    ['deep nesting', '['.repeat(33) + ']'.repeat(33), /nests more than 32/],
    ['a long array', Array(21).fill(0), /the limit is 20/],
  ])('refuses %s with 413', async (_, body, detail) => {
    const { json } = await send(low.server, 'POST /v1/commands', { body });
    expect(json).toMatchObject({
      status: 413,
      code: 'E2BIG',
      detail: expect.stringMatching(detail),
    });
  });

  it('takes brackets and quotes in text for text', async () => {
    await given(low.server.admin, page('acme', { reason: `\\"${'['.repeat(50)}` }));
  });

  it('refuses an endless body before it ends', async () => {
    const upload = beginUpload(low.server, ADMIN_TOKEN, ' '.repeat(4_500));
    expect((await once(upload, 'response'))[0].statusCode).toBe(413);
    upload.destroy();
  });

  it("splits a client's batch to fit, in order, and refuses only what cannot", async () => {
    const commands = Array.from({ length: 90 }, (_, index) =>
      page('acme', { allocation: `n${index}` }),
    );
    commands[40].reason = 'x'.repeat(5_000);
    const answers = await runAll(low.server.admin, commands);
    expect(answers.map((each) => each.allocation ?? each.code)).toEqual(
      commands.map((each, index) => (index === 40 ? 'E2BIG' : each.allocation)),
    );
    const revisions = answers.flatMap(({ revision }) => revision ?? []);
    expect(revisions).toEqual(revisions.toSorted((a, b) => a - b));
  });

  it('bounds the bytes held for a caller and for all, and gets them back', async () => {
    const { server, acme, acme2, globex } = low;
    const held = (bytes) =>
      eventually(async () => (await metric(server, 'domainset_buffered_bytes')) === bytes);
    const post = async (token) =>
      (await send(server, 'POST /v1/commands', { token, body: `[${' '.repeat(2_500)}]` })).status;
    const uploads = [beginUpload(server, acme, ' '.repeat(3_000))];
    await held(3_000);
    expect([await post(acme2), await post(globex)]).toEqual([429, 200]);
    uploads.push(beginUpload(server, ADMIN_TOKEN, ' '.repeat(3_000)));
    await held(6_000);
    expect(await post(globex)).toBe(503);
    for (const upload of uploads) upload.destroy();
    await held(0);
  });

  it('bounds open streams', async () => {
    const { server, acme, acme2, globex } = low;
    const done = new AbortController();
    const streams = [];
    for (const token of [acme, acme, acme2, globex, globex]) {
      const headers = { authorization: `Bearer ${token}` };
      streams.push(await fetch(`${server.url}/v1/events/stream`, { headers, signal: done.signal }));
    }
    expect(streams.map(({ status }) => status)).toEqual([200, 200, 429, 200, 503]);
    done.abort();
  });
});

it('holds a tenant to its rate over all its tokens, spares others, and the client waits', async () => {
  const { server, acme, acme2, globex } = await start('ratePerCaller=50');
  const status = async (token) => (await send(server, 'GET /v1/whoami', { token })).status;
  await send(server, 'POST /v1/commands', { token: acme, body: Array(10_000).fill(0) });
  const refused = await send(server, 'POST /v1/commands', { token: acme2, body: page() });
  expect(refused.json).toMatchObject({ status: 429, code: 'EAGAIN' });
  expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(100);
  expect(await status(globex)).toBe(200);

  const answers = [];
  const chunks = [Array(90).fill(page('globex')), [page('globex')]];
  for await (const each of server.client(globex).batch(chunks)) answers.push(...each);
  expect(answers.filter(({ ok }) => ok)).toHaveLength(91);
  expect((await server.admin.ask('occupancy', {})).map(({ tenant }) => tenant)).not.toContain(
    'acme',
  );
});

it("answers one tenant in the midst of another's flood, whose excess is refused", async () => {
  const { server, acme, globex } = await start('queuedPerCaller=12000');
  const flood = () =>
    send(server, 'POST /v1/commands', { token: acme, body: Array(4_000).fill(page()) });
  const floods = [flood(), flood(), flood(), flood()];
  expect((await Promise.race(floods)).status).toBe(429);
  const { revision } = await server.client(globex).execute(page('globex'));
  const ends = (await Promise.all(floods)).flatMap(({ status, json }) =>
    status === 200 ? json.at(-1).revision : [],
  );
  expect(ends).toHaveLength(3);
  expect(revision).toBeLessThan(Math.min(...ends));
});
