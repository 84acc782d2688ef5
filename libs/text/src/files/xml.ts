import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { formatBytes } from '@domainset/domain';
import { occursOver } from './count.js';
import { fail } from './refusals.js';

export interface XmlElement {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string | undefined>>;
  readonly children: readonly XmlElement[];
  readonly text: string;
}

/** The parser's ordered form: one key names the element, `:@` holds its attributes. */
type OrderedNode = Record<string, unknown>;

const MAX_DEPTH = 100;
/** Real exports are seldom over 1 MB. */
const MAX_LENGTH = 4 * 2 ** 20;
const MAX_TAGS = 200_000;
const ESCAPES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));

/**
 * Parses the one `name` element of a paste, so that neither a prompt nor a DOCTYPE reaches the
 * parser. No entity is expanded. `remedy` says how to get a valid file.
 */
export function readXml(lines: readonly string[], name: string, remedy: string): XmlElement {
  const text = lines.join('\n').replace(/<!--[^]*?(?:-->|$)/g, (all) => all.replace(/./g, ''));
  const lineAt = (offset: number): number => text.slice(0, offset).split('\n').length;
  const entity = text.indexOf('<!ENTITY');
  if (entity >= 0) fail(`XML entities are not accepted. ${remedy}`, lineAt(entity));

  let [start, end, depth] = [-1, -1, 0];
  for (const { 0: tag, index } of text.matchAll(new RegExp(`</?${name}(?:\\s[^<>]*)?>`, 'g'))) {
    if (tag.endsWith('/>')) continue;
    if (end >= 0) fail(`a second <${name}> starts here. Give one at a time.`, lineAt(index));
    if (start < 0) start = index;
    depth += tag.startsWith('</') ? -1 : 1;
    if (depth === 0) end = index + tag.length;
  }
  if (start < 0 || depth < 0) fail(`the XML has no <${name}>, so it may be cut off. ${remedy}`);
  if (end < 0) fail(`the XML is cut off before </${name}>. Give the whole file.`);
  const [root] = parseElements(text.slice(start, end), lineAt(start), remedy);
  return root ?? fail(`the XML is empty. ${remedy}`);
}

/** The elements at a path below another, such as `cpu/numa/cell`. */
export function select(parent: XmlElement, path: string): XmlElement[] {
  let found = [parent];
  for (const name of path.split('/')) {
    found = found.flatMap(({ children }) => children.filter((child) => child.name === name));
  }
  return found;
}

export function first(parent: XmlElement, path: string): XmlElement | undefined {
  return select(parent, path)[0];
}

export function unescapeXml(text: string): string {
  return text.replace(/&(\w{2,4});/g, (all, name: string) => ESCAPES.get(name) ?? all);
}

function parseElements(xml: string, firstLine: number, remedy: string): XmlElement[] {
  if (xml.length > MAX_LENGTH || occursOver(xml, /</g, MAX_TAGS)) {
    const limits = `${formatBytes(MAX_LENGTH)} and ${MAX_TAGS} tags`;
    fail(`XML is limited to ${limits}. ${remedy}`, undefined, 'E2BIG');
  }
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- the parser alone accepts broken XML
  const verdict = XMLValidator.validate(xml);
  if (verdict !== true) {
    const { msg, line } = verdict.err;
    fail(`the XML is damaged: ${msg.slice(0, 200)} ${remedy}`, firstLine + line - 1);
  }
  const parser = new XMLParser({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: '',
    parseTagValue: false,
    processEntities: false,
    maxNestedTags: MAX_DEPTH,
  });
  try {
    return toElements(parser.parse(xml) as OrderedNode[]);
  } catch (error) {
    const problem = error instanceof Error ? error.message.slice(0, 200) : 'unknown fault';
    return fail(`the XML cannot be read (${problem}). ${remedy}`);
  }
}

function toElements(nodes: readonly OrderedNode[]): XmlElement[] {
  return nodes.flatMap((node) => {
    const name = Object.keys(node).find((key) => key !== ':@');
    if (name === undefined || name === '#text') return [];
    const content = node[name] as OrderedNode[];
    return {
      name,
      attributes: (node[':@'] ?? {}) as XmlElement['attributes'],
      children: toElements(content),
      text: content.flatMap((child) => (child['#text'] as string | undefined) ?? []).join(' '),
    };
  });
}
