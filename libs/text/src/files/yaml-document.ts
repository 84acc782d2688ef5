import {
  Composer,
  type CST,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Pair,
  type ParsedNode,
  Parser,
  type YAMLMap,
} from 'yaml';
import { formatBytes, quote } from '@domainset/domain';
import { SAVE_AS_UTF8, UNREADABLE } from './encoding.js';
import { fail } from './refusals.js';

export type YamlPath = readonly (string | number)[];

export interface YamlDocument {
  readonly value: unknown;
  /** The line of the key or item at a path, or of the nearest one above it that exists. */
  lineOf(path: YamlPath): number | undefined;
}

export interface YamlLimits {
  readonly length: number;
  readonly tokens: number;
}

const USUAL_LIMITS: YamlLimits = { length: 2 * 2 ** 20, tokens: 1_000_000 };
const MAX_DEPTH = 64;
const MAX_VALUES = 2_000_000;
/** The lexer puts marks of its own before documents and scalars. */
const MOST_TOKENS_PER_CHARACTER = 3;
const TOO_DEEP = `this nests deeper than the limit of ${MAX_DEPTH} levels. Flatten it.`;

export function readYaml(text: string, limits = USUAL_LIMITS): YamlDocument {
  if (text.length > limits.length) {
    const limit = formatBytes(limits.length);
    fail(`YAML or JSON is limited to ${limit}. Leave out what is not needed.`, undefined, 'E2BIG');
  }
  checkTokens(text, limits.tokens);
  const lines = new LineCounter();
  const lineAt = (offset: number): number => lines.linePos(offset).line;
  // The package's own check for repeated keys takes quadratic time.
  const composer = new Composer({ uniqueKeys: false });
  const documents = composer.compose(boundedTokens(text, lines), true, text.length);
  let root: ParsedNode | null = null;
  for (const { errors, contents } of documents) {
    const [error] = errors;
    if (error) failSyntax(error.message, lineAt(error.pos[0]));
    if (contents === null || (isScalar(contents) && contents.value === null)) continue;
    if (root) fail('a second document starts here. Keep one.', lineAt(contents.range[0]));
    root = contents;
  }
  return {
    value: new Expansion(lineAt).valueOf(root, 0),
    lineOf: (path) => (root ? lineAt(offsetOf(root, path)) : undefined),
  };
}

function failSyntax(problem: string, line: number): never {
  return fail(`this is not valid YAML or JSON, or is cut off: ${problem.slice(0, 200)}.`, line);
}

/** Counting keeps nothing, so it takes a fraction of the time and memory that parsing would. */
function checkTokens(text: string, most: number): void {
  if (text.length * MOST_TOKENS_PER_CHARACTER < most) return;
  const lexemes = new Lexer().lex(text);
  for (let count = 1; !lexemes.next().done; count++) {
    if (count > most)
      fail(`YAML is limited to ${most} tokens. Split the file.`, undefined, 'E2BIG');
  }
}

/** Stops at the limit on nesting while parsing, before anything recurses. */
function* boundedTokens(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      // The composer would go on to collect an error for every token that follows.
      if (token.type === 'error') failSyntax(token.message, lines.linePos(token.offset).line);
      yield token;
    }
    // The stack also holds the document and the scalar being read.
    if (parser.stack.length > MAX_DEPTH + 2) fail(TOO_DEEP, lines.lineStarts.length, 'E2BIG');
  }
  yield* parser.end();
}

function offsetOf(root: ParsedNode, path: YamlPath): number {
  let node: unknown = root;
  let offset = root.range[0];
  for (const step of path) {
    const pair = isMap(node) ? pairsOf(node).get(`${step}`) : undefined;
    const start: unknown = isSeq(node) ? node.items[Number(step)] : pair?.key;
    if (!isNode(start)) break;
    offset = start.range?.[0] ?? offset;
    node = pair ? pair.value : start;
  }
  return offset;
}

/** A key is the text that was written, so that `007` and `1e3` stay names and not numbers. */
function keyText(key: unknown): string {
  return isScalar(key) ? (key.source ?? String(key.value)) : '';
}

const knownPairs = new WeakMap<YAMLMap, ReadonlyMap<string, Pair>>();

function pairsOf(map: YAMLMap): ReadonlyMap<string, Pair> {
  const pairs = knownPairs.get(map) ?? new Map(map.items.map((pair) => [keyText(pair.key), pair]));
  knownPairs.set(map, pairs);
  return pairs;
}

interface Anchored {
  readonly value: unknown;
  readonly values: number;
  readonly height: number;
}

/** Builds plain data. Each alias counts towards the limits at its full expanded size and depth. */
class Expansion {
  private readonly anchors = new Map<string, Anchored>();
  private values = 0;
  private deepest = 0;

  constructor(private readonly lineAt: (offset: number) => number) {}

  valueOf(node: ParsedNode | null, depth: number): unknown {
    if (node === null) return null;
    const { values, deepest } = this;
    this.deepest = depth;
    const value = this.build(node, depth);
    if (this.deepest > MAX_DEPTH) fail(TOO_DEEP, this.lineAt(node.range[0]), 'E2BIG');
    if (++this.values > MAX_VALUES) {
      const message = `aliases expand to over ${MAX_VALUES} values. Use fewer of them.`;
      fail(message, this.lineAt(node.range[0]), 'E2BIG');
    }
    if (node.anchor) {
      const anchored = { value, values: this.values - values, height: this.deepest - depth };
      this.anchors.set(node.anchor, anchored);
    }
    this.deepest = Math.max(deepest, this.deepest);
    return value;
  }

  private build(node: ParsedNode, depth: number): unknown {
    if (isSeq(node)) return node.items.map((item) => this.valueOf(item, depth + 1));
    if (isMap(node)) return this.buildMap(node, depth);
    if (isAlias(node)) {
      const anchored =
        this.anchors.get(node.source) ??
        this.refuse(node, `the alias ${quote(node.source)} has no complete anchor above it.`);
      this.values += anchored.values;
      this.deepest += anchored.height;
      return anchored.value;
    }
    if (typeof node.value === 'string' && node.value.includes(UNREADABLE)) {
      this.refuse(node, `${quote(node.value)} is in a legacy encoding. ${SAVE_AS_UTF8}`);
    }
    return node.value;
  }

  private buildMap(node: YAMLMap.Parsed, depth: number): Record<string, unknown> {
    const own = new Map<string, unknown>();
    for (const { key, value } of node.items) {
      if (!isScalar(key)) this.refuse(node, 'a key must be a plain name.');
      // A key is checked, counted and anchored like any other value.
      this.valueOf(key, depth);
      const name = keyText(key);
      if (own.has(name)) this.refuse(key, `${quote(name)} is given twice. Keep one.`);
      own.set(name, this.valueOf(value, depth + 1));
    }
    const merged = own.has('<<') ? [own.get('<<')].flat() : [];
    own.delete('<<');
    for (const base of merged) {
      if (typeof base !== 'object' || base === null) this.refuse(node, '"<<" needs a mapping.');
      for (const [name, value] of Object.entries(base)) if (!own.has(name)) own.set(name, value);
    }
    return Object.fromEntries(own);
  }

  private refuse(node: ParsedNode, message: string): never {
    return fail(message, this.lineAt(node.range[0]));
  }
}
