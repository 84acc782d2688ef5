import { footageOf } from '@domainset/domain';
import { Agent, holding, MINUTE, pictureOf } from '../recording/support.js';
import { admit, given, register } from '../service/support.js';
import { ADMIN_TOKEN, serve } from '../support/server.js';
import {
  button,
  type Demo,
  domain,
  go,
  panel,
  serveDemo,
  settled,
  shows,
  textOf,
  visit,
} from './browser.js';

let demo: Demo;

beforeAll(async () => {
  demo = await serveDemo();
});

it('leads a new user to the OOM kill, and from its story to the timeline and back', async () => {
  const page = await visit(demo, '/');
  await shows(page.getByRole('complementary', { name: 'Demo' }), 'all of its data is made up');
  await page.getByRole('link', { name: 'See why' }).click();
  await shows(page.locator('h1'), 'The kernel killed postgres');
  const story = page.url();

  await page.getByRole('link', { name: 'See it on the timeline' }).click();
  await shows(
    domain(page, 0),
    /really left .* Granted billing 80 GiB ops 16 GiB 96 GiB In use unit:postgresql.service 78 GiB unit:backup.service 47\.\d GiB/,
  );
  await shows(panel(page, 'Workloads'), /unit:backup.service ops 47\.\d GiB – 0/);
  expect(await textOf(domain(page, 1))).not.toContain('really left');
  expect(await button(page, '6 h').getAttribute('aria-pressed')).toBe('true');

  await page.locator('.marks .incident').click();
  await shows(page.locator('h1'), 'The kernel killed postgres');
  expect(page.url()).toBe(story);
});

it('shows a gap as a gap, on the timeline and at the moment', async () => {
  const { gaps } = await demo.admin.ask('realUse', { host: 'db3' });
  const [from, to] = [Date.parse(gaps[0]!.from!), Date.parse(gaps[0]!.to!)];
  const middle = new Date((from + to) / 2).toISOString();
  const page = await visit(demo, `/hosts/db3?at=${middle}&span=night`);

  await shows(domain(page, 0), /Granted billing 80 GiB 80 GiB In use Not recorded/);
  await shows(
    panel(page, 'Workloads'),
    /^Workloads Nothing is recorded from .* no agent reported\.$/,
  );
  await settled(page);
  const hatched = (await page.getByRole('img', { name: /no agent reported/ }).boundingBox())!;
  const whole = (await page.getByRole('slider').boundingBox())!;
  expect(hatched.width / whole.width).toBeCloseTo((to - from) / (6 * 3_600_000), 2);

  await page.route('**/v1/**', () => undefined);
  await page.mouse.click(whole.x + whole.width * 0.1, whole.y + 30);
  await shows(domain(page, 0), /In use unit:postgresql.service 78 GiB ≈ 80/);
  await page.mouse.click(whole.x + whole.width * 0.55, whole.y + 30);
  await shows(domain(page, 0), 'In use Not recorded');
});

it("keeps workloads' names as text, and shows a tenant only its own", async () => {
  const server = await serve();
  await given(server.admin, register('db1', '256GiB'), admit('db1', 'acme'), admit('db1', 'rival'));
  const name = `vm:<img src=x onerror="alert(1)">\u202e${'w'.repeat(600)}`;
  const picture = pictureOf(
    holding(name, 50_000, { tenant: 'acme' }),
    holding('unit:secret.service', 90_000, { tenant: 'rival' }),
  );
  const agent = new Agent(Date.now() - 10 * MINUTE * 1000);
  const entries = agent.watch(picture, 10 * MINUTE);
  const time = new Date().toISOString();
  const victim = { workload: name, tenant: 'acme', process: '<b>x</b>' };
  const footage = footageOf([{ time, picture }]);
  const incidents = [{ kind: 'oom-kill', time, domain: 0, victim, footage } as const];
  await server.admin.record({ host: 'db1', entries, incidents });

  const own = await server.token({ name: 'acme', role: 'tenant', tenant: 'acme' });
  for (const token of [ADMIN_TOKEN, own]) {
    const page = await visit({ url: server.url, token }, '/hosts/db1');
    const isClean = async () => {
      await settled(page);
      expect(await page.locator('main img, .demo-note').count()).toBe(0);
      expect(await page.evaluate('document.documentElement.scrollWidth > innerWidth')).toBe(false);
      expect(/secret|rival/.test(await page.content())).toBe(token === ADMIN_TOKEN);
    };
    await shows(panel(page, 'Workloads'), `${name} acme 48.8 GiB`);
    await isClean();
    await panel(page, 'Incidents').getByRole('link').press('Enter');
    await shows(page.locator('h1'), 'The kernel killed <b>x</b>');
    await shows(domain(page, 0), name);
    await isClean();
    await go(page, '/hosts/db1/incidents/0000');
    await shows(page.getByRole('alert'), 'There is no incident');
  }
});
