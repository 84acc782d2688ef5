import { type Refusal, refuse } from '../refusal.js';
import { quote } from '../values/text.js';

/** A policy's name and its list of domains, taken from any tool's syntax. */
export interface PolicyText {
  readonly name: string;
  readonly list?: string;
  readonly bindsCpus?: boolean;
}

/** Input is already lower case. That turns `-P` into `-p`, which here takes several nodes too. */
const SHORT_FLAGS: Readonly<Record<string, string>> = {
  m: 'membind',
  i: 'interleave',
  w: 'weighted-interleave',
  p: 'preferred',
  l: 'localalloc',
  n: 'cpunodebind',
  c: 'physcpubind',
  a: 'all',
  b: 'balancing',
};
const CPU_FLAGS = ['cpunodebind', 'physcpubind', 'cpubind'];
const IGNORED_FLAGS = ['all', 'balancing'];

/** As systemd, libvirt, Proxmox, QEMU, cgroups and Docker name the two settings. */
const MODE = /\b(?:numapolicy|policy|(?:numa_)?mode)(?: ?[=:] ?| )([a-z_-]+)/g;
const NODES =
  /\b(?:numamask|allowedmemorynodes|(?:numa_)?nodeset|host-?nodes|cpuset[.-]mems)(?: ?[=:] ?| )(all|[\d ,;^-]*\d)?/g;

const MAPPING = /^[\da-f]{8,16} ([a-z][^:]*:[\d,-]+|default|local)(?: .*)?$/;
/** The kernel's `mode[=flags][:list]`, or a name and a list with `=` or a space between them. */
const NAME_AND_LIST =
  /^(mpol=)?(prefer ?\(many\)|weighted interleave|[a-z_-]*)(?:=((?:static|relative|balancing|\|)+))?(?: ?[:= ] ?(.*))?$/;

/** Removes shell quoting and typographic dashes, and extracts the policy from a numa_maps line. */
export function tidy(text: string): string {
  return text
    .toLowerCase()
    .replace(/["'`\\\u2018-\u201d]|\/dev\//g, '')
    .replace(/\s+/g, ' ')
    .replace(/(?<=^| )[\u2013\u2014](?=[a-z]{2})/g, '--')
    .replace(/[\u2010-\u2014\u2212]/g, '-')
    .trim()
    .replace(MAPPING, '$1');
}

export function readPolicyText(text: string): PolicyText | Refusal {
  const settings = readSettings(text);
  if (settings) return settings;
  if (/^(?:numactl )?-/.test(text)) return readFlags(text.replace(/^numactl /, ''));
  const [, isMount, name = text, flags = '', list] = NAME_AND_LIST.exec(text) ?? [];
  // numa_maps shows a relative list already resolved. Only in a mount option is it still relative.
  return { name, list: isMount && flags.includes('relative') ? `+${list ?? 'all'}` : list };
}

/** Reads `NUMAPolicy=bind NUMAMask=0 1`, `mode='strict' nodeset='0'` and their like. */
function readSettings(text: string): PolicyText | Refusal | undefined {
  const [mode, ...otherModes] = text.matchAll(MODE);
  const [nodes, ...otherNodes] = text.matchAll(NODES);
  if (!mode && !nodes) return undefined;
  if (otherModes.length + otherNodes.length > 0) return moreThanOnePolicy();
  // Other settings may follow, but a list that is only partly understood must not pass.
  const after = nodes ? text.slice(nodes.index + nodes[0].length) : '';
  const isWhole = /^(?:$| ?\/?>|[ ,;] ?-{0,2}[a-z])/.test(after);
  return { name: mode?.[1] ?? 'bind', list: nodes && `${nodes[1] ?? ''}${isWhole ? '' : after}` };
}

/** Reads numactl's options. Of several lists, `same` stands for the one before. */
function readFlags(text: string): PolicyText | Refusal {
  const policies: PolicyText[] = [];
  let [previous, bindsCpus]: [string | undefined, boolean] = [undefined, false];
  for (const option of text.split(/ (?=--?[a-z])/)) {
    const [, long, short = '', given] =
      /^(?:--([a-z-]+)|-([a-z]))(?:$|[= ]?(.*))/.exec(option) ?? [];
    const name = long ?? SHORT_FLAGS[short];
    if (name === undefined) {
      return refuse('EINVAL', `${quote(option)} is not a policy of numactl's, as -m 0 is.`);
    }
    const list: string | undefined = given === 'same' ? (previous ?? given) : given;
    if (name !== 'physcpubind') previous = list ?? previous;
    if (CPU_FLAGS.includes(name)) bindsCpus = true;
    else if (!IGNORED_FLAGS.includes(name)) policies.push({ name, list });
  }
  const [policy, second] = policies;
  if (!policy) {
    return refuse('EINVAL', 'these options place no memory. Add one that does, as in --membind=0.');
  }
  return second ? moreThanOnePolicy() : { ...policy, bindsCpus };
}

function moreThanOnePolicy(): Refusal {
  return refuse('EINVAL', 'it gives more than one policy or list. Keep one of each.');
}
