import { readFileSync } from 'node:fs';
import { definitions, literal, page } from './markdown.js';

interface Schema {
  readonly $ref?: string;
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly type?: string | readonly string[];
  readonly description?: string;
  readonly items?: Schema;
  readonly anyOf?: readonly Schema[];
  readonly additionalProperties?: Schema;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly required?: readonly string[];
}

/** From the schemas that describe-answers.js makes of the events' types and their comments. */
export function eventsPage(): string {
  const file = readFileSync('dist/answers.json', 'utf8');
  const { named } = JSON.parse(file) as { named: Record<string, Schema> };
  const mentioned = new Set<string>();
  const events = Object.entries(named['EventData']?.properties ?? {}).flatMap(([type, data]) =>
    section(type, { ...named[nameOf(data)], ...data, $ref: undefined }, mentioned),
  );
  const parts: string[] = [];
  // Describing one part may mention more, which join the set as it is walked.
  for (const name of mentioned) parts.push(...section(name, named[name] ?? {}, mentioned));
  return page(
    'Events',
    'The `data` of each type of event. Sizes count pages. `?` marks a field that may be absent.',
    '## Types',
    events,
    '## Their parts',
    parts,
  );
}

function section(title: string, schema: Schema, mentioned: Set<string>): string[] {
  const { description = '', properties, required = [] } = schema;
  const fields = Object.entries(properties ?? {}).map(([name, field]): [string, string?] => [
    `${name}${required.includes(name) ? '' : '?'}: ${typeOf(field, mentioned)}`,
    field.description,
  ]);
  const body = properties ? definitions(fields) : `\`${typeOf(schema, mentioned)}\``;
  return [`### ${title}`, literal(description), body];
}

function nameOf({ $ref = '' }: Schema): string {
  return $ref.replace(/.*\//, '');
}

function typeOf(schema: Schema, mentioned: Set<string>): string {
  const of = (part: Schema): string => typeOf(part, mentioned);
  const { $ref, items, anyOf, properties, additionalProperties: values, type } = schema;
  if ($ref) {
    mentioned.add(nameOf(schema));
    return nameOf(schema);
  }
  const words = schema.enum ?? ('const' in schema ? [schema.const] : undefined);
  if (words) return words.map((word) => JSON.stringify(word)).join(' | ');
  if (anyOf) return anyOf.map(of).join(' | ');
  if (items) return `${of(items)}[]`;
  if (properties)
    return `{${Object.entries(properties)
      .map(([name, part]) => `${name}: ${of(part)}`)
      .join(', ')}}`;
  if (values) return 'not' in values ? '{}' : `{[key]: ${of(values)}}`;
  return [type].flat().join(' | ');
}
