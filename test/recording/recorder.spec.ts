import {
  abridged,
  afterLoss,
  applyChanges,
  balanced,
  footageOf,
  framesOf,
  heldOn,
  jsonBytes,
  type Picture,
  RECORDING,
  type RecordingEntry,
} from '@domainset/domain';
import { Random } from '../../libs/domain/src/testing/random.js';
import { Agent, DAY, holding, HOUR, MIB, pictureOf } from './support.js';

const many = (count: number, mebibytes: (at: number) => number, first = 0) =>
  Array.from({ length: count }, (_, at) =>
    holding(`container:c${first + at}`, mebibytes(at), { tenant: `t${at % 3}` }),
  );
const bytesOf = (entries: RecordingEntry[]) =>
  entries.reduce((sum, entry) => sum + jsonBytes(entry) + RECORDING.overheadBytes, 0);
const read = (picture: Picture | undefined, entry: RecordingEntry) =>
  entry.type === 'PictureTaken' ? entry.picture : applyChanges(picture!, [entry.change]);

describe('a recorder', () => {
  it('writes only heartbeats while nothing passes a threshold', () => {
    const agent = new Agent(0);
    agent.sample(pictureOf(holding('unit:a', 100)));
    agent.wait(10);
    expect(agent.watch(pictureOf(holding('unit:a', 103)), 240)).toMatchObject([
      { change: {} },
      { change: {} },
    ]);
    const [entry] = agent.sample(pictureOf(holding('unit:a', 105)));
    expect(entry).toHaveProperty('change', { workloads: [holding('unit:a', 105)] });
  });

  it('leaves a reader close to the truth, with parts that add up, however workloads wander', () => {
    const random = new Random(1);
    const agent = new Agent(0);
    const sizes = Array.from({ length: 40 }, () => random.between(10, 4000));
    let written: Picture | undefined;
    for (let step = 0; step < 400; step++) {
      sizes.forEach((size, at) => (sizes[at] = Math.max(1, size + random.between(0, 5) - 2)));
      const truth = pictureOf(...many(random.between(39, 40), (at) => sizes[at]!));
      written = agent.watch(truth, 5, 5).reduce(read, written)!;
      const { domains, workloads } = balanced(written);
      const errors = truth.workloads.map(({ bytes }, at) => {
        const shown = workloads[at]!.bytes[0]!;
        return Math.abs(shown - bytes[0]!) / Math.max(4 * MIB, shown * 0.02);
      });
      expect([workloads.length, Math.max(...errors) <= 1]).toEqual([errors.length, true]);
      const { bytes, cache, kernel, unattributed, free } = domains[0]!;
      expect(heldOn(workloads, 0) + cache + kernel + unattributed + free).toBe(bytes);
    }
  });

  it('writes small differences that add up to a large one', () => {
    const agent = new Agent(0);
    agent.watch(pictureOf(...many(500, () => 10)), 5, 5);
    expect(agent.sample(pictureOf(...many(500, () => 13)))).toHaveProperty(
      '0.change.workloads.length',
      500,
    );
  });

  it('grows coarse under churn, keeps to its rate with every byte counted, and recovers', () => {
    const agent = new Agent(0);
    let first = 0;
    const churning = () => pictureOf(...many(100, (at) => 10 + at, (first += 83)));
    // The first hour spends the allowance that was saved up.
    agent.watch(churning, 1.25 * HOUR, 5);
    const entries = agent.watch(churning, HOUR / 4, 5);
    expect(bytesOf(entries) * 96).toBeLessThan(RECORDING.bytesPerDay);
    expect(entries.filter((entry) => 'gap' in entry)).toEqual([]);
    const { picture } = agent.recorder.written!;
    expect(picture.notes).toEqual([expect.stringContaining('only the 16 largest')]);
    expect(heldOn(picture.workloads, 0)).toBe(heldOn(churning().workloads, 0));

    const calm = pictureOf(...many(20, () => 10));
    agent.watch(calm, DAY / 4, 60);
    expect(agent.recorder.written!.picture).toEqual(calm);
  });

  it('waits out a clock that was set back a little, and starts afresh after a loss', () => {
    const agent = new Agent(1e9);
    const picture = pictureOf();
    agent.watch(picture, 10);
    agent.now -= 35_000;
    expect(agent.watch(picture, 30)).toEqual([]);
    expect(agent.watch(picture, 10)).toMatchObject([{ type: 'PictureTaken', gap: 'clock' }]);
    agent.recorder = afterLoss(agent.recorder);
    expect(agent.sample(picture)).toMatchObject([{ type: 'PictureTaken', gap: 'lost' }]);
  });
});

describe('a picture past the limits', () => {
  it("names the largest workloads, and keeps each tenant's sum", () => {
    const picture = pictureOf(...many(1_500, (at) => 1 + at / 1024));
    const { workloads } = abridged(picture);
    const ofT1 = (list: Picture['workloads']) =>
      heldOn(
        list.filter(({ tenant }) => tenant === 't1'),
        0,
      );
    expect(workloads).toHaveLength(RECORDING.workloads + 3);
    expect(ofT1(workloads)).toBe(ofT1(picture.workloads));
  });

  it('fits, and can be stored, whatever its names', () => {
    const names = Array.from({ length: 300 }, (_, at) => `unit:${at}\ud800${'é'.repeat(5_000)}`);
    const picture = abridged(pictureOf(...names.map((name) => holding(name, 1))));
    expect(jsonBytes(picture)).toBeLessThanOrEqual(RECORDING.pictureBytes);
    expect(JSON.stringify(picture)).not.toContain('\\ud800');
    expect(heldOn(picture.workloads, 0)).toBe(300 * MIB);
  });

  it('in footage, costs the oldest frames and never the last', () => {
    const frames = Array.from({ length: 40 }, (_, at) => ({
      time: new Date(at * 1000).toISOString(),
      picture: pictureOf(...many(200, () => 10 + 2 * at)),
    }));
    const footage = footageOf(frames)!;
    expect(jsonBytes(footage)).toBeLessThanOrEqual(RECORDING.footageBytes);
    expect([...framesOf(footage)].at(-1)).toEqual(frames.at(-1));
  });
});
