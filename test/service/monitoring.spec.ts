import { readFileSync } from 'node:fs';
import { join } from 'node:path';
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

test('the service serves every metric that the rules and the dashboard name', async () => {
  const { server, tokens } = await startWorld();
  const { text: scrape } = await send(server, 'GET /metrics', { token: tokens.auditor });
  const named = [deployed('prometheus-rules.yml'), ...QUERIES].join().match(/domainset_\w+/g)!;
  expect(named.filter((name) => !scrape.includes(`# TYPE ${name} `))).toEqual([]);
});
