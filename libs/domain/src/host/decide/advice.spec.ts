import { domainsetOf } from '../../domainset/notation.js';
import { admit, allocate, assign, register, tenant } from '../../testing/commands.js';
import { given, randomCommands, type Scenario, type TestCommand } from '../../testing/index.js';
import type { Denial } from '../events.js';
import { type Host, unregisteredHost } from '../state.js';
import { type Allocate, type Command, decide } from './decide.js';

const messageOf = (scenario: Scenario, command: TestCommand) => {
  const { result } = scenario.when(command);
  return result.ok ? undefined : result.message;
};

describe('a denial', () => {
  const host = given(register(256, 512, 256));
  const wait = true;

  it('says what is short, where, by how much, and what would fit', () => {
    expect(messageOf(host.and(admit('fixed:0')), allocate(512))).toBe(
      'acme cannot get 2 MiB on db1: round-robin:0 has room for 1 MiB (domain 0: 1 MiB), 1 MiB short. ' +
        "It would fit under prefer:0/0-1, which needs the tenant's partition widened.",
    );
    expect(messageOf(host.and(admit('rr', { limit: '3MiB' }), allocate(512)), allocate(512))).toBe(
      'acme cannot get 2 MiB on db1: its limit is 3 MiB and it holds 2 MiB, 1 MiB short. ' +
        'Ask for at most 1 MiB, or raise the limit.',
    );
  });

  it("names the thread whose domainset it was, and tries the tenant's own domains first", () => {
    const pinned = host.and(admit('0,2'), assign('0', { thread: 'main' }));
    expect(messageOf(pinned, allocate(512))).toMatch(
      /set on thread main,.* under prefer:0\/0,2\.$/,
    );
  });

  it('advises waiting only if that could help', () => {
    const half = host.and(admit('rr'), allocate(512));
    expect(messageOf(half, allocate(1024))).toMatch(/Ask for at most 2 MiB, or wait for room\.$/);
    expect(messageOf(half, allocate(1025))).toMatch(/Ask for at most 2 MiB\.$/);
    expect(messageOf(half, allocate(1025, { wait }))).toMatch(/can never.*can hold only 4 MiB/);
  });

  it('advises freeing only if that could help', () => {
    expect(messageOf(host.and(admit('rr', { limit: '0B' })), allocate(1))).toMatch(
      /short\. Raise the limit\.$/,
    );
    const spent = host.and(admit('rr', { limit: '1MiB' }), allocate(256));
    expect(messageOf(spent, allocate(1))).toMatch(/Free some, or raise the limit\.$/);
    const barred = given(register(8), admit(), {
      type: 'SetQuota',
      tenant,
      domainLimits: { 0: '0B' },
    });
    expect(messageOf(barred, allocate(1, { wait }))).toMatch(
      /now\. Raise its limit on domain 0\.$/,
    );
  });

  it('stays short on a host of many domains', () => {
    const many = given(register(...Array<number>(100).fill(1)), admit());
    expect(messageOf(many, allocate(101))).toContain('domain 7: 4 KiB, and 92 more)');
  });

  it('gives advice that works when followed, in random histories', () => {
    const followed = { atMost: 0, suggestion: 0, wait: 0 };
    for (let seed = 0; seed < 30; seed++) {
      let state = unregisteredHost('db1');
      for (const command of randomCommands(seed)) {
        const { result, events, state: next } = decide(state, command);
        const [event] = events;
        if (!result.ok && command.type === 'Allocate' && event?.type === 'AllocationDenied') {
          const denial = event.data;
          const retry = (change: Partial<Allocate>, on = state) =>
            decide(on, { ...command, ...change }).result;
          const size = /at most ([\d.]+ \w+)/.exec(result.message)?.[1];
          if (size !== undefined) {
            followed.atMost++;
            expect(retry({ size })).toMatchObject(
              denial.never ? { ok: true } : { status: 'granted' },
            );
            expect(retry({ size: `${denial.available + 1}pages` }).ok).toBe(false);
          }
          if (result.message.includes('wait for room')) {
            followed.wait++;
            expect(retry({ wait: true })).toMatchObject({ status: 'queued' });
          }
          // A wider domainset serves the tenant's older waiters first, which may take the room.
          if (denial.suggestion && state.tenants.get(denial.tenant)?.waiters.size === 0) {
            followed.suggestion++;
            expect(retry({}, withSuggestion(state, denial))).toMatchObject({ status: 'granted' });
          }
        }
        state = next;
      }
    }
    expect(Math.min(...Object.values(followed))).toBeGreaterThan(10);
  });
});

function withSuggestion(host: Host, denial: Denial): Host {
  const { tenant, source, suggestion } = denial;
  const { domainset, widens } = suggestion!;
  const base = { type: 'AssignPolicy', host: host.name, tenant } as const;
  const partition = [...host.tenants.get(tenant)!.domainset.mask, ...domainsetOf(domainset).mask];
  const commands: Command[] =
    source === 'tenant'
      ? [{ ...base, domainset }]
      : [
          ...(widens ? [{ ...base, domainset: partition.join() }] : []),
          { ...base, [source]: denial[source], domainset },
        ];
  return commands.reduce((state, command) => decide(state, command).state, host);
}
