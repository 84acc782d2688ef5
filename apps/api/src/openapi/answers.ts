import { existsSync, readFileSync } from 'node:fs';
import type { JsonSchema } from '@domainset/application';
import { packageFile } from '@domainset/machine';

export type Schemas = Readonly<Partial<Record<string, JsonSchema>>>;

interface Described {
  readonly answers: Schemas;
  readonly named: Schemas;
}

/** The build generates the file from the answers' types. Without it, no answer has a schema. */
export function loadAnswerSchemas(): Described {
  const file = packageFile('dist', 'answers.json');
  if (!existsSync(file)) return { answers: {}, named: {} };
  return JSON.parse(readFileSync(file, 'utf8')) as Described;
}
