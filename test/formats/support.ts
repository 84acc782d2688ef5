import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { restore } from '../maintenance/support.js';
import { freshStorePath, STORE_KINDS } from '../support/kurrentdb/index.js';

/** The ways to open a format's folder: as a store, and as a backup restored into each kind. */
export const sourcesIn = (folder: string) => [
  {
    name: 'store',
    async prepare() {
      const path = freshStorePath();
      copyFileSync(join(folder, 'log.db'), path);
      return path;
    },
  },
  ...STORE_KINDS.map(({ name, freshAddress }) => ({
    name: `backup, restored into ${name},`,
    async prepare() {
      const address = await freshAddress();
      await restore(readFileSync(join(folder, 'backup.jsonl')), address);
      return address;
    },
  })),
];
