import { explainReport } from '@domainset/analysis';
import { isRefusal, orThrow } from '@domainset/domain';
import { parseOomReports } from '@domainset/text';
import { Random } from '../../libs/domain/src/testing/index.js';
import { Cli } from '../support/cli.js';
import { MiB } from '../support/fake-machine.js';
import { KINDS } from './kinds.js';

const parse = (text: string) =>
  parseOomReports(Buffer.from(text), 'in', { now: Date.parse('2026-03-01') });
const explain = async (text: string, pid?: number) =>
  explainReport(orThrow(await parse(text)), pid);

describe.each(Object.entries(KINDS))('%s', (_, { text, cause, says, largest }) => {
  it('has its cause, its figures and its largest part', async () => {
    const answer = await explain(text);
    const { findings, parts, remedies, warnings, others } = answer;
    const words = [
      ...findings,
      ...parts.map(({ advice }) => advice),
      ...remedies.flatMap(Object.values),
      ...warnings,
    ].join('\n');
    expect([answer.cause, others]).toEqual([cause, []]);
    for (const fact of says) expect(words).toContain(fact);
    if (largest) expect([parts[0].kind, parts[0].bytes / MiB]).toEqual(largest);
    if (cause === 'zone' || cause === 'fragmentation')
      expect(findings.join()).not.toContain('ran out');
  });

  it('keeps that cause or says what is missing, however it is cut or one character is altered', async () => {
    const [lines, random] = [text.split('\n'), new Random(text.length)];
    const cuts = lines
      .flatMap((_, at) => [lines.slice(0, at), lines.slice(at), lines.toSpliced(at, 1)])
      .map((each) => each.join('\n'));
    const places = Array.from({ length: 150 }, () => random.between(0, text.length - 1));
    const altered = places.map(
      (at) => text.slice(0, at) + random.pick(['', '0', '9', 'x', ' ']) + text.slice(at + 1),
    );
    for (const changed of [
      ...cuts,
      ...places.slice(0, 40).map((at) => text.slice(0, at)),
      ...altered,
    ]) {
      const reports = await parse(changed);
      if (isRefusal(reports)) continue;
      const answer = explainReport(reports);
      // What was unknown may become known, if the figure that was in the way is altered.
      const allowed = cause === 'unknown' ? [cause, 'host'] : [cause, 'unknown'];
      if (!allowed.includes(answer.cause))
        throw new Error(`It became ${answer.cause}:\n${changed}`);
      if (answer.cause === 'unknown') expect(answer.warnings).not.toEqual([]);

      const { parts, limit, domains } = answer;
      const wholes = limit
        ? [limit.used]
        : domains
            .flatMap(({ zones }) => zones)
            .map((_, at, all) => all.slice(0, at + 1).reduce((sum, { bytes }) => sum + bytes, 0));
      if (parts.length > 0)
        expect(wholes).toContain(parts.reduce((sum, { bytes }) => sum + bytes, 0));
      expect(
        parts.every(({ bytes }, at) => bytes > 0 && bytes <= (parts[at - 1]?.bytes ?? Infinity)),
      ).toBe(true);
    }
  });
});

describe('several kills', () => {
  const at = (seconds: number, text: string) => text.replace(/^/gm, `[${seconds}.000000] `);
  const echo = (pid: number) =>
    `Out of memory: Killed process ${pid} (late) total-vm:8kB, anon-rss:4kB`;
  const log = [
    at(100, KINDS['a limit, on Linux 5.0'].text.replaceAll('77', '11')),
    at(900, KINDS['a slab leak'].text),
    at(901, echo(78)),
    at(930, KINDS['a full host'].text.replaceAll('77', '79')),
    at(935, KINDS['a failed allocation'].text),
  ].join('\n');

  it('are led by the first of the last cascade', async () => {
    expect(await explain(log)).toMatchObject({
      pid: 77,
      parts: [{ kind: 'slab' }, {}, {}],
      followedBy: [{ pid: 78 }, { pid: 79 }],
    });
  });

  it('lend their figures to one of which only the last line was printed', async () => {
    expect(await explain(log, 78)).toMatchObject({ pid: 78, cause: 'host' });
    expect(await explain(log, 11)).toMatchObject({ cause: 'limit', followedBy: [] });
  });
});

it("takes no dry run of earlyoom's, and no other program's quotation, for a kill", async () => {
  const { text } = KINDS['earlyoom'];
  for (const changed of [
    `${text}\nFeb  3 04:05:06 db1 earlyoom[9]: dryrun, not actually sending any signal`,
    text.replaceAll('earlyoom', 'bot'),
  ])
    expect(await parse(changed)).toMatchObject({
      message: expect.stringContaining('no OOM report'),
    });
});

it('prints the parts, and gives the cause as JSON', async () => {
  const [cli, input] = [new Cli(), KINDS['a slab leak'].text];
  expect((await cli.run('explain --oom', { input })).stdout).toMatch(
    /unreclaimable slab +6 GiB +75%/,
  );
  expect(JSON.parse((await cli.run('explain --oom --json', { input })).stdout).cause).toBe('host');
});
