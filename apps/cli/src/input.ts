import { createReadStream } from 'node:fs';
import { formatBytes, RefusalError } from '@domainset/domain';

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file. Check the path.',
  EISDIR: 'it is a folder. Name a file.',
  EACCES: 'permission is denied. Check its owner and mode.',
};

export function sourceName(file: string): string {
  return file === '-' ? 'standard input' : file;
}

/** The bytes of a file, or of standard input for `-`. */
export async function* streamInput(file: string): AsyncGenerator<Uint8Array> {
  try {
    yield* (file === '-' ? process.stdin : createReadStream(file)) as AsyncIterable<Buffer>;
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new RefusalError(
      code === 'ENOENT' ? 'ENOENT' : 'EINVAL',
      `Cannot read ${sourceName(file)}: ${CAUSES[code] ?? `${message}.`}`,
    );
  }
}

/** Stops reading as soon as the limit is passed. */
export async function readInput(file: string, mostBytes: number): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of streamInput(file)) {
    chunks.push(chunk);
    if ((bytes += chunk.length) <= mostBytes) continue;
    const limit = formatBytes(mostBytes);
    const message = `${sourceName(file)} is over the limit of ${limit}. Is it the right file?`;
    throw new RefusalError('E2BIG', message);
  }
  return Buffer.concat(chunks);
}
