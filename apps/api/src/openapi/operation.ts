import {
  type Field,
  fieldsOf,
  type JsonSchema,
  schemaOf,
  type Shape,
} from '@domainset/application';
import { PATH_FIELD, type Route } from '@domainset/client';

export type Json = Readonly<Record<string, unknown>>;

export function json(description: string, schema: JsonSchema, type = 'application/json'): Json {
  return { description, content: { [type]: { schema } } };
}

export function header(name: string, description: string): Json {
  return { name, in: 'header', description, schema: { type: 'string' } };
}

export function parameter({ name, rule, required, description }: Field, place = 'query'): Json {
  const list = rule.schema['type'] === 'array' && { explode: false };
  return { name, in: place, required, description, schema: rule.schema, ...list };
}

/** Where a route takes each field of its shape: in the path, the query string or the body. */
export function inputsOf(route: Route, shape: Shape): { parameters: Json[]; requestBody?: Json } {
  const inPath = [...route.path.matchAll(PATH_FIELD)].map(([, name]) => name);
  const fields = [...fieldsOf(shape).values()];
  const rest = fields.filter(({ name }) => !inPath.includes(name));
  const parameters = fields
    .filter(({ name }) => inPath.includes(name))
    .map((field) => parameter(field, 'path'));
  if (route.method !== 'POST') {
    return { parameters: [...parameters, ...rest.map((field) => parameter(field))] };
  }
  const whole = schemaOf(shape)['properties'] as Json;
  const required = rest.filter((field) => field.required).map(({ name }) => name);
  const schema = {
    type: 'object',
    additionalProperties: false,
    properties: Object.fromEntries(rest.map(({ name }) => [name, whole[name]])),
    ...(required.length > 0 && { required }),
  };
  return { parameters, requestBody: { required: true, ...json('', schema) } };
}
