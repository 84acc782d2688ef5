import { randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import { type LocalService, openDomainset } from '@domainset/application';
import {
  type Picture,
  RECORDING,
  type RecordingEntry,
  type WorkloadPicture,
} from '@domainset/domain';
import { Random } from '../../libs/domain/src/testing/random.js';
import { Agent, DAY, HOUR, holding, pictureOf } from '../../test/recording/support.js';
import { inTurns, seconds } from '../support/measure.js';
import { duration, type Finding, number } from '../support/report.js';
import { scratchFile } from '../support/stores.js';

const START = Date.parse('2026-03-01T00:00:00Z');
const WORKLOADS = 200;
const MOMENTS = 50;
const HOSTS = 2_000;
const host = 'db1';

async function open(store: string, now: () => number, hosts: string[] = []): Promise<LocalService> {
  const service = await openDomainset({ store, environment: { now, newId: randomUUID } });
  const domains = [0, 1].map((id) => ({ id, size: '256GiB' }));
  await Promise.all(
    hosts.map((name) => service.execute({ type: 'RegisterHost', host: name, domains })),
  );
  return service;
}

/** A store with so many days of a made-up host, and by how much they grew its file. */
async function record(
  days: number,
  every: number,
  sample: () => Picture,
): Promise<{ path: string; bytes: number }> {
  const [path, agent] = [scratchFile('log.db'), new Agent(START)];
  await (await open(path, () => START, [host])).close();
  const before = statSync(path).size;
  const service = await open(path, () => agent.now);
  for (let hour = 0; hour < days * 24; hour++) {
    const entries = agent.watch(sample, HOUR, every);
    const receipt = await service.record({ host, entries });
    if (receipt.entries.stored !== entries.length) throw new Error(JSON.stringify(receipt));
  }
  await service.close();
  return { path, bytes: statSync(path).size - before };
}

/** Every workload wavers by a few MiB, and now and then one grows or shrinks. */
function steadyHost(changesPerSample: number): () => Picture {
  const random = new Random(1);
  const sizes = Array.from({ length: WORKLOADS }, () => random.between(20, 1_000));
  let due = 0;
  return () => {
    for (due += changesPerSample; due >= 1; due--)
      sizes[random.between(0, WORKLOADS - 1)] = random.between(20, 1_000);
    return pictureOf(
      ...sizes.map((size, at) =>
        holding(`unit:service-${at}.service`, size + random.between(0, 3)),
      ),
    );
  };
}

/** 1,000 containers a minute, which live for ten seconds, beside the steady workloads. */
function churningHost(): () => Picture {
  const steady = steadyHost(0);
  let started = 0;
  const container = (at: number): WorkloadPicture =>
    holding(`container:${String(at).padStart(64, 'f')}`, 10 + (at % 500));
  return () => {
    started += 84;
    return pictureOf(
      ...steady().workloads,
      ...Array.from({ length: 168 }, (_, at) => container(started + at)),
    );
  };
}

/** The mean over random moments. Nothing of a recording is cached, so one instance serves. */
async function travel(path: string, days: number, random: Random): Promise<number> {
  const service = await open(path, () => START + days * DAY * 1000);
  const total = await seconds(async () => {
    for (let moment = 0; moment < MOMENTS; moment++) {
      const at = new Date(START + random.between(0, days * DAY - HOUR) * 1000).toISOString();
      if (!(await service.ask('picture', { host, at })).picture)
        throw new Error(`No picture at ${at}`);
    }
  });
  await service.close();
  return total / MOMENTS;
}

/** The time for a heartbeat of every host, sent one after another or all at once. */
async function heartbeats(): Promise<Record<'apart' | 'together', number>> {
  const agent = new Agent(START);
  const hosts = Array.from({ length: HOSTS }, (_, at) => `host${at}`);
  const service = await open(scratchFile('log.db'), () => agent.now, hosts);
  const next = (): RecordingEntry[] => agent.watch(pictureOf(), RECORDING.heartbeatMs / 1000);
  const together = (entries: RecordingEntry[]): Promise<number> =>
    seconds(() => Promise.all(hosts.map((name) => service.record({ host: name, entries }))));
  await together(next());
  const apart = async (entries: RecordingEntry[]): Promise<void> => {
    for (const name of hosts) await service.record({ host: name, entries });
  };
  const times = await inTurns(3, {
    apart: () => seconds(() => apart(next())),
    together: () => together(next()),
  });
  await service.close();
  return times;
}

function bytesADay(work: string, bytes: number, limit: number): Finding {
  const megabytes = (each: number): string => `${number(each / 1e6)} MB`;
  return {
    work,
    figure: megabytes(bytes),
    baseline: `${megabytes(limit)} allowed`,
    ratio: bytes / limit,
    target: { atMost: 1 },
  };
}

export async function* recording(): AsyncGenerator<Finding> {
  const steady = await record(1, 5, steadyHost(5 / 600));
  yield bytesADay(
    `A day's recording of ${WORKLOADS} workloads, one changing every ten minutes`,
    steady.bytes,
    1e6,
  );

  const { apart, together } = await heartbeats();
  yield {
    work: `A heartbeat from each of ${number(HOSTS)} hosts at once`,
    figure: duration(together),
    baseline: `${duration(apart)} one at a time`,
    ratio: together / apart,
  };

  const churning = await record(1, 5, churningHost());
  yield bytesADay(
    "A day's recording, with 1,000 containers a minute",
    churning.bytes,
    RECORDING.bytesPerDay,
  );

  const [short, long] = [await record(3, 60, steadyHost(1)), await record(30, 60, steadyHost(1))];
  const random = new Random(1);
  const { near, far } = await inTurns(5, {
    near: () => travel(short.path, 3, random),
    far: () => travel(long.path, 30, random),
  });
  yield {
    work: 'Real use at a random moment of 30 days',
    figure: duration(far),
    baseline: `${duration(near)} of 3 days`,
    ratio: far / near,
    target: { atMost: 1.25 },
  };
}
