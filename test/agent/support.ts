import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { Agent, AgentLog, LinuxKernel, Spool, TopologyWatch } from '@domainset/agent';
import { UnreachableError } from '@domainset/client';
import { Machine } from '@domainset/machine';
import { scratchFolder } from '../support/cli.js';
import { type FakeDomain, FakeMachine } from '../support/fake-machine.js';
import { openLedger, START } from '../support/ledger.js';

export const host = 'db1';

afterEach(() => jest.restoreAllMocks());

/** An agent on a folder that stands for a machine, with a real store and clocks that a test moves. */
export async function setUp(domains?: FakeDomain[]) {
  const machine = new FakeMachine(scratchFolder(), domains).write('dev/kmsg', '');
  const ledger = await openLedger();
  const clocks = { uptime: 1_000_000, offset: 0 };
  const began = { real: performance.now(), now: performance.now.bind(performance) };
  jest.spyOn(Date, 'now').mockImplementation(() => ledger.clock.now + clocks.offset);
  jest.spyOn(performance, 'now').mockImplementation(() => clocks.uptime + began.now() - began.real);
  const wait = (seconds: number) => {
    ledger.clock.now += seconds * 1000;
    clocks.uptime += seconds * 1000;
    began.real = began.now();
    machine.write('proc/uptime', `${clocks.uptime / 1000} 0`);
  };

  const link = { isUp: true };
  const through =
    (name) =>
    (...args) =>
      link.isUp
        ? ledger[name](...args)
        : Promise.reject(new UnreachableError('The store is away.'));
  const service = {
    ...ledger,
    ask: through('ask'),
    execute: through('execute'),
    record: through('record'),
  };
  const lines: string[] = [];
  const folder = join(scratchFolder(), 'spool');
  const start = (settings = {}) => {
    const [local, log] = [
      new Machine(machine.root, {}),
      new AgentLog((_, line) => lines.push(line)),
    ];
    const agent = new Agent(service, new LinuxKernel(local, log), log, {
      ...{ host, interval: 5, heartbeat: 900, threshold: '16MiB' },
      spool: new Spool(folder),
      topology: new TopologyWatch(local, log, { registers: true, ...settings }),
      ...settings,
    });
    /** Lets time go by, and then does what a running agent would. */
    const tick = async (seconds = 5) => {
      wait(seconds);
      if (link.isUp) await agent.pass();
      else agent['watcher'].look();
    };
    return { agent, tick };
  };
  const logKernel = (...messages: string[]) =>
    appendFileSync(
      join(machine.root, 'dev/kmsg'),
      messages.map((text) => `4,1,${(clocks.uptime + 2000) * 1000},-;${text}\n`).join(''),
    );
  const at = (seconds: number) => new Date(START + seconds * 1000).toISOString();
  return {
    ...{ machine, ledger, service, clocks, wait, link, lines, folder, start, logKernel, at },
    view: () => ledger.ask('host', { host }),
    picture: (seconds?: number) => ledger.ask('picture', { host, at: seconds && at(seconds) }),
    incidents: async () => (await ledger.ask('incidents', { host })).items,
    run: async (...commands) => {
      const answers = await ledger.run(commands.map((command) => ({ host, ...command })));
      expect(answers.filter(({ ok }) => !ok)).toEqual([]);
    },
  };
}
