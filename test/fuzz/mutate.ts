import { Random } from '../../libs/domain/src/testing/random.js';

type Mutation = (text: string, random: Random, samples: readonly string[]) => string;

// prettier-ignore
const NUMBERS = [
  '0', '1', '-1', '00', '0.5', '1e9', '0x10', '255', '1023', '1024', '16383', '65536', '4294967296',
  '9007199254740993', '99999999999999999999', '9'.repeat(400), '0-16383', '0-99999999999', '',
];
// prettier-ignore
const TOKENS = [
  ...' \t\n\r,;:.-+=/\\|!^%@#&*"\'`<>()[]{}'.split(''),
  '\0', '\x1b[31m', '\u00a0', '\u202e', '\ud800', '\uFEFF', 'İ', '٣', '😀', 'null', 'true', '~',
  '__proto__', 'constructor', 'toString', '$&', '&a ', '*a', '<<: ', '!!binary ', '&amp;', '<!--',
];
/** A long run shows work that grows faster than the input. It is slow, so it is rare. */
const LONG_RUN = 200_000;

/** Replaces one match of a pattern, chosen at random. */
function change(
  pattern: RegExp,
  replace: (found: string, ...rest: [Random, readonly string[]]) => string,
): Mutation {
  return (text, random, samples) => {
    pattern.lastIndex = random.between(0, text.length);
    const match = pattern.exec(text) ?? pattern.exec(text);
    if (!match) return text;
    const rest = text.slice(match.index + match[0].length);
    return text.slice(0, match.index) + replace(match[0], random, samples) + rest;
  };
}

const [CHARACTER, WORD, LINE] = [/[^]/g, /\w+\W?/g, /^.*\n?/gm];

function repeat(found: string, random: Random): string {
  const most = Math.ceil(LONG_RUN / (found.length || 1));
  return found.repeat(random.chance(0.04) ? most : Math.min(most, random.pick([2, 3, 10, 400])));
}

const borrow = (pattern: RegExp): Mutation =>
  change(pattern, (_, random, samples) => random.pick(random.pick(samples).match(pattern) ?? ['']));

const MUTATIONS: readonly Mutation[] = [
  change(/\d+/g, (_, random) => random.pick(NUMBERS)),
  change(/\d+/g, (_, random) => `${random.between(0, 70)}`),
  change(CHARACTER, (found, random) => random.pick(TOKENS) + found),
  change(CHARACTER, (found, random) => repeat(random.pick(TOKENS), random) + found),
  change(/\w+/g, (_, random) => random.pick(TOKENS)),
  change(WORD, (found) => found.toUpperCase()),
  ...[CHARACTER, WORD, LINE].flatMap((part) => [change(part, () => ''), change(part, repeat)]),
  ...[WORD, LINE].map(borrow),
  (text, random) => text.slice(0, random.between(0, text.length)),
  (text, random) => text.slice(random.between(0, text.length)),
  (text, random, samples) => text + random.pick(samples),
];

/** One of the samples, damaged in a few ways. The same seed gives the same bytes. */
export function mutated(samples: readonly string[], seed: number): Buffer {
  const random = new Random(seed);
  let text = random.pick(samples);
  do text = random.pick(MUTATIONS)(text, random, samples);
  while (random.chance(0.5));
  const bytes = Buffer.from(text, random.chance(0.03) ? 'utf16le' : 'utf8');
  if (random.chance(0.05)) bytes[random.between(0, bytes.length)] = random.between(0, 255);
  return bytes;
}
