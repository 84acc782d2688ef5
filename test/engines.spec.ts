import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { subset } from 'semver';

interface Locked {
  engines?: { node?: string };
  optional?: boolean;
}

const read = (file: string) => JSON.parse(readFileSync(resolve(__dirname, '..', file), 'utf8'));

// npm warns of each one that does not. Choose an older version, under "overrides" if need be.
it('depends only on packages that accept every Node.js that it does', () => {
  const supported = read('package.json').engines.node;
  const stricter = Object.entries<Locked>(read('package-lock.json').packages)
    .filter(([, { engines, optional }]) => !optional && !subset(supported, engines?.node ?? '*'))
    .map(([path, { engines }]) => `${path} needs ${engines?.node}`);
  expect(stricter).toEqual([]);
});
