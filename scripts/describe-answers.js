// Writes the OpenAPI schemas of the service's answers, from their TypeScript types.
// With --check it writes nothing, and fails if the file is out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import ts from 'typescript';

const SOURCE = 'apps/api/src/openapi/answer-types.ts';
const TARGET = 'apps/api/src/openapi/answers.json';

const { config } = ts.readConfigFile('tsconfig.base.json', ts.sys.readFile);
const program = ts.createProgram(
  [SOURCE],
  ts.parseJsonConfigFileContent(config, ts.sys, '.').options,
);
const checker = program.getTypeChecker();
const { TypeFlags, SymbolFlags } = ts;

const names = new Map();
const schemas = {};

/** A named type is described once, and referred to from then on. */
function schemaOf(type) {
  const name = nameOf(type);
  if (name === undefined) return describe(type);
  if (!names.has(type)) {
    let free = name;
    for (let count = 2; free in schemas; count++) free = `${name}${count}`;
    names.set(type, free);
    schemas[free] = {};
    schemas[free] = { ...describe(type), ...commentOn(type.aliasSymbol ?? type.symbol) };
  }
  return { $ref: `#/components/schemas/${names.get(type)}` };
}

function nameOf(type) {
  if (type.aliasSymbol) {
    const { name } = type.aliasSymbol;
    return type.aliasTypeArguments && name !== 'Logged' ? undefined : name;
  }
  return type.isClassOrInterface() ? type.symbol.name : undefined;
}

function describe(type) {
  if (type.flags & TypeFlags.Boolean) return { type: 'boolean' };
  if (type.isUnion()) return describeUnion(type.types);
  if (type.isIntersection()) return { allOf: type.types.map(schemaOf) };
  if (type.isLiteral()) return { type: typeof type.value, enum: [type.value] };
  if (type.flags & TypeFlags.BooleanLiteral) {
    return { type: 'boolean', enum: [checker.typeToString(type) === 'true'] };
  }
  if (type.flags & TypeFlags.StringLike) return { type: 'string' };
  if (type.flags & TypeFlags.Number) return { type: 'number' };
  if (type.flags & TypeFlags.Null) return { type: 'string', nullable: true, enum: [null] };
  if (type.flags & (TypeFlags.Unknown | TypeFlags.Never | TypeFlags.Undefined)) return {};
  if (checker.isArrayLikeType(type)) {
    return { type: 'array', items: schemaOf(type.getNumberIndexType()) };
  }
  if (type.flags & TypeFlags.Object && type.getCallSignatures().length === 0) {
    return describeObject(type);
  }
  throw new Error(`${checker.typeToString(type)} is not JSON, so it cannot be part of an answer.`);
}

function describeUnion(members) {
  const parts = members.filter(({ flags }) => !(flags & TypeFlags.Undefined)).map(schemaOf);
  if (parts.length === 1) return parts[0];
  const isEnum = parts.every((part) => part.enum && !part.nullable && part.type === parts[0].type);
  if (!isEnum) return { anyOf: parts };
  const [{ type }] = parts;
  return type === 'boolean' ? { type } : { type, enum: parts.flatMap((part) => part.enum).sort() };
}

/** Objects stay open, since a later release may add fields. */
function describeObject(type) {
  const properties = {};
  const required = [];
  for (const property of type.getProperties()) {
    const whole = checker.getTypeOfSymbol(property);
    const members = whole.isUnion() ? whole.types : [whole];
    const mayBeAbsent = members.some(({ flags }) => flags & TypeFlags.Undefined);
    const isNull = members.some(({ flags }) => flags & TypeFlags.Null);
    const schema = schemaOf(mayBeAbsent && !isNull ? checker.getNonNullableType(whole) : whole);
    properties[property.name] = schema.$ref ? schema : { ...schema, ...commentOn(property) };
    if (!mayBeAbsent && !(property.flags & SymbolFlags.Optional)) required.push(property.name);
  }
  const values = type.getStringIndexType() ?? type.getNumberIndexType();
  return {
    type: 'object',
    ...(Object.keys(properties).length > 0 && { properties }),
    ...(required.length > 0 && { required }),
    ...(values && { additionalProperties: schemaOf(values) }),
  };
}

function commentOn(symbol) {
  const text = ts.displayPartsToString(symbol.getDocumentationComment(checker));
  return text ? { description: text.replace(/\s+/g, ' ') } : {};
}

const [root] = checker.getExportsOfModule(
  checker.getSymbolAtLocation(program.getSourceFile(SOURCE)),
);
const answers = Object.fromEntries(
  checker
    .getDeclaredTypeOfSymbol(root)
    .getProperties()
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .map((answer) => [answer.name, schemaOf(checker.getTypeOfSymbol(answer))]),
);
const style = { ...(await resolveConfig(TARGET)), parser: 'json' };
const text = await format(JSON.stringify({ answers, schemas }), style);

if (!process.argv.includes('--check')) writeFileSync(TARGET, text);
else if (readFileSync(TARGET, 'utf8') !== text) {
  console.error(`${TARGET} is out of date. Run: node scripts/describe-answers.js`);
  process.exitCode = 1;
}
