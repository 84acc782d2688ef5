// Bundles the command. Loading Nest from its hundreds of files would treble the start-up time.
import { chmodSync, copyFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'esbuild';
import { DEFER_BUILTINS, REQUIRE_BUILTINS, SKIP_INDEXES, TRIM_NEST } from './bundle-plugins.js';
import { licencesOf } from './licences.js';

const NOT_BUNDLED = [
  // This loads native code and files of its own.
  '@kurrent/kurrentdb-client',
  // Split into chunks, this would run after the first decorator that needs it.
  'reflect-metadata',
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

// Bundled CommonJS packages still call `require` for Node's own modules.
const REQUIRE = `import { createRequire as requireFrom } from 'node:module';
const require = requireFrom(import.meta.url);`;

rmSync('dist/cli', { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: {
    cli: 'apps/cli/src/main.ts',
    'cli/file-worker': 'libs/event-store/src/stores/sqlite/file-worker.ts',
  },
  outdir: 'dist',
  chunkNames: 'cli/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  mainFields: ['module', 'main'],
  tsconfig: 'tsconfig.base.json',
  external: NOT_BUNDLED,
  banner: { js: REQUIRE },
  plugins: [DEFER_BUILTINS, REQUIRE_BUILTINS, SKIP_INDEXES, TRIM_NEST],
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
});
for (const file of API_PAGE) copyFileSync(file, `dist/cli/${basename(file)}`);
const shipped = [...Object.keys(metafile.inputs), ...API_PAGE];
writeFileSync('dist/cli/licences.txt', licencesOf(shipped));
chmodSync('dist/cli.js', 0o755);
