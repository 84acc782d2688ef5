import { quote, type Refusal } from '@domainset/domain';
import { readPaste } from '../files/read-paste.js';
import { fail } from '../files/refusals.js';
import { readFreeBsd } from './freebsd.js';
import { readNumactl } from './numactl.js';
import { assemble, type Findings, type Topology, type TopologyFormat } from './topology.js';

/** About three times `numactl -H` for 1,024 domains, the most that a host can have. */
export const MAX_TOPOLOGY_BYTES = 16 * 2 ** 20;

const LIMIT = { what: 'a topology', bytes: MAX_TOPOLOGY_BYTES };

interface Reader {
  readonly format: TopologyFormat;
  readonly name: string;
  /** Matches a line that only this format has. */
  readonly mark: RegExp;
  read(lines: readonly string[]): Findings | Promise<Findings>;
}

const OWN_FORMAT: Reader = {
  format: 'domainset',
  name: 'YAML or JSON',
  mark: /^\{?["']?domains["']?\s*:/i,
  read: async (lines) => (await import('./own-format.js')).readOwnFormat(lines),
};

/** Too common to tell formats apart, but enough when no other is found. */
const YAML_HINT =
  /^(?:-\s+)?(?:["']?(?:domain|page[-_]?size|id|size)["']?\s*:|\{)|^\[\s*(?:$|[{\]])|^\w+:$/i;

const READERS: readonly Reader[] = [
  {
    format: 'numactl',
    name: '`numactl -H` output',
    mark: /\bavailable:\s*\d+\s+nodes?\b|^node\s+(?:\d+\s+(?:cpus|size|free)|distances):|^no numa available|^numactl: this system does not/i,
    read: readNumactl,
  },
  {
    format: 'hwloc',
    name: 'hwloc XML',
    mark: /<topology[\s>]|^<\?xml|^<object\s/i,
    read: async (lines) => (await import('./hwloc.js')).readHwloc(lines),
  },
  {
    format: 'freebsd',
    name: 'FreeBSD sysctl output',
    mark: /^vm\.(?:ndomains|phys_segs|phys_locality)\s*[:=]|^segment\s+\d+:|^domain\s+\d+\s+mask:/i,
    read: readFreeBsd,
  },
  OWN_FORMAT,
];

/** Output that people bring by mistake, and what to run instead. */
const LOOKALIKES: readonly (readonly [mark: RegExp, advice: string])[] = [
  [/^Machine \(/im, "this is lstopo's summary, which rounds sizes. Use `lstopo --of xml`."],
  [/^NUMA node\(s\):/im, 'this is lscpu output, which has no memory sizes. Use `numactl -H`.'],
  [/^physcpubind:/im, 'this is `numactl --show` output, which has no sizes. Use `numactl -H`.'],
  [/^numa_hit\b/im, 'this is numastat output, which has no sizes. Use `numactl -H`.'],
];

const SUPPORTED =
  'Give the output of `numactl -H`, `lstopo --of xml` or FreeBSD\'s `sysctl vm.ndomains vm.phys_segs vm.phys_locality`, or YAML or JSON with "domains".';

/** Reads a topology in any supported format. `source` names the input in refusals. */
export function parseTopology(bytes: Uint8Array, source: string): Promise<Topology | Refusal> {
  return readPaste(bytes, source, LIMIT, async (lines) => {
    const reader = detect(lines);
    return assemble(reader.format, await reader.read(lines));
  });
}

function detect(lines: readonly string[]): Reader {
  const content = lines.map((line) => line.trim()).filter((line) => /^[^#]/.test(line));
  const [first] = content;
  if (first === undefined) fail(`there is nothing to read. ${SUPPORTED}`);
  const [reader, other] = READERS.filter(({ mark }) => content.some((line) => mark.test(line)));
  if (reader && other) fail(`this holds both ${reader.name} and ${other.name}. Keep one.`);
  if (reader) return reader;
  const text = content.join('\n');
  const advice = LOOKALIKES.find(([mark]) => mark.test(text))?.[1];
  if (advice !== undefined) fail(advice);
  if (content.some((line) => YAML_HINT.test(line))) return OWN_FORMAT;
  return fail(`no topology found in the text that starts ${quote(first)}. ${SUPPORTED}`);
}
