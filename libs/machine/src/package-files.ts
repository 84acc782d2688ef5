import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A file that comes with the package, such as one under `dist` or `deploy`. */
export function packageFile(...path: string[]): string {
  return join(packageRoot(), ...path);
}

/** This file runs from the sources and from the bundle, each at its own depth. */
function packageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'package.json')) && dirname(folder) !== folder) {
    folder = dirname(folder);
  }
  return folder;
}
