import { randomUUID } from 'node:crypto';
import { openDomainset } from '@domainset/application';
import { orThrow } from '@domainset/domain';
import { Random } from '../../libs/domain/src/testing/random.js';
import { Agent, DAY, HOUR, holding, pictureOf } from '../../test/recording/support.js';
import { KurrentStandIn } from '../../test/support/kurrentdb/stand-in.js';
import { inTurns } from '../support/measure.js';
import { CLI, runNode } from '../support/processes.js';
import { duration, type Finding, number } from '../support/report.js';
import { scratchFile } from '../support/stores.js';

const START = Date.parse('2026-03-01T00:00:00Z');

interface Fleet {
  readonly hosts: number;
  readonly days: number;
  /** How many workloads change in each minute, which sets the size of an entry. */
  readonly changing: number;
}

const FLEETS: Record<string, Fleet> = {
  quiet: { hosts: 12, days: 5, changing: 0 },
  busy: { hosts: 3, days: 4, changing: 50 },
};

async function record(store: string, { hosts, days, changing }: Fleet): Promise<void> {
  const random = new Random(1);
  let agent = new Agent(START);
  const environment = { now: (): number => agent.now, newId: randomUUID };
  const service = await openDomainset({ store, cache: scratchFile('cache.db'), environment });
  const workloads = Array.from({ length: changing }, (_, at) => `unit:service-${at}.service`);
  const sample = (): ReturnType<typeof pictureOf> =>
    pictureOf(...workloads.map((name) => holding(name, random.between(20, 1_000))));
  for (let index = 0; index < hosts; index++) {
    const host = `db${index}`;
    agent = new Agent(START);
    const domains = [0, 1].map((id) => ({ id, size: '256GiB' }));
    orThrow(await service.execute({ type: 'RegisterHost', host, domains }));
    for (let passed = 0; passed < days * DAY; passed += HOUR)
      await service.record({ host, entries: agent.watch(sample, HOUR, 60) });
  }
  await service.close();
}

/** Whole processes against the stand-in, which runs in this one. */
export async function* kurrentdb(): AsyncGenerator<Finding> {
  for (const [kind, fleet] of Object.entries(FLEETS)) {
    const server = await KurrentStandIn.start();
    await record(server.address, fleet);
    const entries = server.log.events.filter(({ stream }) => stream.endsWith('/pictures'));
    const streams = new Set(entries.map(({ stream }) => stream));
    const run = async (...args: string[]): Promise<number> => (await runNode(args)).seconds;
    const command = [CLI, '--store', server.address, '--cache', scratchFile('cache.db')];
    const { client, ...ours } = await inTurns(3, {
      client: () =>
        run('bench/baselines/read-streams.js', server.address, `${entries.length}`, ...streams),
      backup: () => run(...command, 'backup', scratchFile('backup.jsonl')),
      verify: () => run(...command, 'verify'),
    });
    server.stop();
    for (const [verb, seconds] of Object.entries(ours)) {
      yield {
        work: `\`${verb}\` of ${number(entries.length)} entries of ${kind} hosts, on the stand-in`,
        figure: duration(seconds),
        baseline: `${duration(client)} for the client's \`readStream\``,
        ratio: seconds / client,
        target: { atMost: 1.5 },
      };
    }
  }
}
