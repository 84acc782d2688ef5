// Bundles the command. Loading Nest from its hundreds of files would treble the start-up time.
import { chmodSync, copyFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'rolldown';
import { licencesOf } from './licences.js';

const NOT_BUNDLED = [
  // This loads native code and files of its own.
  '@kurrent/kurrentdb-client',
  // Nest tries these, and does without them.
  '@fastify/multipart',
  '@fastify/view',
  '@nestjs/microservices',
  '@nestjs/platform-express',
  '@nestjs/websockets',
  'class-transformer',
];

const API_PAGE = ['swagger-ui-bundle.js', 'swagger-ui-bundle.js.LICENSE.txt', 'swagger-ui.css'].map(
  (name) => `node_modules/swagger-ui-dist/${name}`,
);

rmSync('dist/cli', { recursive: true, force: true });
const { output } = await build({
  platform: 'node',
  tsconfig: 'tsconfig.base.json',
  input: {
    domainset: 'apps/cli/src/launch.ts',
    main: 'apps/cli/src/main.ts',
    auditor: 'libs/application/src/verification/audit-worker.ts',
    'file-worker': 'libs/event-store/src/stores/sqlite/file-worker.ts',
    reader: 'apps/api/src/reader/reader-worker.ts',
  },
  external: (name, importer) =>
    NOT_BUNDLED.some((each) => name === each || name.startsWith(`${each}/`)) ||
    // A pipe that we do not use would otherwise keep every validator in the bundle.
    (name === 'class-validator' && importer.includes('@nestjs')),
  resolve: { mainFields: ['module', 'main'] },
  output: {
    dir: 'dist/cli',
    // V8's code cache, which launch.ts keeps, is not open to ES modules in Node.js 20.
    format: 'cjs',
    dynamicImportInCjs: false,
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name]-[hash].cjs',
    comments: false,
    // One other character would make V8 hold the whole of a chunk at two bytes a character.
    charset: 'ascii',
    // Nest and our errors go by the names of classes.
    minify: { compress: false, mangle: { keepNames: true } },
  },
});
for (const file of API_PAGE) copyFileSync(file, `dist/cli/${basename(file)}`);
const shipped = [...output.flatMap((chunk) => chunk.moduleIds), ...API_PAGE];
writeFileSync('dist/cli/licences.txt', licencesOf(shipped));
// The command is CommonJS, which starts a quarter of a bare Node.js sooner. Scripts know this path.
writeFileSync('dist/cli.js', "#!/usr/bin/env node\nimport './cli/domainset.cjs';\n");
for (const file of ['dist/cli.js', 'dist/cli/domainset.cjs']) chmodSync(file, 0o755);
