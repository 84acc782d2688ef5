// Reads the fields of a form from a command's declaration.
import { LABELS } from '../../ui/labels.js';

/** The part of JSON Schema that declarations use. */
export interface Schema {
  readonly type?: string | readonly string[];
  readonly description?: string;
  readonly enum?: readonly string[];
  readonly items?: Schema;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: Schema | false;
}

export interface FormField {
  readonly name: string;
  readonly label: string;
  readonly hint?: string;
  /** `words` is a list and `counts` a map, each typed on one line. `pools` has an input for each pool. */
  readonly kind: 'text' | 'choice' | 'flag' | 'words' | 'counts' | 'pools' | 'rows';
  readonly isRequired: boolean;
  /** Emptying it takes its value away. */
  readonly isNullable: boolean;
  readonly options: readonly string[];
  /** The fields of each row. */
  readonly columns: readonly FormField[];
}

/** Every form has the first three. The others are for programs: the console fills them in, or has no use for them. */
export const WITHOUT_INPUT = ['host', 'tenant', 'reason', 'requestId', 'steps', 'instance', 'asOf'];

/** In place of the declarations' descriptions that speak of JSON. */
const HINTS: readonly (readonly [RegExp, string])[] = [
  [/, or null to /, ', or empty to '],
  [/Null for/, 'Empty for'],
  [/\{"2MiB": 1024\}/, '2MiB=1024'],
  [/, such as "0" or "0\/1GiB"/, ''],
  [/"(\d+GiB)"/, '$1'],
];

export function fieldsIn({ properties = {}, required = [] }: Schema): FormField[] {
  return Object.entries(properties)
    .filter(([name]) => !WITHOUT_INPUT.includes(name))
    .map(([name, schema]) => ({
      name,
      label: LABELS[name] ?? name,
      hint: HINTS.reduce((text, [json, plain]) => text?.replace(json, plain), schema.description),
      kind: kindOf(schema),
      isRequired: required.includes(name),
      isNullable: [schema.type].flat().includes('null'),
      options: schema.enum ?? [],
      columns: schema.items ? fieldsIn(schema.items) : [],
    }));
}

function kindOf({ type, items, additionalProperties: values, ...rest }: Schema): FormField['kind'] {
  if (rest.enum) return 'choice';
  if (items) return items.properties ? 'rows' : 'words';
  if (values) return values.type === 'integer' ? 'counts' : 'pools';
  return type === 'boolean' ? 'flag' : 'text';
}
