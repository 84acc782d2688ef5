import { pooledBytes } from '@domainset/domain';
import { Machine, Sampler } from '@domainset/machine';
import { scratchFolder } from '../support/cli.js';
import { type FakeDomain, FakeMachine } from '../support/fake-machine.js';

/** A machine, and a sampler that checks that each domain's parts add up in every picture. */
export function setUp(domains?: FakeDomain[]) {
  const machine = new FakeMachine(scratchFolder(), domains);
  let sampler: Sampler | undefined;
  const sample = (options = {}) => {
    const taken = (sampler ??= new Sampler(new Machine(machine.root))).sample(options);
    for (const domain of taken.picture.domains) {
      const held = taken.picture.workloads.map(({ bytes }) => bytes[domain.id] ?? 0);
      const { cache, kernel, unattributed, free } = domain;
      const parts = [...held, cache, pooledBytes(domain), kernel, unattributed, free];
      expect(Math.min(...parts)).toBeGreaterThanOrEqual(0);
      expect(parts.reduce((sum, part) => sum + part)).toBe(domain.bytes);
    }
    return taken;
  };
  /** One field of every workload, by name. */
  const each = (field: string, options = {}) =>
    Object.fromEntries(sample(options).picture.workloads.map((is) => [is.workload, is[field]]));
  return { machine, sample, each };
}
