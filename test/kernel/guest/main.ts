// Runs the files of a folder of checks, as root in the guest that ../guest.sh boots, and nowhere else.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { hostname } from 'node:os';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Check, type CheckFile, undoing } from './check.js';
import { start } from './system.js';

const FOLDER = new URL(`../${process.argv[2]}/`, import.meta.url);
const CHECK_TIMEOUT_MS = 600_000;
const tally = { passed: 0, failed: 0 };

const indent = (text: string) => text.trimEnd().replace(/^/gm, '     ');

async function fail(name: string, error: unknown, since: number) {
  tally.failed++;
  console.log(`FAIL ${name}\n${indent(`${(error as Error).stack ?? error}`)}`);
  const journal = `journalctl -q -n 15 -o short-monotonic --since @${Math.floor(since / 1000)}`;
  console.log(indent((await start(journal).finish()).stdout));
}

async function runCheck(name: string, check: Check) {
  const since = Date.now();
  const tooLong = async () => {
    await sleep(CHECK_TIMEOUT_MS);
    throw new Error(`It did not end in ${CHECK_TIMEOUT_MS / 1000} s.`);
  };
  try {
    const detail = await undoing(() => Promise.race([check(), tooLong()]));
    const seconds = `${Math.round((Date.now() - since) / 1000)} s`;
    console.log(`ok   ${name} (${[seconds, detail].filter(Boolean).join('; ')})`);
    tally.passed++;
  } catch (error) {
    await fail(name, error, since);
  }
}

async function runFile(file: string, only: RegExp) {
  const title = basename(file, '.js');
  const { setUp, checks }: CheckFile = await import(new URL(file, FOLDER).href);
  const picked = Object.entries(checks).filter(([name]) => only.test(`${title}: ${name}`));
  if (picked.length === 0) return;
  const since = Date.now();
  await undoing(async () => {
    await setUp?.();
    for (const [name, check] of picked) await runCheck(`${title}: ${name}`, check);
  }).catch((error) => fail(`${title}: setting up or tidying`, error, since));
}

assert.equal(hostname(), 'guest', 'This is not the guest.');
const only = new RegExp(process.argv[3] ?? '');
for (const file of fs.readdirSync(FOLDER).sort()) await runFile(file, only);
if (tally.passed + tally.failed === 0) console.log(`No check matches ${only}.`);
console.log(`${tally.passed} passed, ${tally.failed} failed`);
process.exit(tally.failed === 0 && tally.passed > 0 ? 0 : 1);
