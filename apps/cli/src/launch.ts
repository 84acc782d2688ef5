#!/usr/bin/env node
// Loads the bundle, and saves V8's compiled code for each chunk in a file beside it, which takes a
// third off a command's time. Whoever can write to that folder could change the code anyway.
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
const requirePackage = createRequire(import.meta.url);
const chunks = new Map<string, Chunk>();
const uncached = new Map<string, Script>();

function load(name: string): unknown {
  if (!name.startsWith('./')) return requirePackage(name);
  let chunk = chunks.get(name);
  if (!chunk) {
    chunks.set(name, (chunk = { exports: {} }));
    const file = FOLDER + name.slice(1);
    (compile(file).runInThisContext() as ChunkBody)(chunk.exports, load, chunk, file);
  }
  return chunk.exports;
}

function compile(file: string): Script {
  // V8 checks only its own version and the source's length, so the name also identifies the build
  // of Node.js and the version of the file.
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
