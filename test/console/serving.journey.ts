import { serve, type Served } from '../support/server.js';
import { shows, visit } from './browser.js';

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
