import { parseArgs } from 'node:util';
import { simulateControl } from './control/simulation.js';
import type { Tally } from './network.js';
import { simulate } from './simulation.js';

const { values } = parseArgs({
  options: {
    from: { type: 'string', default: '1' },
    seeds: { type: 'string', default: '2000' },
    only: { type: 'string' },
  },
});
const [from, seeds] = [Number(values.from), Number(values.seeds)];
if (!Number.isInteger(from) || !Number.isInteger(seeds) || seeds < 1) {
  console.error('Usage: npm run simulate -- [--from SEED] [--seeds COUNT] [--only ledger|control]');
  process.exit(2);
}

const total: Tally = {};
let failures = 0;
for (let done = 1; done <= seeds; done++) {
  for (const [name, play] of Object.entries({ ledger: simulate, control: simulateControl }))
    try {
      if ((values.only ?? name) !== name) continue;
      const { tally } = await play(from + done - 1);
      for (const [what, count] of Object.entries(tally)) total[what] = (total[what] ?? 0) + count;
    } catch (error) {
      failures++;
      console.error(seeds === 1 ? error : (error as Error).message.split('\n')[0]);
    }
  if (done % 100 === 0) console.error(`${done} of ${seeds} seeds, ${failures} failed`);
}
console.table(total);
console.log(`Seeds ${from} to ${from + seeds - 1}: ${failures} failed.`);
process.exitCode = failures > 0 ? 1 : 0;
