import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openDomainset } from '@domainset/application';
import { loadMetrics } from '@domainset/agent';
import { Agent, GIB, holding, MIB, pictureOf } from '../recording/support.js';
import { serve } from '../support/server.js';
import { testWith, validate } from '../support/validators.js';
import { send } from './support.js';
import { startWorld } from './world.js';

const deployed = (name: string) => readFileSync(join(__dirname, '../../deploy', name), 'utf8');
const QUERIES: string[] = JSON.parse(deployed('grafana-dashboard.json')).panels.flatMap(
  ({ targets }) => targets.map(({ expr }) => expr.replace('$__range', '1d')),
);

testWith('promtool')('each alert fires when it should, and only then', () => {
  const outcome = validate('promtool', ['test', 'rules', join(__dirname, 'alerts.yml')], {});
  expect(outcome).toEqual({ status: 0, stderr: '' });
});

testWith('promtool')("the dashboard's queries parse", () => {
  const statusOf = (queries: string[]) => {
    const rules = queries.map((expr, index) => ({ record: `panel:${index}`, expr }));
    const files = { 'panels.yml': JSON.stringify({ groups: [{ name: 'panels', rules }] }) };
    return validate('promtool', ['check', 'rules', 'panels.yml'], files).status;
  };
  expect(statusOf(QUERIES)).toBe(0);
  expect(statusOf(['sum(('])).not.toBe(0);
});

test('the service or the agent serves every metric that the rules and the dashboard name', async () => {
  const { server, tokens } = await startWorld();
  const { text } = await send(server, 'GET /metrics', { token: tokens.auditor });
  const { AgentMetrics } = await loadMetrics();
  const scrape = text + (await new AgentMetrics('db1', () => ({ forecasts: [] })).text());
  const named = [deployed('prometheus-rules.yml'), ...QUERIES].join().match(/domainset_\w+/g)!;
  expect(named.filter((name) => !scrape.includes(`# TYPE ${name} `))).toEqual([]);
});

test('the figures are those of the store, also for an agent that writes to it directly', async () => {
  const server = await serve();
  const token = await server.token({ name: 'scraper', role: 'auditor' });
  const scrape = async () => (await send(server, 'GET /metrics', { token })).text.split('\n');
  const direct = await openDomainset({ store: server.store });
  const host = 'db1';
  await direct.execute({ type: 'RegisterHost', host, domains: [{ id: 0, size: '256GiB' }] });
  const agent = new Agent(Date.now() - 60_000);
  const leave = (mebibytes: number) => {
    agent.wait(5);
    const { domains, ...picture } = pictureOf(holding('unit:db', 1));
    const unreclaimable = 256 * GIB - mebibytes * MIB;
    return agent.sample({ ...picture, domains: [{ ...domains[0]!, unreclaimable }] });
  };
  const available = 'domainset_domain_available_bytes{host="db1",domain="0"}';

  await direct.record({ host, entries: leave(100 * 1024) });
  expect(await scrape()).toEqual(
    expect.arrayContaining([
      `${available} ${100 * GIB}`,
      'domainset_fleet_hosts_in_trouble{trouble="full"} 0',
      'domainset_incidents_total{kind="oom-kill"} 0',
    ]),
  );
  const incidents = [{ kind: 'oom-kill', time: agent.time } as const];
  await direct.record({ host, entries: leave(22), incidents });
  await server.admin.record({ host, incidents });
  expect(await scrape()).toEqual(
    expect.arrayContaining([
      `${available} ${22 * MIB}`,
      `domainset_domain_free_bytes{host="db1",domain="0"} ${256 * GIB}`,
      'domainset_fleet_hosts_in_trouble{trouble="full"} 1',
      'domainset_incidents_total{kind="oom-kill"} 1',
    ]),
  );
  await direct.close();
});
