#!/usr/bin/env node
// Loads the bundle, and keeps what V8 compiled of each chunk in a file beside it, as Python does:
// whoever can write there could change the code anyway. Where nobody can, each start compiles anew.
import {
  accessSync,
  constants,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';

interface Chunk {
  exports: unknown;
}
type ChunkBody = (exports: unknown, require: unknown, module: Chunk, filename: string) => void;

const FOLDER = import.meta.dirname;
const SLOW_TO_LOAD = /^(node:)?(child_process|crypto|https?|net|perf_hooks|readline|tls|zlib)$/;
const requirePackage = createRequire(import.meta.url);
const chunks = new Map<string, Chunk>();
const uncached = new Map<string, Script>();

function load(name: string): unknown {
  if (SLOW_TO_LOAD.test(name)) return onFirstUse(name);
  if (!name.startsWith('./')) return requirePackage(name);
  let chunk = chunks.get(name);
  if (!chunk) {
    chunks.set(name, (chunk = { exports: {} }));
    const file = FOLDER + name.slice(1);
    (compile(file).runInThisContext() as ChunkBody)(chunk.exports, load, chunk, file);
  }
  return chunk.exports;
}

/** The trap is in the prototype, which the bundler keeps when it copies a module for `import *`. */
function onFirstUse(name: string): unknown {
  let loaded: object | undefined;
  const get = (_: object, key: PropertyKey): unknown =>
    Reflect.get((loaded ??= requirePackage(name) as object), key);
  return Object.create(new Proxy({}, { get }));
}

function compile(file: string): Script {
  // V8 rejects what another version of it made, but cannot tell one build of Node.js from another.
  // Nor can it tell two sources of one length apart, and a process may outlive an upgrade.
  const cache = `${file}.${statSync(file).ctimeMs}-${process.version}-${process.arch}.v8`;
  const source = `(function (exports, require, module, __filename) {${readFileSync(file, 'utf8')}\n})`;
  const script = new Script(source, {
    filename: file,
    cachedData: ifPossible(() => readFileSync(cache)),
  });
  if (script.cachedDataRejected !== false) uncached.set(cache, script);
  return script;
}

/** V8 trusts a cache's contents, so one must appear whole or not at all. */
function save(cache: string, script: Script): void {
  const draft = `${cache}.${process.pid}`;
  accessSync(FOLDER, constants.W_OK);
  try {
    writeFileSync(draft, script.createCachedData(), { flag: 'wx', mode: 0o644, flush: true });
    renameSync(draft, cache);
  } finally {
    rmSync(draft, { force: true });
  }
}

function ifPossible<Value>(attempt: () => Value): Value | undefined {
  try {
    return attempt();
  } catch {
    return undefined;
  }
}

// V8 compiles a function at its first call, so there is most to keep at the end.
process.on('exit', () => {
  for (const [cache, script] of uncached) ifPossible(() => save(cache, script));
});
load('./main.cjs');
