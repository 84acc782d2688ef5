import { once } from 'node:events';
import fs from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { RefusalError } from '@domainset/domain';
import type { HookReply, HookRequest } from '@domainset/machine';

/** Twice the largest guest's configuration that is read. */
const LARGEST_REQUEST_BYTES = 4 * 2 ** 20;
const LONGEST_PATH_BYTES = 107;
/** For a request to arrive. Its answer may take as long as a move. */
const IDLE_MS = 600_000;

/** `gone` aborts when the hook has given up. */
export type Answerer = (request: HookRequest, gone: AbortSignal) => Promise<HookReply>;

/**
 * Serves deploy/hook.c until the signal. Only the agent's own user can enter the socket's folder, so
 * the kernel checks each caller's credentials, and nothing that a request claims is needed for that.
 */
export async function serveHooks(
  path: string,
  answer: Answerer,
  signal: AbortSignal,
): Promise<void> {
  const callers = new Set<Socket>();
  const server = createServer((socket) => {
    callers.add(socket.on('close', () => callers.delete(socket)));
    attend(socket, answer);
  });
  try {
    if (Buffer.byteLength(path) > LONGEST_PATH_BYTES) throw new Error('the path is too long');
    if (await isListening(path)) throw new Error('another agent does');
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.chmodSync(dirname(path), 0o700);
    fs.rmSync(path, { force: true });
    await once(server.listen({ path, backlog: 4096 }), 'listening');
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new RefusalError('EIO', `Cannot answer hooks on ${path} (${code ?? message}).`);
  }
  if (!signal.aborted) await once(signal, 'abort');
  for (const socket of callers) socket.destroy();
  await once(server.close(), 'close');
}

export function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** Sends a request as a hook would. Undefined if no agent answers. */
export async function callAgent(
  path: string,
  { manager, action, id, body }: HookRequest,
): Promise<HookReply | undefined> {
  const fields = [manager, action, id, body].join('\0');
  const socket = connect(path).setEncoding('utf8');
  socket.write(`${Buffer.byteLength(fields)}\n${fields}`);
  const chunks = (await socket.toArray().catch(() => [])) as string[];
  const [, sign, text = ''] = /^([-+?])([^]*)\0$/.exec(chunks.join('')) ?? [];
  return sign === undefined
    ? undefined
    : sign === '+'
      ? { input: text }
      : sign === '-'
        ? { refusal: text }
        : { doubt: text };
}

function attend(socket: Socket, answer: Answerer): void {
  const gone = new AbortController();
  let received = Buffer.alloc(0);
  const take = (chunk: Buffer): void => {
    received = Buffer.concat([received, chunk]);
    const request = readRequest(received);
    if (request === 'partial') return;
    socket.off('data', take).setTimeout(0).resume();
    if (request === 'malformed') socket.end(encode({ doubt: 'The request is malformed.' }));
    else void answer(request, gone.signal).then((reply) => socket.end(encode(reply)));
  };
  socket.setTimeout(IDLE_MS, () => socket.destroy());
  socket.on('data', take).on('error', () => socket.destroy());
  socket.on('close', () => gone.abort());
}

function readRequest(bytes: Buffer): HookRequest | 'partial' | 'malformed' {
  const [head = '', digits, end] = /^(\d{1,8})(\n|$)/.exec(bytes.toString('latin1', 0, 10)) ?? [];
  if (digits === undefined || Number(digits) > LARGEST_REQUEST_BYTES) return 'malformed';
  if (end === '' || bytes.length < head.length + Number(digits)) return 'partial';
  const [manager = '', action = '', id = '', body, start] = bytes
    .toString('utf8', head.length)
    .split('\0');
  return body === undefined
    ? 'malformed'
    : { manager, action, id, body, start: start === '' ? undefined : start };
}

function encode(reply: HookReply): string {
  const oneLine = (text: string): string => text.replace(/\p{Cc}/gu, ' ');
  if ('refusal' in reply) return `-${oneLine(reply.refusal)}\0`;
  return 'doubt' in reply ? `?${oneLine(reply.doubt)}\0` : `+${reply.input ?? ''}\0`;
}
