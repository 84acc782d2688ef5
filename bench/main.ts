import { cpus } from 'node:os';
import { agent } from './rows/agent.js';
import { batch } from './rows/batch.js';
import { fleet } from './rows/fleet.js';
import { footprint } from './rows/footprint.js';
import { hooks } from './rows/hooks.js';
import { http } from './rows/http.js';
import { kurrentdb } from './rows/kurrentdb.js';
import { placement } from './rows/placement.js';
import { pods } from './rows/pods.js';
import { recording } from './rows/recording.js';
import { replay } from './rows/replay.js';
import { scaling } from './rows/scaling.js';
import { service } from './rows/service.js';
import { startUp } from './rows/start-up.js';
import { top } from './rows/top.js';
import { type Finding, HEADER, isMiss, line } from './support/report.js';

type Row = () => Iterable<Finding> | AsyncIterable<Finding>;

const USUAL: Record<string, Row> = {
  'service:1000': () => service(1_000),
  'service:10000': () => service(10_000),
  placement,
  scaling,
  batch,
  http,
  replay,
  'start-up': startUp,
  top,
  agent,
  recording,
  kurrentdb,
  hooks,
  pods,
  fleet,
  footprint: () => footprint(1e6),
};

/** Runs only when named: it takes about an hour and some 20 GB of disk. */
const ROWS: Record<string, Row> = { ...USUAL, 'footprint-10m': () => footprint(1e7) };

const named = process.argv.slice(2);
const rows = (named.length > 0 ? named : Object.keys(USUAL)).map((name) => {
  // Any number of hosts, and perhaps only some steps: service:200:reads,verify
  const [, hosts, parts] = /^service:(\d+)(?::(.+))?$/.exec(name) ?? [];
  const row = hosts ? (): ReturnType<Row> => service(Number(hosts), parts?.split(',')) : ROWS[name];
  if (row) return row;
  console.error(`There is no row "${name}". The rows are ${Object.keys(ROWS).join(', ')}.`);
  return process.exit(2);
});

console.log(`Node.js ${process.version}, ${cpus().length} × ${cpus()[0]?.model}\n\n${HEADER}`);
for (const row of rows) {
  for await (const finding of row()) {
    console.log(line(finding));
    if (isMiss(finding)) process.exitCode = 1;
  }
}
