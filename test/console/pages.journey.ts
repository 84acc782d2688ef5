// What must hold on every page.
import { admit, allocate, free, given, register } from '../service/support.js';
import { ADMIN_TOKEN, serve } from '../support/server.js';
import {
  type Demo,
  fill,
  go,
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

/** Addresses that differ only in names, numbers and times are of one kind. */
function kindOf(href: string) {
  const { pathname, searchParams } = new URL(href, 'http://console');
  const path = pathname.replace(/(hosts|tenants|allocations|incidents)\/[^/]+/g, '$1/*');
  const names = [...searchParams].map(([name, value]) => (/^(do|view)$/.test(name) ? value : name));
  // A page of the past has the links of the present, and those of the task list keep its subject.
  return [path, ...names.filter((name) => !/^(at|host|tenant)$/.test(name))].join(' ');
}

it.each(['admin', 'auditor', 'tenant'])(
  'follows every kind of link that the role %s is shown',
  async (role) => {
    const tenant = role === 'tenant' ? 'billing' : undefined;
    const { token } = await demo.admin.issueToken({ name: `an-${role}`, role, tenant });
    const page = await visit({ ...demo, token }, '/');
    const waiting = ['/', '/hosts/db3', ...(tenant ? [] : ['/hosts/hpc1'])];
    const seen = new Set(waiting.map(kindOf));
    for (let path; (path = waiting.shift());) {
      await page.goto(demo.url + path);
      await settled(page);
      expect([path, await textOf(page.getByRole('alert'))]).toEqual([path, '']);
      // A link to a form that does not exist would show the list of tasks.
      expect([path, await textOf(page.locator('h1'))]).not.toEqual([
        path,
        path.includes('do=') ? 'Administer' : 'Not found',
      ]);
      const hrefs = await page
        .locator('a[href^="/"]')
        .evaluateAll((all) => all.map((a) => a.getAttribute('href')!));
      for (const href of hrefs.filter((each) => !seen.has(kindOf(each)))) {
        if (!seen.has(kindOf(href))) waiting.push(href);
        seen.add(kindOf(href));
      }
    }
    expect(seen.size).toBeGreaterThan({ admin: 35, auditor: 10, tenant: 15 }[role]);
  },
  180_000,
);

it.each(WAYS.slice(0, 2))(
  'passes axe on every page, and fits the window, %s',
  async (_, options) => {
    const page = await visit(demo, '/', options);
    const [{ id, time }] = (await demo.admin.ask('incidents', {})).items;
    for (const [path, sign] of [
      [`/hosts/db3?at=${time}`, 'Workloads'],
      [`/hosts/db3/incidents/${id}`, 'In use'],
      ['/hosts/db3/advice', 'Apply all'],
      ['/incidents', 'Newest first'],
      ['/?search=post', 'Holds'],
      ['/hosts/hpc1?at=12', 'Short by'],
      ['/hosts/db1/tenants/acme/allocations/buffer-pool-3', 'spilled here'],
      ['/tenants', 'GiB-hours'],
      ['/tenants/search', 'with a peak'],
      ['/audit?host=db2', 'replica'],
      ['/what-if?host=db1&tenant=analytics&domainset=prefer:1', 'Differences'],
      ['/administer', 'Apply advice'],
      ['/administer?do=quota&host=db1&tenant=acme', 'Reservations'],
      ['/administer?do=rules&host=db3&tenant=billing', 'Pinned'],
    ]) {
      await go(page, path!);
      await shows(page.getByRole('main'), sign!);
      await isSound(page);
    }
  },
  180_000,
);

it('fits the longest names into a phone, and bills a tenant that was removed', async () => {
  const { url, admin } = await serve();
  const [host, tenant, allocation] = ['h', 't', 'w'].map((letter) => letter.padEnd(63, 'w'));
  await given(
    admin,
    register(host),
    admit(host, tenant),
    admit(host, 'gone'),
    allocate(host, tenant, '1GiB', { allocation, reason: 'w'.repeat(200) }),
    allocate(host, 'gone', '1MiB', { allocation }),
  );
  await given(admin, free(host, 'gone', allocation), {
    type: 'RemoveTenant',
    host,
    tenant: 'gone',
  });
  const page = await visit({ url, token: ADMIN_TOKEN }, '/', WAYS[1][1]);
  for (const path of [
    '/',
    `/hosts/${host}`,
    `/hosts/${host}/tenants/${tenant}/allocations/${allocation}`,
    `/tenants/${tenant}`,
    ...['trail', 'changes&from=0', 'verify'].map((view) => `/audit?host=${host}&view=${view}`),
    `/what-if?host=${host}&tenant=${tenant}&domainset=fixed:1`,
    `/administer?do=quota&host=${host}&tenant=${tenant}`,
    '/tenants',
  ]) {
    await page.goto(url + path);
    await settled(page);
    expect([path, await page.evaluate('document.documentElement.scrollWidth')]).toEqual([
      path,
      390,
    ]);
  }

  await shows(panel(page, 'Usage'), 'gone removed');
  await link(page, 'gone').click();
  await fill(page, { 'From: date': '2020-02-01', 'To: date': '2999-01-31' });
  await shows(
    panel(page, 'Usage'),
    /From 2020-02-01 00:00:00 UTC to .* not over.* with a peak of 1 MiB/,
  );
  expect(await page.getByRole('alert').count()).toBe(0);
}, 120_000);

it('answers an unknown address with a page', async () => {
  const page = await visit(demo, '/hots/db1');
  await shows(page.getByRole('main'), 'There is no page at this address');
  expect((await page.reload())!.status()).toBe(404);
});
