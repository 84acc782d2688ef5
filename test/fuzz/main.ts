import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { LIMITS, normalisePortion, parseDomainset, parseIdList, toPages } from '@domainset/domain';
import {
  parseGuest,
  parseOomReports,
  parsePartitions,
  parseProcessUse,
  parseTopology,
  parseWhen,
} from '@domainset/text';
import { readBackup } from '../../libs/application/src/maintenance/backup-file.js';
import * as guests from '../../libs/text/src/guests/testing/samples.js';
import { KMSG_OOM, OLD_OOM, OOM } from '../../libs/text/src/oom/testing/samples.js';
import * as topologies from '../../libs/text/src/topology/testing/samples.js';
import { ONE_PROCESS, PROCESSES } from '../../libs/text/src/use/testing/samples.js';
import { fuzz, type Reader } from './harness.js';

const file = (read: (bytes: Buffer, source: string) => unknown, ...samples: string[]): Reader => ({
  samples,
  read: (input) => read(input, 'input'),
});
/** The samples of a reader of short texts are separated by " | ". */
const phrase = (read: (text: string) => unknown, samples: string): Reader =>
  file((bytes) => read(bytes.toString()), ...samples.split(/\s+\|\s+/));

const HOST = {
  parent: { policy: 'first-touch', mask: [0, 1, 3] },
  domains: new Map(
    [1000, 1000, 0, 1000].map((pages, id) => [id, { pages, devices: ['0:3b:0.0'] }]),
  ),
} as const;
const BOOT = { id: 'first', time: '2026-10-01T00:00:00.000Z' };
const CONTEXT = {
  now: Date.UTC(2026, 9, 26, 9, 30),
  zone: 'Europe/Berlin',
  recording: () => Promise.resolve({ boot: BOOT }),
};

const AMOUNTS = '4GiB | 1.5 G | 512pages | 2048mb | 4Gi | 100 bytes | 1,048,576.5 kB | 2 gigs';
const DOMAINSETS = `rr:0-1 | interleave:all | prefer:1/0-1 | fixed:3 | 0,3 | b:4:-1 | 3,0:3:1 |
  weighted:0=3,1=1 | numactl -N 0 --membind=same | 7f2c4a000000 prefer (many)=static:0-1 anon=3 |
  <memory mode='strict' nodeset='0-3,^2'/> | NUMAPolicy=bind NUMAMask=0 1 | il:!+0 | -p pci:3b:00.0`;
const TIMES = `12 | 2026-03-01T14:00:00.000Z | 2026-10-25 03:30 +01:00 | 1h 30m ago | last March |
  yesterday 14:00 | 25/3/2026 2pm EST | Monday noon Asia/Tokyo | now-90m | this week | now-1M/d |
  1772546709.25 | [Tue Mar  3 14:05:09 2026] | E0303 14:05:09.451207 | 2026-01-15||+1M |
  2026-03-03 14:05:09.12 +0100 CET m=+8.1 | [  90.250900]`;
const PARTITIONS = `hosts:
  db1: &twin
    pageSize: 4096
    domains:
      - { id: 0, size: 8GiB, cpus: "0-3,8", minFree: 64MiB }
    tenants:
      acme:
        domainset: interleave:all
        limit: 4GiB
        reservations: { 0: 1GiB }
  db2: *twin
  db3: { from: db3.txt }
`;
const BACKUP = readFileSync('test/formats/format-1/backup.jsonl', 'utf8').split(/^/m, 4).join('');

await fuzz(import.meta.url, {
  amounts: phrase((text) => toPages(text, 4096), AMOUNTS),
  spellings: phrase(normalisePortion, `${AMOUNTS} | 12.5%`),
  lists: phrase(
    (text) => parseIdList(text, LIMITS.cpuId),
    '0-3,8 | 7 | 0 - 127, 256-383 | 0-7,^2;9 11',
  ),
  domainsets: phrase(
    (text) => parseDomainset(text, { ...HOST, warn: () => undefined }),
    DOMAINSETS,
  ),
  times: phrase((text) => parseWhen(text, CONTEXT), TIMES),
  topologies: file(parseTopology, ...topologies.SAMPLES),
  guests: file(parseGuest, guests.LIBVIRT, guests.PROXMOX),
  kills: file((...input) => parseOomReports(...input, CONTEXT), OOM, OLD_OOM, KMSG_OOM),
  uses: file(parseProcessUse, ONE_PROCESS, PROCESSES),
  partitions: file(parsePartitions, PARTITIONS),
  backups: file((bytes) => Readable.from(readBackup(Readable.from([bytes]))).toArray(), BACKUP),
});
