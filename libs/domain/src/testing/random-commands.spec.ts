import { decide } from '../host/decide/decide.js';
import { EVENT_TYPES } from '../host/evolve/evolve.js';
import { checkInvariants } from '../host/invariants.js';
import { unregisteredHost } from '../host/state.js';
import { randomCommands } from './random-commands.js';

describe('randomCommands', () => {
  it('gives the same history for the same seed, and another for another', () => {
    expect(randomCommands(1)).toEqual(randomCommands(1));
    expect(randomCommands(1)).not.toEqual(randomCommands(2));
    expect(randomCommands(1, { length: 37 })).toHaveLength(37);
  });

  it('is mostly accepted, and reaches every command, event and policy', () => {
    const seen = new Set<string>();
    const acceptedTypes = new Set<string>();
    let accepted = 0;
    for (let seed = 0; seed < 10; seed++) {
      let host = unregisteredHost('db1');
      for (const command of randomCommands(seed, { length: 300 })) {
        const { result, events, state } = decide(host, command);
        expect(checkInvariants(state)).toBeUndefined();
        if (result.ok) accepted++;
        if (result.ok) acceptedTypes.add(command.type);
        if (result.ok && result.served) seen.add('served');
        if (host.status === 'retired' && state.status === 'active') seen.add('registered again');
        for (const { type, data } of events) {
          seen.add(type);
          if (type === 'PagesAllocated') seen.add(data.layout.domainset.split(':')[0]!);
          if (type === 'PagesFreed' && !data.ended) seen.add('partial');
        }
        host = state;
      }
    }
    const policies = ['round-robin', 'first-touch', 'prefer', 'interleave'];
    const modern = [
      'HostConfigured',
      'LeaseRenewed',
      'WorkloadsAssigned',
      'AllocationResized',
      'MoveBegun',
      'MoveFinished',
      'WorkloadAttached',
      'GuardActed',
    ];
    const released = EVENT_TYPES.filter((type) => !modern.includes(type));
    const wanted = [...released, ...policies, 'served', 'partial', 'registered again'];
    expect([...seen].sort()).toEqual(wanted.sort());
    expect(acceptedTypes.size).toBe(18);
    expect(accepted / 3000).toBeGreaterThan(0.7);
  });
});
