import { Cli } from '../support/cli.js';

export const GIB = 262_144;

export const numactl = (first = 131_072, second = 131_072) => `available: 2 nodes (0-1)
node 0 cpus: 0 1 2 3
node 0 size: ${first} MB
node 0 free: 100000 MB
node 1 cpus: 4 5 6 7
node 1 size: ${second} MB
node 1 free: 100000 MB
node distances:
node   0   1
  0:  10  21
  1:  21  10
`;

export const REGISTER = {
  type: 'RegisterHost',
  host: 'db1',
  domains: [
    { id: 0, size: '128GiB', cpus: '0-3' },
    { id: 1, size: '128GiB', cpus: '4-7' },
  ],
};

export const ADMIT = { type: 'AdmitTenant', host: 'db1', tenant: 'acme', domainset: 'il:0-1' };

export const allocate = (size, more = {}) => ({
  type: 'Allocate',
  host: 'db1',
  tenant: 'acme',
  size,
  ...more,
});

/** A store with the host db1, the tenant acme, and whatever else is given. */
export async function withDb1(...commands: object[]) {
  const cli = new Cli();
  const results = await cli.batch([REGISTER, ADMIT, ...commands]);
  expect(results.filter(({ ok }) => ok)).toHaveLength(commands.length + 2);
  return cli;
}
