// Uses an installed command: the demo, then the service with its console and its API page.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';

const [command] = process.argv.slice(2);
const run = (...args) => execFileSync(command, args, { encoding: 'utf8' });

assert.match(run('demo', '--into', 'demo.db'), /stranded/);
assert.equal(JSON.parse(run('--store', 'demo.db', 'verify', '--json')).intact, true);

const token = 'a-token-for-the-install-test';
const server = spawn(command, ['--store', 'demo.db', 'serve', '--port', '0'], {
  env: { ...process.env, DOMAINSET_ADMIN_TOKEN: token },
  stdio: ['ignore', 'pipe', 'ignore'],
});
const ended = once(server, 'exit');
try {
  let url;
  for await (const line of createInterface(server.stdout)) {
    if ((url = /http:\/\/127\.0\.0\.1:\d+/.exec(line)?.[0])) break;
  }
  const get = async (path) => {
    const response = await fetch(url + path, { headers: { authorization: `Bearer ${token}` } });
    assert.equal(response.status, 200, path);
    return response.text();
  };
  assert.match(await get('/v1/occupancy?host=db1'), /"tenant":"acme"/);
  for (const page of ['/', '/docs']) {
    const assets = [...(await get(page)).matchAll(/"(\/[^"]+\.(?:js|css))"/g)];
    assert.ok(assets.length >= 2, `${page} loads a script and a style sheet`);
    for (const [, asset] of assets) assert.doesNotMatch(await get(asset), /^<!doctype/i);
  }
} finally {
  server.kill();
}
assert.deepEqual(await ended, [0, null]);
