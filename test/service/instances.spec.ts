import { Agent, holding, pictureOf } from '../recording/support.js';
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

it.each(STORE_KINDS)(
  'agents of a killed instance go on at the other, on $name, with nothing lost or doubled',
  async ({ freshAddress }) => {
    const store = await freshAddress();
    const [one, two] = await Promise.all([serve({ store }), serve({ store })]);
    const hosts = ['a', 'b', 'c', 'd', 'e', 'f'];
    await given(one.admin, ...hosts.map((host) => register(host)));
    const began = Date.now() - 3_600_000;
    const held = (step: number) => pictureOf(holding('unit:db.service', 100 * (step + 1)));
    let [sent, retries] = [0, 0];

    const revision = two.admin.ask('revision', { host: 'a', after: 0 });
    await given(one.admin, admit('a', 'acme'));
    expect((await revision).revision).toBeGreaterThan(0);

    await Promise.all(
      hosts.map(async (host, index) => {
        const agent = new Agent(began);
        for (let step = 0; step < 10; step++) {
          const request = { host, entries: agent.watch(held(step), 10) };
          await [one, two][index % 2].admin.record(request).catch(() => retries++);
          // As after an answer that was lost, everything is sent again.
          await two.admin.record(request);
          if (++sent === 20) void one.stop('SIGKILL');
        }
      }),
    );
    expect(retries).toBeGreaterThan(0);
    for (const host of hosts) {
      const seen: unknown[] = [];
      for (let at: string | undefined = new Date(began).toISOString(); at;) {
        const moment = await two.admin.ask('picture', { host, at });
        seen.push(moment.picture?.workloads);
        at = moment.next;
      }
      expect(seen).toEqual(Array.from({ length: 10 }, (_, step) => held(step).workloads));
    }
    expect(await two.admin.ask('verify', {})).toMatchObject({ intact: true });
  },
);
