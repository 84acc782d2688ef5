import { rm, writeFile } from 'node:fs/promises';
import type { Checkpoint, StreamHead } from '@domainset/application';
import { orThrow, RefusalError } from '@domainset/domain';
import { decodeText } from '@domainset/text';
import { readInput, sourceName } from '../../input.js';

/** Room for some hundred thousand hosts. */
const MOST_BYTES = 64 * 1024 * 1024;

/** Never overwrites a file, since an earlier checkpoint is evidence. */
export async function writeCheckpoint(file: string, checkpoint: Checkpoint): Promise<void> {
  try {
    await writeFile(file, `${JSON.stringify(checkpoint, null, 2)}\n`, { flag: 'wx', flush: true });
  } catch (error) {
    const { code, syscall, message } = error as NodeJS.ErrnoException;
    if (code === 'EEXIST') {
      throw new RefusalError('EEXIST', `${file} exists already. Name a new file, and keep both.`);
    }
    if (syscall !== 'open') await rm(file, { force: true });
    throw new RefusalError('EIO', `Cannot write ${file}: ${message}. Name another place.`);
  }
}

/** The heads are left for the query to validate. */
export async function readHeads(file: string): Promise<readonly StreamHead[]> {
  const source = sourceName(file);
  const {
    checkpoint,
    heads,
    recordings = [],
  } = parse(orThrow(decodeText(await readInput(file, MOST_BYTES), source)));
  if (checkpoint === 1 && Array.isArray(heads) && heads.length > 0)
    return heads.concat(recordings) as StreamHead[];
  const problem =
    typeof checkpoint === 'number' && checkpoint > 1
      ? 'is a checkpoint from a later release. Upgrade domainset.'
      : 'is not a whole checkpoint. Give a file that "domainset checkpoint" wrote.';
  throw new RefusalError('EINVAL', `${source} ${problem}`);
}

/** A checkpoint pasted from a ticket or a mail may have a prompt above or a signature below. */
function parse(text: string): Partial<Record<keyof Checkpoint, unknown>> {
  try {
    return JSON.parse(text.slice(text.search(/^[ \t]*\{/m), text.lastIndexOf('}') + 1)) as object;
  } catch {
    return {};
  }
}
