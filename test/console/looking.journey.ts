import { readFileSync } from 'node:fs';
import type { Page } from 'playwright-core';
import { formatPages } from '@domainset/domain';
import { eventually } from '../support/cli.js';
import {
  button,
  type Demo,
  domain,
  field,
  go,
  panel,
  serveDemo,
  settled,
  shows,
  textOf,
  violations,
  visit,
} from './browser.js';

let demo: Demo;

beforeAll(async () => {
  demo = await serveDemo();
});

const card = (page: Page, name?: string) => page.getByRole('article', { name });
const momentIn = (page: Page) => new URL(page.url()).searchParams.get('at');

it('opens signed in, shows what is wrong in the fleet, and finds a host', async () => {
  const page = await visit(demo, '/');

  await shows(
    panel(page, 'Summary'),
    /Hosts 5 12 domains .* Pressure 1 .* Waiting 1 .* Stranded 20 GiB .* Drift 1/,
  );
  expect(page.url()).toBe(`${demo.url}/`);
  await shows(card(page, 'db1'), /Domain 0 low .* 98% 128 GiB/);
  await shows(card(page, 'hpc1'), '1 waiting');
  await button(page, /^Stranded/).click();
  await shows(card(page).getByRole('heading'), /^web1$/);
  await button(page, /^Stranded/).click();
  await page.keyboard.press('/');
  await page.keyboard.type('ACME');
  await shows(card(page).getByRole('heading'), /^db1 db2$/);

  const colour = () =>
    page.getByRole('link', { name: 'acme' }).first().locator('.swatch').getAttribute('style');
  const inFleet = await colour();
  await card(page, 'db2').getByRole('link').click();
  await shows(
    panel(page, 'Observed use'),
    'acme uses 106 GiB, which is 10 GiB more than the 96 GiB granted',
  );
  await page.reload();
  expect(await colour()).toBe(inFleet);
});

it('shows a host as it was, by dragging, by keys and by a pasted link', async () => {
  const page = await visit(demo, '/hosts/db1');
  await shows(domain(page, 0), /low .* 126 GiB of 128 GiB/);

  // Until the history has come, the slider is another, which runs through revisions.
  await settled(page);
  const box = (await page.getByRole('slider').boundingBox())!;
  await page.mouse.move(box.x + box.width * 0.9, box.y + 30);
  await page.mouse.down();
  await page.mouse.move(box.x + box.width * 0.25, box.y + 30, { steps: 12 });
  await page.mouse.up();
  await shows(domain(page, 0), /64 GiB free 64 GiB of 128 GiB/);
  await shows(
    panel(page, 'Partitions'),
    /acme first-touch:0-1 64 GiB 160 GiB 40% .* analytics prefer:1/,
  );
  // The drag ended a quarter into the demo's three days. The URL may first hold earlier positions.
  await eventually(() => Date.parse(momentIn(page) ?? '') < Date.now() - 53 * 3_600_000);
  const then = await demo.admin.ask('host', { host: 'db1', at: momentIn(page)! });
  await shows(page.locator('.summary'), `revision ${then.revision}`);

  for (const key of ['ArrowRight', 'ArrowRight', 'ArrowRight', 'ArrowLeft'])
    await page.keyboard.press(key);
  await shows(page.locator('.summary'), `revision ${then.revision + 2}`);
  await page.keyboard.press(']');
  await shows(
    panel(page, 'Leading up to this').getByRole('listitem').first(),
    'analytics was assigned prefer:0/0-1 the NVMe drives',
  );
  const assigned = await demo.admin.ask('events', {
    host: 'db1',
    actor: 'oncall',
    type: ['PolicyAssigned'],
  });
  await eventually(() => momentIn(page) === String(assigned.items[0]!.event.revision));

  const pasted = await visit(demo, page.url().slice(demo.url.length));
  await shows(domain(pasted, 0), '80 GiB of 128 GiB');
  expect(await textOf(panel(pasted, 'Allocations'))).toBe(await textOf(panel(page, 'Allocations')));
  await pasted.getByRole('link', { name: 'Fleet' }).click();
  await shows(card(pasted, 'db1'), '63% 128 GiB');
  await button(pasted, 'Go live').click();
  await shows(card(pasted, 'db1'), '98% 128 GiB');
});

it('has new figures at every step of a drag, all exact, with no answer from the service', async () => {
  const page = await visit(demo, '/hosts/db1');
  await button(page, 'Events').click();
  await settled(page);
  const box = (await page.getByRole('slider').boundingBox())!;
  await page.route('**/v1/**', () => undefined);

  const revisions = new Set<string>();
  await page.mouse.move(box.x + box.width * 0.99, box.y + 30);
  await page.mouse.down();
  for (const share of [0.9, 0.7, 0.5, 0.3]) {
    await page.mouse.move(box.x + box.width * share, box.y + 30);
    const at = (await page.getByRole('slider').getAttribute('aria-valuenow'))!;
    const { tenants, domains, pageSize } = await demo.admin.ask('host', { host: 'db1', at });
    await shows(page.locator('.summary'), `revision ${at}`);
    await shows(domain(page, 0), `${formatPages(domains[0]!.used, pageSize)} of 128 GiB`);
    await shows(domain(page, 0), `acme ${formatPages(tenants[0]!.used[0]!, pageSize)}`);
    revisions.add(at);
  }
  expect(revisions.size).toBe(4);
});

it('moves through the log while its history is still being read', async () => {
  const page = await visit(demo, '/');
  await page.route('**/v1/history?*', () => undefined);
  await go(page, '/hosts/db1');
  await shows(panel(page, 'Timeline'), 'You can drag already');

  await page.getByRole('slider').click();
  await shows(page.locator('.summary'), /revision 3[12]/);
});

it('goes live on a step past the last event, whatever the span, and scrolls nothing', async () => {
  const page = await visit(demo, '/hosts/db1?at=62', { viewport: { width: 1440, height: 620 } });
  await page.getByRole('slider').waitFor();
  await button(page, '1 h').click();
  await button(page, 'Events').click();
  await settled(page);

  await button(page, 'Next event').click();
  await shows(page.locator('.summary'), 'revision 63');
  await button(page, 'Next event').click();
  await shows(page.getByRole('banner'), 'Live');
  expect(await page.evaluate('scrollY')).toBe(0);
});

it('keeps the old figures while the next is slow, and skips the moments passed meanwhile', async () => {
  const page = await visit(demo, '/hosts/db1?at=40');
  await shows(page.locator('.summary'), 'revision 40');
  await page.getByRole('slider').waitFor();
  const asked: string[] = [];
  let release: () => void;
  const held = new Promise<void>((resolve) => (release = resolve));
  await page.route(/\/v1\/hosts\/db1\?at=/, async (route) => {
    asked.push(route.request().url().split('=')[1]!);
    await held;
    await route.continue();
  });

  for (let presses = 0; presses < 10; presses++) await page.keyboard.press('ArrowLeft');
  await shows(page.getByRole('slider'), '#30');
  expect(await textOf(page.locator('.summary'))).toContain('revision 40');
  release!();

  await shows(page.locator('.summary'), 'revision 30');
  expect(asked).toEqual(['39', '30']);
});

it('explains an allocation that spilled, and one that was denied', async () => {
  const page = await visit(demo, '/hosts/db1');
  await panel(page, 'Allocations').getByRole('link', { name: 'buffer-pool-3' }).click();

  await shows(panel(page, 'Summary'), 'Asked for 32 GiB Held 32 GiB Spilled 28.3 GiB');
  await shows(
    panel(page, 'Where the pages went'),
    /Domain 0 first choice 3.72 GiB Domain 1 spilled here 28.3 GiB .* below its watermark/,
  );
  await page.goBack();
  await page.getByRole('link', { name: 'Explain buffer-pool-4' }).click();
  await shows(panel(page, 'Summary'), 'Asked for 64 GiB Held 0 B Available 48 GiB EDQUOT');
});

it('shows a tenant against its limits, and its usage as the service counts it', async () => {
  const page = await visit(demo, '/tenants');
  await page.getByRole('link', { name: 'acme' }).click();
  await shows(panel(page, 'Summary'), 'Held 208 GiB in 4 allocations Limits 320 GiB 65% used');

  const { time } = await demo.admin.ask('host', { host: 'db1' });
  await go(page, `/tenants/acme?at=${time}&span=day`);
  await shows(panel(page, 'Usage'), /peak of 208 GiB .* db2 2,304\.0 96 GiB/);
});

it('filters the trail, opens an event, saves CSV, compares two moments and verifies', async () => {
  const page = await visit(demo, '/audit');
  await field(page, 'Host').selectOption('db1');
  await field(page, 'Event').selectOption('AllocationDenied');
  const rows = page.locator('.trail > li');
  await shows(
    rows,
    /^\S+ \S+ UTC db1 #58 acme was denied buffer-pool-4 \(64 GiB\) .* acme-deploy Explain Raw$/,
  );

  await button(page, 'Raw').click();
  const [{ event }] = (await demo.admin.ask('events', { type: ['AllocationDenied'] })).items;
  expect(JSON.parse(await rows.locator('pre').innerText())).toEqual(event);
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    button(page, 'CSV').click(),
  ]);
  expect(
    readFileSync(await download.path(), 'utf8')
      .trim()
      .split('\n'),
  ).toEqual([
    'time,host,revision,type,tenant,allocation,actor,reason,description,hash',
    expect.stringMatching(
      `^${event.time},db1,58,AllocationDenied,acme,buffer-pool-4,acme-deploy,still slow,`,
    ),
  ]);

  await go(page, '/hosts/db1?at=42');
  await page.getByRole('link', { name: 'Compare with now' }).click();
  await shows(
    panel(page, 'db1'),
    /held on domain 0 80 GiB 126 GiB \+46 GiB .* domainset prefer:1\/0-1 prefer:0\/0-1/,
  );
  await button(page, 'Verification').click();
  await button(page, 'Verify db1').click();
  await shows(panel(page, 'Verification'), 'The log is intact. Events 64');
});

it('takes a time that is typed over another, digit by digit', async () => {
  const page = await visit(demo, '/audit?from=2021-03-01T14:00:00Z', { locale: 'en-US' });
  await field(page, 'From').focus();
  await page.keyboard.type('04022025');
  await eventually(() => page.url().endsWith('from=2025-04-02T14:00:00Z'));
  expect(await field(page, 'From').inputValue()).toMatch(/^2025-04-02T14:00/);
});

it('compares another policy with what happened', async () => {
  const page = await visit(demo, '/hosts/db1?at=20');
  await page.getByRole('main').getByRole('link', { name: 'What if' }).click();
  await field(page, 'Tenant').selectOption('analytics');
  await field(page, 'Domainset').fill('prefer:1');
  await button(page, 'Compare').click();

  await shows(panel(page, 'As it happened'), /Spilled 66.1 GiB .* Domain 0 peak 126 GiB/);
  await shows(
    panel(page, 'With the change'),
    /Spilled 0 B better than 66.1 GiB Local 100% .* Domain 0 peak 112 GiB/,
  );
  await field(page, 'Domainset').fill('prefer:7');
  await button(page, 'Compare').click();
  await shows(page.getByRole('alert'), 'domain 7');
});

it("shows a tenant's token nothing of anyone else", async () => {
  const { token } = await demo.admin.issueToken({ name: 'acme', role: 'tenant', tenant: 'acme' });
  const page = await visit({ ...demo, token }, '/');
  await shows(page.getByRole('navigation'), /^Fleet Tenant Audit Administer$/);

  for (const [path, own] of [
    ['/', 'Held 208 GiB'],
    ['/hosts/db1', '83.7 GiB of 128 GiB'],
    ['/hosts/db1/tenants/acme/allocations/buffer-pool-3', 'Spilled 28.3 GiB'],
    ['/tenants/acme', 'GiB-hours'],
    ['/audit', 'acme was denied'],
    ['/audit?view=changes&host=db1&from=10', 'held on domain 1'],
  ]) {
    await go(page, path!);
    await shows(page.getByRole('main'), own!);
    await settled(page);
    expect(await page.getByRole('alert').count()).toBe(0);
    expect(await page.content()).not.toMatch(/analytics|climate|web1|hpc1/);
  }
  await go(page, '/hosts/web1');
  await shows(page.getByRole('alert'), 'This token may not see that');
});

it.each([
  ['light and wide', { colorScheme: 'light' }],
  ['dark and narrow', { colorScheme: 'dark', viewport: { width: 390, height: 844 } }],
] as const)(
  'passes axe on every page, and fits the window: %s',
  async (_, options) => {
    const page = await visit(demo, '/', options);
    const [{ id, time }] = (await demo.admin.ask('incidents', {})).items;
    for (const [path, sign] of [
      [`/hosts/db3?at=${time}`, 'Workloads'],
      [`/hosts/db3/incidents/${id}`, 'In use'],
      ['/', 'Latest events'],
      ['/hosts/hpc1?at=12', 'Short by'],
      ['/hosts/db1/tenants/acme/allocations/buffer-pool-3', 'spilled here'],
      ['/tenants', 'climate'],
      ['/tenants/search', 'GiB-hours'],
      ['/audit?host=db2', 'replica'],
      ['/what-if?host=db1&tenant=analytics&domainset=prefer:1', 'Differences'],
      ['/administer?do=quota&host=db1&tenant=acme', 'Reservations'],
    ]) {
      await go(page, path!);
      await shows(page.getByRole('main'), sign!);
      await settled(page);
      const excess = await page.evaluate('document.documentElement.scrollWidth > innerWidth');
      expect([path, excess, await violations(page)]).toEqual([path, false, []]);
    }
  },
  180_000,
);
