import type { IncomingMessage } from 'node:http';
import { formatBytes, orThrow, RefusalError } from '@domainset/domain';
import { decodeText } from '@domainset/text';
import type { Limits } from '../limits/limits.js';

const UTF8 = new TextDecoder('utf-8', { fatal: true });

/** `hold` is called with each chunk's size before it is buffered, and may throw. */
export async function readText(
  request: IncomingMessage,
  { bodyBytes }: Limits,
  hold: (bytes: number) => void,
): Promise<string> {
  if (Number(request.headers['content-length']) > bodyBytes) throw tooLarge(bodyBytes);
  return decode(await readBytes(request, bodyBytes, hold));
}

/** A body is JSON whatever its Content-Type says: `curl -d` calls it a form. */
export function parseJson(text: string, { nesting }: Limits): unknown {
  if (isDeeperThan(nesting, text)) {
    const message = `The body nests more than ${nesting} deep, which no command does. Check it.`;
    throw new RefusalError('E2BIG', message);
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    const remedy = 'Send one JSON value; several commands go in an array.';
    throw new RefusalError(
      'EINVAL',
      `The body is not JSON (${(error as Error).message}). ${remedy}`,
    );
  }
}

function readBytes(
  request: IncomingMessage,
  most: number,
  hold: (bytes: number) => void,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let bytes = 0;
    const keep = (chunk: Buffer): void => {
      try {
        if ((bytes += chunk.length) > most) throw tooLarge(most);
        hold(chunk.length);
        chunks.push(chunk);
      } catch (error) {
        // Discard the rest but keep the socket open, so that the client receives the error.
        request.off('data', keep);
        chunks.length = 0;
        reject(error instanceof Error ? error : new Error(String(error)));
      }
    };
    const cutOff = (): void => reject(new RefusalError('EINVAL', 'The body was cut off.'));
    if (request.destroyed) cutOff();
    request.on('data', keep).on('error', cutOff);
    request.on('end', () => resolve(Buffer.concat(chunks)));
  });
}

function decode(bytes: Buffer): string {
  try {
    if (!bytes.includes(0)) return UTF8.decode(bytes);
  } catch {
    // It may be UTF-16, as PowerShell saves a file.
  }
  const text = orThrow(decodeText(bytes, 'The body'));
  if (!text.includes('\uFFFD')) return text;
  throw new RefusalError('EINVAL', 'The body is not valid UTF-8. Send it in that encoding.');
}

/** Runs before parsing, since a few megabytes of brackets would become millions of arrays. */
function isDeeperThan(most: number, json: string): boolean {
  let depth = 0;
  let isInString = false;
  for (let index = 0; index < json.length; index++) {
    const character = json[index];
    if (character === '"') isInString = !isInString;
    else if (isInString) index += Number(character === '\\');
    else if (character === ']' || character === '}') depth--;
    else if ((character === '[' || character === '{') && ++depth > most) return true;
  }
  return false;
}

function tooLarge(most: number): RefusalError {
  const message = `The body is over the limit of ${formatBytes(most)}. Send less at a time.`;
  return new RefusalError('E2BIG', message);
}
