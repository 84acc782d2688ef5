import { type ErrorCode, isRefusal, type Refusal, RefusalError, within } from '@domainset/domain';

/** Abandons a parse from any depth. `refusing` turns it back into a value. */
export function fail(message: string, line?: number, code: ErrorCode = 'EINVAL'): never {
  // Library errors quote the input, whose control characters a terminal would interpret.
  const plain = message.replace(/\p{Cc}/gu, ' ');
  throw new RefusalError(code, line === undefined ? plain : `line ${line}: ${plain}`);
}

export function orFail<Value>(value: Value | Refusal, line?: number): Value {
  return isRefusal(value) ? fail(value.message, line, value.code) : value;
}

export async function refusing<Value>(
  source: string,
  read: () => Promise<Value>,
): Promise<Value | Refusal> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof RefusalError) return within(source, error.refusal);
    throw error;
  }
}
