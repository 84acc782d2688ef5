import { domainsFor, updatedDomains } from './restate.js';
import { CAPABILITIES, MEMINFO, POOL_LISTING, topologyOf } from './testing/samples.js';

const HOST = {
  pageSize: 4096,
  domains: [
    {
      id: 0,
      pages: 9,
      minFree: 2,
      cpus: [4, 5],
      distances: [10, 30],
      hugePages: [{ size: 2 ** 30, count: 1 }],
      systemReserve: 3,
      devices: ['eth0'],
    },
    { id: 2, pages: 9, minFree: 0, cpus: [], distances: [30, 10] },
  ],
};
const KEPT = { id: 0, size: '4GiB', minFree: '2pages', systemReserve: '3pages', devices: ['eth0'] };

it.each([
  [MEMINFO, { ...KEPT, cpus: '4-5', distances: [10, 30], hugePages: { '1GiB': 1, '2MiB': 4 } }],
  [CAPABILITIES, { ...KEPT, cpus: '0-1', distances: [10, 21], hugePages: { '512MiB': 4 } }],
  ['- {id: 0, size: 4GiB}', { id: 0, size: '4GiB' }],
])(
  'keeps what a tool does not show, and nothing that a file leaves out (%#)',
  async (text, first) => {
    expect(updatedDomains(await topologyOf(text), HOST)[0]).toEqual(first);
  },
);

it("drops the pools whose pages are no larger than the host's", async () => {
  const [first] = domainsFor(await topologyOf(MEMINFO + POOL_LISTING), 2 ** 21);
  expect(first?.hugePages).toEqual({ '1GiB': 1 });
});
