// Times the built console on 1,000 hosts, and on one more that has a million events.
/* global document, KeyboardEvent, MutationObserver, performance, PointerEvent, requestAnimationFrame, setTimeout */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { chromium } from 'playwright-core';
import { findChromium } from '../test/console/chromium.js';

const [HOSTS, EVENTS, LIVE_ALLOCATIONS] = [1_000, 1_000_000, 200];
const TENANTS = ['acme', 'analytics', 'search', 'shop'];
const TOKEN = 'a-token-for-one-measurement';

function* commands() {
  const domains = [0, 1, 2, 3].map((id) => ({ id, size: '128GiB', minFree: '2GiB' }));
  for (let number = 0; number <= HOSTS; number++) {
    const host = `node${number}`;
    yield { type: 'RegisterHost', host, domains };
    for (const tenant of TENANTS) {
      yield { type: 'AdmitTenant', host, tenant, domainset: 'interleave:all' };
      yield { type: 'Allocate', host, tenant, size: `${1 + (number % 100)}GiB` };
    }
  }
  const job = (n) => ({ host: 'node0', tenant: TENANTS[n % 4], allocation: `job-${n}` });
  for (let n = 0; 2 * n < EVENTS + LIVE_ALLOCATIONS; n++) {
    yield { type: 'Allocate', ...job(n), size: `${1 + ((n * 7919) % 2000)}MiB` };
    if (n >= LIVE_ALLOCATIONS) yield { type: 'Free', ...job(n - LIVE_ALLOCATIONS) };
  }
}

function* lines() {
  for (const command of commands()) yield `${JSON.stringify(command)}\n`;
}

/** In the page: moves the pointer at every frame for five seconds, then steps with a key. */
async function scrub() {
  const slider = document.querySelector('[role=slider]');
  const { left, width } = slider.getBoundingClientRect();
  slider.hasPointerCapture = () => true;
  const [frames, pictures, steps] = [[performance.now()], [], []];
  let onPicture = () => pictures.push(performance.now());
  const changes = { characterData: true, childList: true, subtree: true };
  new MutationObserver(() => onPicture()).observe(document.querySelector('.summary'), changes);
  for (let done = 0; done < 1; done = (frames.at(-1) - frames[0]) / 5_000) {
    const clientX = left + width * (0.95 - 0.9 * done);
    slider.dispatchEvent(new PointerEvent('pointermove', { bubbles: true, clientX }));
    await new Promise(requestAnimationFrame);
    frames.push(performance.now());
  }
  await new Promise((resume) => setTimeout(resume, 2_000));
  while (steps.length < 40) {
    const start = performance.now();
    slider.dispatchEvent(
      new KeyboardEvent('keydown', { key: 'ArrowLeft', bubbles: true, cancelable: true }),
    );
    await new Promise((resume) => (onPicture = resume));
    steps.push(performance.now() - start);
  }
  const gaps = (times) => times.slice(1).map((time, index) => time - times[index]);
  return {
    'frame while dragging': gaps(frames),
    'picture while dragging': gaps(pictures),
    'step by key': steps,
  };
}

async function time(what, work) {
  const start = performance.now();
  await work();
  console.log(`${what}: ${Math.round(performance.now() - start)} ms`);
}

async function measure(page, url) {
  const open = async (path, sign) => {
    await page.goto(`${url}${path}`);
    await page.locator(sign).first().waitFor();
  };
  await time('first fleet page, with indexing', () => open(`/#token=${TOKEN}`, 'article'));
  await time('fleet page', () => open('/', 'article'));
  await time('search', async () => {
    await page.locator('[type=search]').fill('node777');
    await page.locator('article[aria-label=node777]').waitFor();
  });
  await time('first timeline, with indexing', () => open('/hosts/node0', '[role=slider]'));
  await time('host page', () => open('/hosts/node0', '[role=slider]'));
  await page.getByRole('button', { name: 'Events' }).click();
  await page.locator('.timeline [aria-busy=false]').waitFor();
  for (const [what, times] of Object.entries(await page.evaluate(scrub))) {
    const at = (share) =>
      Math.round(times.toSorted((a, b) => a - b)[Math.floor(times.length * share)]);
    console.log(`${what}: median ${at(0.5)} ms, 95th percentile ${at(0.95)} ms`);
  }
}

const folder = mkdtempSync(join(tmpdir(), 'domainset-console-'));
const env = {
  PATH: process.env.PATH,
  HOME: folder,
  DOMAINSET_STORE: join(folder, 'log.db'),
  DOMAINSET_ADMIN_TOKEN: TOKEN,
};
const domainset = (words, stdio) =>
  spawn(process.execPath, ['dist/cli.js', ...words.split(' ')], { env, stdio });

const batch = domainset('batch -', ['pipe', 'ignore', 'inherit']);
const [[status]] = await Promise.all([once(batch, 'exit'), pipeline(lines(), batch.stdin)]);
if (status !== 0) throw new Error(`Some commands were refused. The log is in ${folder}.`);

const browser = await chromium.launch({ executablePath: findChromium() });
const server = domainset('serve --port 0 --log-level warn', ['ignore', 'pipe', 'inherit']);
try {
  const [url] = /http:\S+/.exec(await once(server.stdout, 'data'));
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  page.setDefaultTimeout(600_000);
  await measure(page, url);
} finally {
  server.kill();
  await Promise.all([once(server, 'exit'), browser.close()]);
  rmSync(folder, { recursive: true });
}
