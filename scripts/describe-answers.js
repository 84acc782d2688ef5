// Writes the JSON schemas of the service's answers, from their TypeScript types, for OpenAPI.
import { mkdirSync, writeFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import * as generator from 'ts-json-schema-generator';

const { Context, createFormatter, createParser, createProgram, DEFAULT_CONFIG, ts } = generator;
const NAMED = [
  'Success',
  'Failure',
  'IssuedToken',
  'Receipt',
  'LogEntry',
  'EventData',
  'Doubt',
  'WorkloadChange',
];

const config = {
  ...DEFAULT_CONFIG,
  path: 'apps/api/src/routes/commands.ts',
  tsconfig: 'tsconfig.base.json',
  skipTypeCheck: true,
  functions: 'hide',
  // Objects stay open, since a later release may add fields.
  additionalProperties: true,
};
const program = createProgram(config);
const checker = program.getTypeChecker();
const formatter = createFormatter(config);
const parser = createParser(program, config, (chain) => {
  // The generator takes a Record with numbers as keys for an array.
  chain.addNodeParser({
    supportsNode: (node) =>
      node.kind === ts.SyntaxKind.NumberKeyword &&
      node.parent?.typeName?.text === 'Record' &&
      node.parent.typeArguments[0] === node,
    createType: () => new generator.StringType(),
  });
  // For `Host['status']` it would read all of Host, which is not JSON.
  chain.addNodeParser({
    supportsNode: (node) => ts.isIndexedAccessTypeNode(node) && wordsOf(node) !== undefined,
    createType: (node) =>
      new generator.UnionType(wordsOf(node).map((word) => new generator.LiteralType(word))),
  });
});
const statements = program
  .getSourceFiles()
  .flatMap((file) => (file.isDeclarationFile ? [] : file.statements));

/** A query's class has a static `id`, and gives the type of its answer to the class it extends. */
const answers = {};
const roots = statements.filter(({ name }) => NAMED.includes(name?.text));
const named = {};
for (const { members, heritageClauses } of statements.filter(ts.isClassDeclaration)) {
  const id = members.find(({ name }) => name?.text === 'id')?.initializer?.text;
  if (id && id !== 'follow') answers[id] = describe(heritageClauses[0].types[0].typeArguments[0]);
}
roots.forEach(describe);

function describe(node) {
  const root = parser.createType(node, new Context());
  // The generator invents a name for a type that has none, such as `HostView[]`.
  const type = root.name === undefined ? root.getType() : root;
  for (const child of formatter.getChildren(type)) {
    if (!(child instanceof generator.DefinitionType)) continue;
    const [name, schema] = [nameOf(child.getName()), formatter.getDefinition(child.getType())];
    if (!isDeepStrictEqual((named[name] ??= schema), schema))
      throw new Error(`Two types in answers are named ${name}. Rename one.`);
  }
  return formatter.getDefinition(type);
}

function wordsOf(node) {
  const { types } = checker.getTypeFromTypeNode(node);
  return types?.every((type) => type.isStringLiteral())
    ? types.map(({ value }) => value)
    : undefined;
}

/** OpenAPI allows no brackets in a name, which `Page<LogEntry>` would have. */
function nameOf(type) {
  return type.replace(/\W+/g, '_').replace(/_$/, '');
}

const pointAtComponents = (key, value) =>
  key === '$ref'
    ? `#/components/schemas/${nameOf(decodeURIComponent(value.replace('#/definitions/', '')))}`
    : value;
mkdirSync('dist', { recursive: true });
writeFileSync('dist/answers.json', JSON.stringify({ answers, named }, pointAtComponents));
