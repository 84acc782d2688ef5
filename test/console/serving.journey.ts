import { admit, given, register } from '../service/support.js';
import { openLedger } from '../support/ledger.js';
import { ADMIN_TOKEN, serve, type Served } from '../support/server.js';
import { appendForeign } from '../writes/support.js';
import { settled, shows, visit } from './browser.js';

let server: Served;

beforeAll(async () => {
  server = await serve();
});

it('serves each page under a strict content policy, and nothing outside its files', async () => {
  const { url } = server;
  const response = await fetch(`${url}/hosts/db.1/tenants/acme/allocations/pool?at=3`);
  const policy = response.headers.get('content-security-policy');
  expect(policy).toMatch(/^default-src 'none'; script-src 'self'; style-src 'self';/);
  expect(policy).not.toMatch(/unsafe|data:|http|\*/);
  expect(response.headers.get('cache-control')).toBe('no-cache');

  const [, script] = /src="(\S+)"/.exec(await response.text())!;
  expect((await fetch(url + script)).headers.get('cache-control')).toContain('immutable');
  for (const path of ['/assets/none.js', '/assets/', '/assets/..%2f..%2fcli.js', '/v1/none']) {
    expect(`${path} ${(await fetch(url + path)).status}`).toMatch(/ 40[034]$/);
  }
});

it('serves a page that shows the API, with nothing from outside', async () => {
  const page = await visit({ url: server.url }, '/docs');
  await page.getByText('Show a host', { exact: true }).click();
  await shows(page.locator('main'), 'The name of the host.');
});

it('says so on a page that leaves a damaged host out, and on no other', async () => {
  const ledger = await openLedger();
  await given(ledger, register('db1'), register('db2'), admit('db2', 'acme'));
  await appendForeign(ledger.store, 'db1', {}, 'another hash');
  const { url } = await serve({ store: ledger.address });
  const page = await visit({ url, token: ADMIN_TOKEN }, '/');
  await shows(page.getByRole('alert'), /incomplete or in doubt.*db1 is damaged at revision 1/);
  await page.getByRole('main').getByRole('link', { name: 'db2' }).first().click();
  await shows(page.locator('h1'), 'db2');
  await settled(page);
  expect(await page.getByRole('alert').count()).toBe(0);
});
