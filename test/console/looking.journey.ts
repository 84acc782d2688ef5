import { readFileSync } from 'node:fs';
import type { Page } from 'playwright-core';
import { formatPages } from '@domainset/domain';
import { eventually } from '../support/cli.js';
import {
  button,
  type Demo,
  domain,
  field,
  fill,
  go,
  intercept,
  link,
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
  const other = await visit(demo, '/tenants/acme');
  expect(await other.locator('.page-head .swatch').getAttribute('style')).toBe(inFleet);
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
  await shows(domain(page, 0), /64 GiB not granted 64 GiB of 128 GiB/);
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
  await intercept(page, '**/v1/**', () => undefined);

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
  await intercept(page, '**/v1/history?*', () => undefined);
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
  await intercept(page, /\/v1\/hosts\/db1\?at=/, async (route) => {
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
  await link(panel(page, 'Allocations'), 'buffer-pool-3').click();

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
  await link(page, 'acme').first().click();
  await shows(panel(page, 'Summary'), 'Held 208 GiB in 4 allocations Limits 320 GiB 65% used');

  const { time } = await demo.admin.ask('host', { host: 'db1' });
  await go(page, `/tenants/acme?at=${time}`);
  await button(page, '1 d').click();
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
  await field(page, 'From: date').focus();
  await page.keyboard.type('04022025');
  await eventually(() => page.url().endsWith('from=2025-04-02T14:00:00Z'));
  expect(await field(page, 'From: date').inputValue()).toBe('2025-04-02');
});

it('takes a date for its whole day, and a last second for all of that second', async () => {
  const [{ event }] = (await demo.admin.ask('events', { type: ['AllocationDenied'] })).items;
  const page = await visit(demo, '/audit?host=db1&type=AllocationDenied');
  const rows = page.locator('.trail > li');
  const [day, second] = [event.time.slice(0, 10), event.time.slice(11, 19)];
  await fill(page, { 'To: date': '2020-01-01' });
  await shows(page.getByRole('main'), 'No event matches');
  await fill(page, { 'From: date': day, 'To: date': day, 'To: time': second });
  await eventually(() => new URL(page.url()).searchParams.get('to') === `${day}T${second}.999Z`);
  await shows(rows, 'acme was denied');
  expect(new URL(page.url()).searchParams.get('from')).toBe(`${day}T00:00:00Z`);
});

it('steps back onto the event that is in force, and Back undoes a move', async () => {
  const page = await visit(demo, '/hosts/db1');
  await settled(page);
  await page.keyboard.press('ArrowLeft');
  await eventually(() => momentIn(page) === '63');
  await button(page, 'Go live').click();
  await eventually(() => momentIn(page) === null);
  await page.goBack();
  await shows(page.getByRole('slider'), '#63');

  await page.keyboard.press('ArrowLeft');
  await link(page, 'Tenants').click();
  await page.goBack();
  await shows(page.getByRole('slider'), '#62');
});

it('shows in a link the range that its sender saw, also with a Unix or clock time', async () => {
  const rangeIn = async (path: string) => {
    const page = await visit(demo, '/tenants');
    const asked = page.waitForRequest(/v1\/history.*to=/);
    await go(page, path);
    const { searchParams } = new URL((await asked).url());
    return [searchParams.get('from'), searchParams.get('to')];
  };
  const page = await visit(demo, '/hosts/db1?at=40');
  await settled(page);
  const asked = page.waitForRequest(/v1\/history.*to=/);
  await button(page, '24 h').click();
  const { searchParams } = new URL((await asked).url());
  await settled(page);
  await page.getByRole('slider').click({ position: { x: 200, y: 30 } });
  await eventually(() => momentIn(page) !== '40');
  expect(await rangeIn(page.url().slice(demo.url.length))).toEqual([
    searchParams.get('from'),
    searchParams.get('to'),
  ]);

  const second = Math.floor(Date.now() / 1000) - 30 * 3600;
  const around = [-1800, 1800].map((by) =>
    new Date((second + by) * 1000).toISOString().replace('.000', ''),
  );
  expect(await rangeIn(`/hosts/db1?at=${second}&span=hour`)).toEqual(around);
  await go(page, '/hosts/db3?at=03:11');
  await eventually(() => /^\d{4}-.*Z$/.test(momentIn(page)!));
  await shows(domain(page, 0), 'really left');
});

it('asks again when Compare is pressed again', async () => {
  const page = await visit(demo, '/what-if?host=db1&tenant=analytics&domainset=prefer:1');
  await shows(panel(page, 'With the change'), 'Spilled 0 B');
  const asked = page.waitForRequest(/whatif/);
  await button(page, 'Compare').click();
  expect((await asked).url()).toContain('tenant=analytics');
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
  await shows(page.getByRole('navigation'), /^Fleet Incidents Tenant Audit Administer$/);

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
