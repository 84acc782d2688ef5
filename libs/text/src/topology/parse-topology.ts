import { quote, type Refusal } from '@domainset/domain';
import { readPaste } from '../files/read-paste.js';
import { fail } from '../files/refusals.js';
import { readFreeBsd } from './freebsd.js';
import { readKubelet } from './kubelet.js';
import { readMeminfo, readNumastat } from './meminfo.js';
import { readNumactl } from './numactl.js';
import { withListedPools } from './pools.js';
import { assemble, type Findings, type Topology, type TopologyFormat } from './topology.js';

/** About three times `numactl -H` for 1,024 domains, the most that a host can have. */
export const MAX_TOPOLOGY_BYTES = 16 * 2 ** 20;

const LIMIT = { what: 'a topology', bytes: MAX_TOPOLOGY_BYTES };

interface Reader {
  readonly format: TopologyFormat;
  readonly name: string;
  /** Matches a line that only this format has. */
  readonly mark: RegExp;
  /** If a paste holds several formats, the lowest rank is read. A tie is refused. */
  readonly rank: number;
  readonly read: (lines: readonly string[]) => Findings | Promise<Findings>;
}

const OWN_FORMAT: Reader = {
  format: 'domainset',
  name: 'YAML or JSON',
  mark: /^\{?["']?domains["']?\s*:/i,
  rank: 1,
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
    rank: 1,
    read: readNumactl,
  },
  {
    format: 'hwloc',
    name: 'hwloc XML',
    mark: /<topology(?:\s+version|>)|^<\?xml|^<object\s/i,
    rank: 1,
    read: async (lines) => (await import('./hwloc.js')).readHwloc(lines),
  },
  {
    format: 'freebsd',
    name: 'FreeBSD sysctl output',
    mark: /^vm\.(?:ndomains|phys_segs|phys_locality)\s*[:=]|^segment\s+\d+:|^domain\s+\d+\s+mask:/i,
    rank: 1,
    read: readFreeBsd,
  },
  OWN_FORMAT,
  {
    format: 'libvirt',
    name: '`virsh capabilities` output',
    mark: /<capabilities>|<cells[\s>]/,
    rank: 0,
    read: async (lines) => (await import('./capabilities.js')).readCapabilities(lines),
  },
  {
    format: 'kubelet',
    name: "the kubelet's state",
    mark: /"machineState\\?"/,
    rank: 0,
    read: readKubelet,
  },
  {
    format: 'meminfo',
    name: "the nodes' meminfo",
    mark: /\bNode\s+\d+\s+MemTotal:/i,
    rank: 2,
    read: readMeminfo,
  },
  {
    format: 'numastat',
    name: '`numastat -m` output',
    mark: /^MemTotal\s+\d|^Per-node system/i,
    rank: 3,
    read: readNumastat,
  },
];

/** Output that people bring by mistake, and what to run instead. */
const LOOKALIKES: readonly (readonly [mark: RegExp, advice: string])[] = [
  [/^Machine \(/im, "this is lstopo's summary, which rounds sizes. Use `lstopo --of xml`."],
  [/^NUMA node\(s\):/im, 'this is lscpu output, which has no memory sizes. Use `numactl -H`.'],
  [/^physcpubind:/im, 'this is `numactl --show` output, which has no sizes. Use `numactl -H`.'],
  [/^numa_hit\b|^Per-node process/im, 'this numastat output has no sizes. Use `numastat -m`.'],
  [/^MemTotal:/im, 'this is /proc/meminfo, which has no nodes. Use `numactl -H`.'],
  [/^<domain\s/im, 'this describes a guest, not its host. Use `virsh capabilities`.'],
];

export const TOPOLOGY_SOURCES =
  "the output of numactl -H, lstopo --of xml, virsh capabilities, numastat -m or FreeBSD's sysctl vm, the nodes' meminfo, the kubelet's memory_manager_state, or YAML or JSON";

const SUPPORTED = `Give ${TOPOLOGY_SOURCES} with "domains".`;

/** Reads a topology in any supported format. `source` names the input in refusals. */
export function parseTopology(bytes: Uint8Array, source: string): Promise<Topology | Refusal> {
  return readPaste(bytes, source, LIMIT, async (pasted) => {
    const [{ format, read }, lines] = detect(pasted);
    const findings = await read(lines);
    return assemble(format, format === 'domainset' ? findings : withListedPools(findings, lines));
  });
}

/** Comments are read only if nothing else is a topology, since some people quote with `#`. */
function detect(lines: readonly string[]): [Reader, lines: readonly string[]] {
  const content = contentOf(lines);
  const reader = markedIn(content);
  if (reader) return [reader, lines];
  const text = content.join('\n');
  const advice = LOOKALIKES.find(([mark]) => mark.test(text))?.[1];
  if (advice !== undefined) fail(advice);
  if (content.some((line) => YAML_HINT.test(line))) return [OWN_FORMAT, lines];

  const unquoted = lines.map((line) => line.replace(/^\s*#+/, ''));
  const quoted = markedIn(contentOf(unquoted));
  if (quoted && quoted !== OWN_FORMAT) return [quoted, unquoted];
  if (content[0] === undefined) fail(`there is nothing to read. ${SUPPORTED}`);
  return fail(`no topology found in the text that starts ${quote(content[0])}. ${SUPPORTED}`);
}

function contentOf(lines: readonly string[]): string[] {
  return lines.map((line) => line.trim()).filter((line) => /^[^#]/.test(line));
}

function markedIn(content: readonly string[]): Reader | undefined {
  const marked = READERS.filter(({ mark }) => content.some((line) => mark.test(line)));
  const [reader, other] = marked.sort((a, b) => a.rank - b.rank);
  if (!other || !reader || reader.rank < other.rank) return reader;
  return fail(`this holds both ${reader.name} and ${other.name}. Keep one.`);
}
