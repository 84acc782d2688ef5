import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { formatBytes } from '@domainset/domain';
import { occursOver } from '../files/count.js';
import { fail } from '../files/refusals.js';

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

/** Parses elements without expanding any entity. `firstLine` is where they start in their file. */
export function parseElements(xml: string, firstLine: number): XmlElement[] {
  if (xml.length > MAX_LENGTH || occursOver(xml, /</g, MAX_TAGS)) {
    const limits = `${formatBytes(MAX_LENGTH)} and ${MAX_TAGS} tags`;
    fail(
      `XML is limited to ${limits}. Export it with \`lstopo --no-io --of xml\`, or use \`numactl -H\`.`,
      undefined,
      'E2BIG',
    );
  }
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- the parser alone accepts broken XML
  const verdict = XMLValidator.validate(xml);
  if (verdict !== true) {
    const { msg, line } = verdict.err;
    fail(`the XML is damaged: ${msg.slice(0, 200)} Export it again.`, firstLine + line - 1);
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
    return fail(`the XML cannot be read (${problem}). Export it again.`);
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
