import type { ReplayStep } from '@domainset/application';
import { everyPage } from '@domainset/client';
import { tenantOf } from '@domainset/domain';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { host, randomHistory } from './history.js';

describe.each(STORE_KINDS)('on $name', ({ freshAddress }) => {
  let history: Awaited<ReturnType<typeof randomHistory>>;
  beforeAll(async () => {
    history = await randomHistory(8, 60, await freshAddress());
  });

  async function replay(range: { from?: string; to?: string }) {
    const steps: ReplayStep[] = [];
    const page = (after?: string) =>
      history.ledger.ask('replay', { host, ...range, limit: 17, after });
    for await (const items of everyPage(page)) steps.push(...items);
    return steps;
  }

  it('gives the occupancy of a plain fold after every event, across pages', async () => {
    const { events, states } = history;
    const steps = await replay({});
    expect(steps.map(({ event }) => event)).toEqual(events);
    for (const { event, domains, tenant } of steps) {
      const state = states[event.revision]!;
      const used = domains.filter((each) => each.used > 0).map((each) => [each.id, each.used]);
      expect(Object.fromEntries(used)).toEqual(state.used);
      expect(tenant?.used ?? {}).toEqual(state.tenants.get(tenantOf(event)!)?.used ?? {});
    }
  });

  it('includes both ends of a range of revisions or of times', async () => {
    const { events } = history;
    const of = async (range: object) => (await replay(range)).map(({ event }) => event);
    expect(await of({ from: '20', to: '53' })).toEqual(events.slice(20, 54));
    const [from, to] = [events[20]!.time, events[53]!.time];
    expect(await of({ from, to })).toEqual(events.filter(({ time }) => time >= from && time <= to));
    expect(await of({ to: '2020-01-01T00:00:00Z' })).toEqual([]);
  });

  it.each([
    [{ host: 'db2' }, /Did you mean "db1"/],
    [{ from: '9999' }, /no revision 9999/],
    [{ from: '9', to: '3' }, /ends before it starts/],
    [{ after: 'x' }, /not a cursor/],
  ])('refuses %j', async (input, message) => {
    await expect(history.ledger.ask('replay', { host, ...input })).rejects.toThrow(message);
  });
});
