import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Machine } from './machine.js';
import { Subtree } from './subtree.js';

const folder = mkdtempSync(join(tmpdir(), 'domainset-machine-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** A stand-in: plain files under a root of their own. */
function machineWith(files, environment = {}) {
  const root = mkdtempSync(join(folder, 'root-'));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  return new Machine(root, environment);
}

const named = { 'proc/sys/kernel/hostname': 'DB1.example.com\n' };

test.each([
  [named, {}, ['db1', 'db1.example.com'], ['db', 'db1.example', 'db10']],
  [{ ...named, 'etc/domainset/host': '\uFEFFdb2\r\n\r\n' }, {}, ['db2'], ['db1']],
  [{ ...named, 'etc/domainset/host': 'db2' }, { DOMAINSET_THIS_HOST: 'db3' }, ['db3'], ['db2']],
])('a machine with %j and %j is %j', (files, environment, is, isNot) => {
  const machine = machineWith(files, environment);
  expect([...is, ...isNot].filter((host) => !machine.checkIs(host))).toEqual(is);
});

test.each([
  [{}, /There is no cgroup .*domainset to keep/],
  [{ tasks: '' }, /not a cgroup of version 2/],
  [{ 'cgroup.controllers': 'cpuset memory' }, /is the root cgroup/],
  [{ 'cgroup.controllers': 'cpu', 'cgroup.type': 'domain' }, /Write "\+cpuset \+memory" to/],
])('a subtree with %j is refused', (files, message) => {
  const inPlace = Object.entries(files).map(([name, text]) => [
    `sys/fs/cgroup/domainset/${name}`,
    text,
  ]);
  const subtree = Subtree.locate(machineWith(Object.fromEntries(inPlace)));
  expect(subtree.check()?.message).toMatch(message);
});
