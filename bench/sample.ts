// Samples as the agent does, and prints what that cost: node scripts/run.js bench/sample.ts ROOT SAMPLES PAUSE_MS
import { setTimeout as sleep } from 'node:timers/promises';
import { keepProcessSmall, Machine, Sampler } from '@domainset/machine';
import { residentBytesOf } from './support/usage.js';

const [root, samples, pauseMs] = process.argv.slice(2);
keepProcessSmall();
const sampler = new Sampler(new Machine(root));
let { picture } = sampler.sample();
const before = process.cpuUsage();
for (let taken = 0; taken < Number(samples); taken++) {
  await sleep(Number(pauseMs));
  ({ picture } = sampler.sample());
}
const { user, system } = process.cpuUsage(before);
const seconds = (user + system) / 1e6 / Number(samples);
const peakBytes = residentBytesOf({ pid: process.pid }, 'VmHWM');
console.log(JSON.stringify({ workloads: picture.workloads.length, seconds, peakBytes }));
