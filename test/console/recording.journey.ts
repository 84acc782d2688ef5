import { footageOf } from '@domainset/domain';
import { Agent, holding, MINUTE, pictureOf } from '../recording/support.js';
import { admit, given, register } from '../service/support.js';
import { eventually } from '../support/cli.js';
import { ADMIN_TOKEN, serve } from '../support/server.js';
import {
  button,
  type Demo,
  domain,
  fill,
  go,
  intercept,
  isSound,
  link,
  panel,
  serveDemo,
  settled,
  shows,
  textOf,
  visit,
  WAYS,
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

  await page.locator('.marks .incident[data-tone=bad]').click();
  await shows(page.locator('h1'), 'The kernel killed postgres');
  expect(page.url()).toBe(story);
});

it.each(WAYS)(
  'leads from the first page to the cause and a remedy, %s',
  async (_, options, press) => {
    const page = await visit(demo, '/', {
      ...options,
      permissions: ['clipboard-read', 'clipboard-write'],
    });
    await press(link(panel(page, 'Incidents'), 'The kernel killed postgres'));
    await shows(
      panel(page, 'What happened'),
      /because domain 0 ran out.* unit:backup.service took the last of it/,
    );
    await shows(panel(page, 'Growth'), /unit:backup.service culprit 47.4 GiB 16 GiB/);
    await shows(panel(page, 'Decisions that led there'), 'the backup disks hang off socket 0');
    await shows(page.getByRole('banner'), /As of .* UTC/);
    await press(button(page, 'Copy the command'));
    await shows(page.getByRole('status'), 'Copied');
    expect(await page.evaluate('navigator.clipboard.readText()')).toBe(
      'systemctl set-property -- backup.service MemoryMax=16384M',
    );
    await isSound(page);
  },
);

it('ranks hosts by what is really left, flags a silent agent, and finds a workload', async () => {
  const [kill] = (await demo.admin.ask('incidents', { kind: 'oom-kill' })).items;
  const before = (seconds: number) =>
    `/?at=${new Date(Date.parse(kill!.time) - seconds * 1000).toISOString()}`;
  const page = await visit(demo, before(5));
  const first = page.getByRole('article').first();
  await shows(first, /^db3 .* left on domain 0 .* 75% granted 99% in use/);
  await go(page, before(30 * 60));
  await shows(first, /^db3 .* Forecast: full in 3[01] minutes/);
  await go(page, before(16 * 3600));
  await shows(page.getByRole('article', { name: 'db3' }), 'Agent silent');

  await go(page, '/');
  await page.getByRole('searchbox').fill('POSTGRES');
  await shows(panel(page, 'Workloads'), 'unit:postgresql.service db3 billing 78 GiB');
  await shows(page.getByRole('article').getByRole('heading'), /^db3$/);
});

it('steps to incidents, and through recorded time', async () => {
  const { items } = await demo.admin.ask('incidents', {});
  const page = await visit(demo, '/hosts/db3');
  const at = () => new URL(page.url()).searchParams.get('at');
  await settled(page);
  await page.keyboard.press('[');
  await eventually(() => at() === items[0]!.time);
  await shows(domain(page, 0), 'really left');
  const { previous } = await demo.admin.ask('picture', { host: 'db3', at: items[0]!.time });
  await page.keyboard.press(',');
  await eventually(() => at() === previous);
});

it('applies advice', async () => {
  const own = await serveDemo();
  const page = await visit(own, '/hosts/db3');
  await link(page, 'Advice').click();
  await shows(panel(page, 'What the guard would have done'), 'warned of 1 and acted on 1');
  await link(page, 'Apply move:unit:backup.service').click();
  await button(page, 'Preview').click();
  await shows(panel(page, 'Effect'), 'Nothing has been written');
  await fill(page, { Reason: 'advised' });
  await button(page, 'Apply it').click();
  await shows(panel(page, 'Effect'), 'Done.');
  const { workloads } = await own.admin.ask('tenant', { host: 'db3', tenant: 'ops' });
  expect(workloads).toMatchObject([{ size: '16GiB', domainset: expect.stringMatching(/:1$/) }]);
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

  await intercept(page, '**/v1/**', () => undefined);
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
