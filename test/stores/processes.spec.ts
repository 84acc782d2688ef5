import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, readdirSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { freshStorePath, KurrentStandIn, STORE_KINDS } from '../support/kurrentdb/index.js';
import { startProcess } from './processes.js';
import { all, open, records, until } from './support.js';

const CLEAN_EXIT = { status: 0, errors: '' };
const NOBODY = 65_534;

/** The hash that each append of three records shares, in order. Fails if one is not whole. */
async function appendsIn(address: string) {
  const log = await all((await open(address)).read('db1'));
  const appends = [...new Set(log.map((record) => record.hash))];
  expect(log.map((record) => record.hash)).toEqual(appends.flatMap((hash) => [hash, hash, hash]));
  return appends;
}

describe.each(STORE_KINDS)('processes on $name', ({ freshAddress }) => {
  it('start on a new store at the same moment, race for a stream, and all succeed', async () => {
    const address = await freshAddress();
    const writers = await Promise.all(
      [1, 2, 3, 4].map(() => startProcess(['write', address, '10'])),
    );
    const acknowledged = (await Promise.all(writers.map((writer) => writer.resume()))).flat();
    for (const writer of writers) expect(await writer.exit()).toEqual(CLEAN_EXIT);
    expect(acknowledged).toHaveLength(40);
    expect((await appendsIn(address)).toSorted()).toEqual(acknowledged.toSorted());
  });

  it('lose nothing acknowledged when killed', async () => {
    const address = await freshAddress();
    const writer = await startProcess(['write', address]);
    const acknowledged = await writer.resume(20);
    writer.child.kill('SIGKILL');
    acknowledged.push(...(await writer.output()));
    expect((await appendsIn(address)).slice(0, acknowledged.length)).toEqual(acknowledged);
  });
});

describe('a process on SQLite', () => {
  const onLinux = process.platform === 'linux' ? it : it.skip;

  onLinux('says when the file cannot grow, and goes on once it can', async () => {
    const path = freshStorePath();
    const writer = await startProcess(['write-until-refused', path]);
    const limit = (size: string) =>
      execFileSync('prlimit', [`--pid=${writer.child.pid}`, `--fsize=${size}:`]);
    limit('500000');
    const acknowledged = await writer.resume();
    expect(acknowledged.pop()).toMatch(/^StoreError: .*disk may be full.*Free some space/);
    limit('unlimited');
    acknowledged.push(...(await writer.resume()));
    expect(await appendsIn(path)).toEqual(acknowledged);
  });

  it('says when the file is read-only, and goes on once it is not', async () => {
    const path = freshStorePath();
    const folder = dirname(path);
    const first = await open(path);
    await first.append(records('db2', 0));
    await first.close();
    const root = process.getuid!() === 0;
    if (root) {
      chmodSync(dirname(folder), 0o755);
      for (const owned of [folder, path]) chownSync(owned, NOBODY, NOBODY);
    }
    chmodSync(path, 0o444);
    const env: Record<string, string> = root ? { STORE_PROCESS_UID: String(NOBODY) } : {};
    const writer = await startProcess(['write-until-refused', path], env);
    expect(await writer.resume()).toEqual([
      expect.stringMatching(/^StoreError: .*read-only.*Allow/),
    ]);
    for (const name of readdirSync(folder)) chmodSync(join(folder, name), 0o644);
    const acknowledged = await writer.resume();
    expect(await appendsIn(path)).toEqual(acknowledged);
  });
});

describe('a process on the KurrentDB stand-in', () => {
  let server: KurrentStandIn;

  beforeEach(async () => {
    server = await KurrentStandIn.start();
  });
  afterEach(() => server.stop());

  it('survives a connection that breaks under a burst of appends', async () => {
    server.loseNextAcknowledgement();
    const writer = await startProcess(['burst', server.address, '200']);
    expect(await writer.resume()).toEqual([]);
    expect(await writer.exit()).toEqual(CLEAN_EXIT);
    expect(server.log.events).toHaveLength(200);
  });

  it('exits after closing a store that it was following', async () => {
    const follower = await startProcess(['close-while-following', server.address]);
    await follower.resume();
    await until(() => server.subscribers === 1);
    expect(await follower.resume()).toEqual([]);
    expect(await follower.exit()).toEqual(CLEAN_EXIT);
  });

  it('exits after giving up on a silent server', async () => {
    server.silent = true;
    const writer = await startProcess(['write', `${server.address}&defaultDeadline=300`]);
    expect(await writer.resume()).toEqual([expect.stringMatching(/no answer in 300 ms/)]);
    expect(await writer.exit()).toEqual(CLEAN_EXIT);
  });

  it('exits after giving up on a port that accepts and never speaks', async () => {
    const mute = createServer((socket) => socket.resume().on('error', () => undefined)).unref();
    await new Promise<void>((listening) => mute.listen(0, '127.0.0.1', listening));
    const { port } = mute.address() as AddressInfo;
    const address = `kurrentdb://127.0.0.1:${port}?tls=false&defaultDeadline=300`;
    const writer = await startProcess(['write', address]);
    expect(await writer.resume()).toEqual([expect.stringMatching(/no answer in 300 ms/)]);
    expect(await writer.exit()).toEqual(CLEAN_EXIT);
    mute.close();
  });

  it("keeps the password out of the client's warnings and debug output", async () => {
    const address = server.address.replace('kurrentdb://', 'esdb://ops:hunter2@');
    const writer = await startProcess(['write', address, '1'], { DEBUG: '*' });
    await writer.resume();
    const { status, errors } = await writer.exit();
    expect(status).toBe(0);
    expect(errors).toContain('kdb:command');
    expect(errors).not.toMatch(/hunter2|deprecated/);
  });
});
