import { once } from 'node:events';
import { get } from 'node:http';
import { EventSource } from 'eventsource';
import { allocateAndWait } from '@domainset/client';
import { eventually } from '../support/cli.js';
import { openLedger } from '../support/ledger.js';
import { ADMIN_TOKEN, serve } from '../support/server.js';
import { admit, allocate, free, given, metric, register, take } from './support.js';

const revisionsOf = (entries) => entries.map(({ event }) => event.revision);
const range = (from, count) => Array.from({ length: count }, (_, index) => from + index);
const pages = (count, more = {}) => Array(count).fill(allocate('db1', 'acme', '1pages', more));

/** The response, unread. */
async function openStream({ url }, headers = {}, query = '') {
  const authorization = `Bearer ${ADMIN_TOKEN}`;
  const request = get(`${url}/v1/events/stream${query}`, {
    headers: { authorization, ...headers },
  });
  return (await once(request, 'response'))[0];
}

async function textUpTo(response, end: RegExp) {
  let text = '';
  for await (const piece of response.setEncoding('utf8')) if (end.test((text += piece))) break;
  return text;
}

describe('the shared feed', () => {
  it('serves many readers from one subscription, which ends with the last', async () => {
    const ledger = await openLedger();
    await given(ledger, register('db1'), admit('db1', 'acme'));
    const { revision } = await ledger.ask('host', { host: 'db1' });
    const follow = jest.spyOn(ledger.store, 'follow');
    const streams = await Promise.all(range(0, 50).map(() => ledger.ask('follow', {})));
    const read = Promise.all(streams.map((stream) => take(stream, 100)));
    for (let round = 0; round < 10; round++) await given(ledger, ...pages(10));
    expect((await read).map(revisionsOf)).toEqual(Array(50).fill(range(revision + 1, 100)));
    expect(follow.mock.calls.map(([, signal]) => signal.aborted)).toEqual([true]);
  });

  it('loses nothing for a reader that falls behind what it keeps', async () => {
    const ledger = await openLedger();
    const [slow, fast] = [await ledger.ask('follow', {}), await ledger.ask('follow', {})];
    const stalled = slow[Symbol.asyncIterator]();
    const [first, all] = [stalled.next(), take(fast, 3_000)];
    await given(ledger, register('db1'), admit('db1', 'acme'));
    await first;
    for (let round = 0; round < 6; round++) {
      await given(ledger, ...pages(500, { reason: 'x'.repeat(1_000) }));
    }
    expect(revisionsOf(await all)).toEqual(range(0, 3_000));
    const rest = await take({ [Symbol.asyncIterator]: () => stalled }, 2_999);
    expect(revisionsOf(rest)).toEqual(range(1, 2_999));
  });
});

describe('server-sent events', () => {
  it('resume by Last-Event-ID, and the client follows and waits across a restart', async () => {
    const server = await serve();
    await given(server.admin, register('db1'), admit('db1', 'acme'));
    const { revision } = await server.admin.ask('host', { host: 'db1' });
    const read = take(await server.admin.ask('follow', { host: 'db1' }), 6);
    const [, start] = /id: (\S+)/.exec(await textUpTo(await openStream(server), /\n\n/));
    await given(server.admin, ...pages(2));

    const resumed = await openStream(server, { 'last-event-id': start }, '?after=start');
    expect(resumed.headers['content-type']).toBe('text/event-stream');
    const text = await textUpTo(resumed, /(data: .*\n\n[^]*){3}/);
    const entries = [...text.matchAll(/\n\nid: (.*)\ndata: (.*)/g)].map(([, id, data]) => ({
      id,
      ...JSON.parse(data),
    }));
    expect(revisionsOf(entries)).toEqual(range(revision + 1, 2));
    expect(entries.map(({ id }) => id)).toEqual(entries.map(({ cursor }) => cursor));

    await given(
      server.admin,
      register('db2'),
      admit('db2', 'acme'),
      allocate('db2', 'acme', '2GiB', { allocation: 'all' }),
    );
    const waited = allocateAndWait(server.admin, allocate('db2', 'acme', '1GiB'));
    await eventually(async () => (await server.admin.ask('queue', {})).items.length);
    expect((await server.stop()).status).toBe(0);
    await server.local.batch([...pages(2), free('db2', 'acme', 'all')]);
    const again = await serve({ store: server.store, port: Number(new URL(server.url).port) });
    expect(await waited).toMatchObject({ ok: true, status: 'granted' });
    await given(again.admin, ...pages(2));
    expect(revisionsOf(await read)).toEqual(range(revision + 1, 6));
  });

  it('leave no gap for an EventSource that is cut off before its first event', async () => {
    const server = await serve();
    let connections = 0;
    const source = new EventSource(`${server.url}/v1/events/stream`, {
      fetch: async (url, init) => {
        const isFirst = connections++ === 0;
        if (!isFirst) await given(server.admin, register('db1'));
        const headers = { ...init.headers, authorization: `Bearer ${ADMIN_TOKEN}` };
        const response = await fetch(url, { ...init, headers });
        if (!isFirst) return response;
        const { value } = await response.body.getReader().read();
        return new Response(`retry: 1\n${Buffer.from(value)}`, response);
      },
    });
    const types = [];
    source.onmessage = ({ data }) => types.push(JSON.parse(data).event.type);
    await eventually(() => types.length, 15_000).finally(() => source.close());
    expect(types).toEqual(['HostRegistered']);
  });

  it('wait for a reader that has stopped, hold up no other, and lose nothing', async () => {
    const server = await serve();
    const stalled = await openStream(server);
    // Each event is some 300 kB, so that together they overfill the sockets' buffers.
    const domains = range(0, 200).map((id) => ({
      id,
      size: '1GiB',
      distances: Array(200).fill(100),
    }));
    const hosts = range(0, 40).map((index) => `big${index}`);
    const brisk = take(await server.admin.ask('follow', { type: ['HostRegistered'] }), 40);
    await given(server.admin, ...hosts.map((host) => ({ type: 'RegisterHost', host, domains })));
    const order = (await brisk).map(({ event }) => event.host);
    expect(await metric(server, 'domainset_stream_backlog_bytes')).toBeLessThan(1024 * 1024);

    let text = '';
    stalled.setEncoding('utf8').on('data', (piece) => (text += piece));
    const seen = () => [...text.matchAll(/"host":"(big\d+)","id"/g)].map(([, host]) => host);
    await eventually(() => seen().length >= 40);
    expect(seen()).toEqual(order);
    stalled.destroy();
    await eventually(async () => (await metric(server, 'domainset_open_streams')) === 0);
  });
});
