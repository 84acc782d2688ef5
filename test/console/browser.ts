import { readFileSync } from 'node:fs';
import {
  type Browser,
  type BrowserContextOptions,
  chromium,
  type Locator,
  type Page,
} from 'playwright-core';
import { createClient } from '@domainset/client';
import { Cli, eventually } from '../support/cli.js';
import { findChromium } from './chromium.js';

const AXE = readFileSync(require.resolve('axe-core/axe.min.js'), 'utf8');
const TIMEOUT_MS = 30_000;

let browser: Browser;
let problems: string[] = [];

beforeAll(async () => {
  browser = await chromium.launch({ executablePath: findChromium() });
});

// Every test also checks that no script failed and that nothing broke the content security policy.
afterEach(async () => {
  await Promise.all(browser.contexts().map((context) => context.close()));
  const found = problems;
  problems = [];
  expect(found).toEqual([]);
});

afterAll(() => browser?.close());

/** A real `domainset demo --serve`. */
export async function serveDemo() {
  const { output } = new Cli().start('demo --serve --port 0');
  const [, url, token] = await eventually(() => /(http:\S+)\/#token=(\S+)\n/.exec(output.stdout));
  return { url: url!, token: token!, admin: createClient({ url: url!, token }) };
}

export type Demo = Awaited<ReturnType<typeof serveDemo>>;

/** Opens a page in a browser of its own, signed in if there is a token. */
export async function visit(
  { url, token }: { url: string; token?: string },
  path: string,
  options: BrowserContextOptions = {},
) {
  const context = await browser.newContext({
    viewport: { width: 1440, height: 900 },
    timezoneId: 'UTC',
    ...options,
  });
  context.setDefaultTimeout(TIMEOUT_MS);
  const page = await context.newPage();
  page.on('pageerror', (error) => problems.push(String(error)));
  page.on('console', (message) => {
    const isRefusal = /^Failed to load resource/.test(message.text());
    if (message.type() === 'error' && !isRefusal) problems.push(message.text());
  });
  page.on('request', (request) => {
    const address = request.url();
    if (!address.startsWith(url) || (token && address.includes(token))) problems.push(address);
  });
  await page.goto(`${url}${path}${token === undefined ? '' : `#token=${token}`}`);
  return page;
}

export const panel = (page: Page, name: string) => page.getByRole('region', { name, exact: true });
export const domain = (page: Page, id: number) =>
  page.getByRole('listitem', { name: `Domain ${id}` });
export const button = (page: Page, name: string | RegExp) =>
  page.getByRole('button', { name, exact: true });
export const link = (within: Page | Locator, name: string | RegExp) =>
  within.getByRole('link', { name, exact: true });
export const field = (within: Page | Locator, name: string) =>
  within.getByLabel(name, { exact: true });

export async function textOf(locator: Locator) {
  return (await locator.allInnerTexts()).join(' ').replace(/\s+/g, ' ');
}

/** Waits for some text, and if it never comes, fails with what was there instead. */
export async function shows(locator: Locator, wanted: string | RegExp) {
  const has = (text: string) =>
    typeof wanted === 'string' ? text.includes(wanted) : wanted.test(text);
  await eventually(async () => has(await textOf(locator)), TIMEOUT_MS).catch(async () => {
    expect(await textOf(locator)).toMatch(wanted);
  });
}

export async function settled(page: Page) {
  await page.locator('h1').waitFor();
  await eventually(async () => (await page.locator('.loading, [aria-busy=true]').count()) === 0);
}

export async function violations(page: Page) {
  if (!(await page.evaluate(`"axe" in window`))) await page.evaluate(AXE);
  const found = await page.evaluate<
    { id: string; nodes: { html: string; failureSummary: string }[] }[]
  >(`axe.run({ resultTypes: ['violations'] }).then((results) => results.violations)`);
  return found.map(({ id, nodes }) => `${id}: ${nodes[0]!.html} ${nodes[0]!.failureSummary}`);
}

/** The window is wide enough for the page, and axe finds nothing. */
export async function isSound(page: Page) {
  await settled(page);
  const excess = await page.evaluate('document.documentElement.scrollWidth > innerWidth');
  expect([page.url(), excess, await violations(page)]).toEqual([page.url(), false, []]);
}

/** Reaches a control with the Tab key, and presses Enter on it. */
export async function byKeyboard(target: Locator) {
  await target.waitFor();
  for (let presses = 0; !(await target.evaluate((each) => each.matches(':focus'))); presses++) {
    expect(presses).toBeLessThan(150);
    await target.page().keyboard.press('Tab');
  }
  await target.page().keyboard.press('Enter');
}

/** Each way to use the console: the browser's options, and how a control is pressed. */
export const WAYS = [
  ['with a mouse', {}, (target: Locator) => target.click()],
  [
    'on a phone',
    { viewport: { width: 390, height: 844 }, hasTouch: true, colorScheme: 'dark' },
    (target: Locator) => target.tap(),
  ],
  ['by keyboard', {}, byKeyboard],
] as const;

export async function fill(within: Page | Locator, values: Record<string, string>) {
  for (const [name, value] of Object.entries(values)) await field(within, name).fill(value);
}

/** Navigates without a page load, as a link in the console does. */
export async function go(page: Page, path: string) {
  await page.evaluate(`history.pushState(null, '', ${JSON.stringify(path)})`);
}

/** `page.route`, which on an open page takes hold only some time after it returns. */
export async function intercept(page: Page, ...rule: Parameters<Page['route']>) {
  await page.route(...rule);
  await page.route('**/is-intercepted', (route) => route.fulfill({ status: 204 }));
  await eventually(() => page.evaluate(`fetch('/is-intercepted').then(({ ok }) => ok)`));
}
