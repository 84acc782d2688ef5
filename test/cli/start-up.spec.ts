import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { CLI, scratchFolder } from '../support/cli.js';
import { ADMIN_TOKEN, serve } from '../support/server.js';

/** A copy of the command that has never run. */
function install() {
  const folder = scratchFolder();
  cpSync(dirname(CLI), folder, { recursive: true, filter: (file) => !file.includes('.v8') });
  symlinkSync(resolve(__dirname, '../../node_modules'), join(folder, 'node_modules'));
  const run = (args: string, flags: string[] = []) =>
    execFileSync(process.execPath, [...flags, join(folder, basename(CLI)), ...args.split(' ')], {
      encoding: 'utf8',
      stdio: 'pipe',
      env: { HOME: folder, DOMAINSET_TOKEN: ADMIN_TOKEN },
    });
  const caches = () =>
    readdirSync(folder)
      .filter((name) => name.includes('.v8'))
      .map((name) => join(folder, name));
  return { run, caches };
}

it('keeps what it compiled, and replaces only what V8 will not take', () => {
  const { run, caches } = install();
  const files = () => caches().map((cache) => statSync(cache).ino);
  const help = run('--help');
  const first = files();
  expect(first).not.toEqual([]);
  expect(run('--help')).toBe(help);
  expect(files()).toEqual(first);

  for (const cache of caches()) writeFileSync(cache, readFileSync(cache).subarray(0, 100));
  expect(run('--help')).toBe(help);
  for (const cache of caches()) expect(statSync(cache).size).toBeGreaterThan(100);
  expect(run('--help', ['--no-opt'])).toBe(help);
});

it('works where it may not write', () => {
  const { run, caches } = install();
  // Root, who often runs these tests, could write to a read-only folder.
  const permission = ['--permission', '--experimental-permission'].find((flag) =>
    process.allowedNodeEnvironmentFlags.has(flag),
  )!;
  expect(run('--help', [permission, '--allow-fs-read=*'])).toContain('Usage:');
  expect(caches()).toEqual([]);
});

it('loads Nest for a store, but not for help or a service', async () => {
  const { url } = await serve();
  const { run, caches } = install();
  const loaded = () =>
    caches()
      .map((cache) => readFileSync(cache.replace(/(?<=\.cjs).*/, ''), 'utf8'))
      .some((chunk) => chunk.includes('NestFactory'));
  run('--help');
  run(`--server ${url} host list`);
  expect(loaded()).toBe(false);
  run('host list');
  expect(loaded()).toBe(true);
});
