import { eventually } from '../support/cli.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { serve, type Served } from '../support/server.js';
import { admit, allocate, given, metric, register, send, take } from './support.js';

const CLIENTS = 16;
const EACH = 10;
/** Of the 160 requests for 1 MiB, this many fit. */
const ROOM = 128;

describe.each(STORE_KINDS)('two instances on $name', ({ freshAddress }) => {
  let one: Served;
  let two: Served;

  beforeAll(async () => {
    const store = await freshAddress();
    [one, two] = await Promise.all([serve({ store }), serve({ store })]);
    await given(one.admin, register('db1', `${ROOM / 2}MiB`));
    await given(two.admin, admit('db1', 'acme'));
  });

  it("share one first token, and see each other's writes and revocations", async () => {
    expect((await two.admin.ask('tokenEvents', {})).items).toHaveLength(1);
    const token = await one.token({ name: 'ci', role: 'tenant', tenant: 'acme' });
    const stream = (await two.client(token).ask('follow', {}))[Symbol.asyncIterator]();
    await given(one.admin, { type: 'CreateThread', host: 'db1', tenant: 'acme', thread: 'seen' });
    expect((await two.client(token).ask('threads', {})).items).toHaveLength(2);
    expect((await stream.next()).value.event.data.thread).toBe('seen');

    await one.admin.revokeToken({ name: 'ci' });
    expect((await send(two, 'GET /v1/hosts', { token })).status).toBe(401);
    await eventually(async () => (await metric(two, 'domainset_open_streams')) === 0);
    await expect(stream.next()).rejects.toMatchObject({ code: 'EPERM', status: 401 });
  });

  it('lose nothing, double nothing and overcommit nothing when one is killed', async () => {
    const followed = take(await two.admin.ask('follow', {}), CLIENTS * EACH);
    const answers = new Map();
    let retries = 0;
    await Promise.all(
      Array.from({ length: CLIENTS }, async (_, client) => {
        for (let count = 0; count < EACH; count++) {
          const requestId = `${client}-${count}`;
          // No name is given, so a retry that was decided twice would hold memory twice.
          const command = allocate('db1', 'acme', '1MiB', { requestId });
          let answer = await [one, two][(client + count) % 2].admin.execute(command);
          for (; answer.unreachable; retries++) answer = await two.admin.execute(command);
          if (answers.set(requestId, answer).size === 50) void one.stop('SIGKILL');
        }
      }),
    );

    expect(retries).toBeGreaterThan(0);
    const events = (await followed).map(({ event }) => event);
    expect(new Map(events.map(({ requestId, revision }) => [requestId, revision]))).toEqual(
      new Map([...answers].map(([requestId, { revision }]) => [requestId, revision])),
    );
    expect([...answers.values()].filter(({ ok }) => ok)).toHaveLength(ROOM);
    const { revision, domains } = await two.admin.ask('host', { host: 'db1' });
    expect(revision).toBe(events.at(-1).revision);
    expect(domains.map(({ used }) => used)).toEqual(domains.map(({ pages }) => pages));
    expect(await two.admin.ask('verify', {})).toMatchObject({ intact: true });
  });
});
