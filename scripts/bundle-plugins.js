// Each of these shortens the command's start-up.
import { readFile } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';

/** Importing a built-in module loads all that it exports lazily: `http` alone brings in `fetch`. */
export const REQUIRE_BUILTINS = {
  name: 'require-builtins',
  setup(bundler) {
    bundler.onResolve({ filter: /^[a-z_:/]+$/ }, ({ path, kind }) =>
      kind === 'import-statement' && isBuiltin(path) ? { path, namespace: 'builtin' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = require('${path}');`,
    }));
  },
};

/** These take milliseconds each to load, and most verbs use none. Each waits for its first use. */
export const DEFER_BUILTINS = {
  name: 'defer-builtins',
  setup(bundler) {
    const filter = /^node:(child_process|crypto|readline)$/;
    bundler.onResolve({ filter }, ({ path, importer, namespace }) =>
      namespace === 'file' && !/node_modules.(?!commander)/.test(importer)
        ? { path, namespace: 'deferred' }
        : undefined,
    );
    bundler.onLoad({ filter, namespace: 'deferred' }, async ({ path }) => ({
      contents: `let loaded;
        for (const name of ${JSON.stringify(Object.keys(await import(path)))}) {
          const get = () => (loaded ??= require('${path}'))[name];
          Object.defineProperty(exports, name, { get, enumerable: true });
        }`,
    }));
  },
};

export const TRIM_NEST = {
  name: 'trim-nest',
  setup(bundler) {
    // A pipe that we do not use would otherwise keep every validator in the bundle.
    bundler.onResolve({ filter: /^class-validator$/ }, ({ path, importer }) =>
      importer.includes('@nestjs') ? { path, external: true } : undefined,
    );
    // For Node, the package offers only CommonJS, from which nothing unused can be dropped.
    bundler.onResolve({ filter: /^rxjs(\/operators)?$/ }, ({ path }) => ({
      path: resolve(path.replace('rxjs', 'node_modules/rxjs/dist/esm'), 'index.js'),
      sideEffects: false,
    }));
  },
};

const LIBRARY_IMPORT =
  /^import \{([^}]*)\} from '@domainset\/(domain|text|machine|analysis|client|agent)';$/gm;

/**
 * esbuild puts all that an index file exports into the first chunk that imports any of it. This
 * points each imported name at the file that declares it, and leaves one that it cannot find.
 */
export const SKIP_INDEXES = {
  name: 'skip-indexes',
  async setup(bundler) {
    const homes = {};
    for (const library of ['domain', 'text', 'machine', 'analysis', 'client', 'agent']) {
      const index = resolve(library === 'agent' ? 'apps' : 'libs', library, 'src/index.ts');
      homes[library] = new Map(await declarationsBehind(index));
    }
    const direct = (_, names, library) =>
      (names.match(/\w[^,]*\w|\w/g) ?? [])
        .filter((name) => !name.startsWith('type '))
        .map((name) => {
          const home = homes[library].get(name) ?? `@domainset/${library}`;
          return `import { ${name} } from ${JSON.stringify(home)};`;
        })
        .join('\n');
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => ({
      contents: (await readFile(path, 'utf8')).replace(LIBRARY_IMPORT, direct),
      loader: 'ts',
    }));
  },
};

async function declarationsBehind(file) {
  const text = await readFile(file, 'utf8');
  const own = [...text.matchAll(/^export (?:async )?(?:function\*?|const|class) (\w+)/gm)];
  const further = [...text.matchAll(/^export [^;]*from '(\.[^']*)\.js';$/gm)].map(([, path]) =>
    declarationsBehind(resolve(dirname(file), `${path}.ts`)),
  );
  return [...own.map(([, name]) => [name, file]), ...(await Promise.all(further)).flat()];
}
