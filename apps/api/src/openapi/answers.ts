import { existsSync, readFileSync } from 'node:fs';
import type { JsonSchema, QueryName } from '@domainset/application';
import { packageFile } from '@domainset/machine';

type Schemas = Readonly<Partial<Record<string, JsonSchema>>>;

interface Described {
  readonly answers: Schemas;
  readonly named: Schemas;
}

let described: Described | undefined;

/** The build makes the file from the answers' TypeScript types. Without it they go undescribed. */
function load(): Described {
  const file = packageFile('dist', 'answers.json');
  if (!existsSync(file)) return { answers: {}, named: {} };
  return (described ??= JSON.parse(readFileSync(file, 'utf8')) as Described);
}

export function answerSchema(name: QueryName): JsonSchema {
  return load().answers[name] ?? {};
}

export function namedSchemas(): Schemas {
  return load().named;
}
