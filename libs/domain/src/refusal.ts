export type ErrorCode =
  | 'EINVAL'
  | 'ENOENT'
  | 'EEXIST'
  | 'EBUSY'
  | 'EDEADLK'
  | 'EDQUOT'
  | 'ENOMEM'
  | 'EPERM'
  | 'E2BIG'
  | 'EAGAIN'
  | 'EIO';

/** An expected "no". Its message names the cause, the place and the remedy. */
export interface Refusal {
  readonly ok: false;
  readonly code: ErrorCode;
  readonly message: string;
}

export function refuse(code: ErrorCode, message: string): Refusal {
  return { ok: false, code, message };
}

export function isRefusal(value: unknown): value is Refusal {
  return typeof value === 'object' && value !== null && 'ok' in value && value.ok === false;
}

/** Says where in the input a refusal arose. */
export function within(place: string, refusal: Refusal): Refusal {
  return refuse(refusal.code, `${place}: ${refusal.message}`);
}

/** Maps every item, or stops at the first refusal. */
export function mapOrRefuse<Item, Value>(
  items: Iterable<Item>,
  convert: (item: Item) => Value | Refusal,
): Value[] | Refusal {
  const values: Value[] = [];
  for (const item of items) {
    const value = convert(item);
    if (isRefusal(value)) return value;
    values.push(value);
  }
  return values;
}

/** A refusal as an exception, for code outside `decide` that has no result to return it in. */
export class RefusalError extends Error {
  override readonly name: string = 'RefusalError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }

  get refusal(): Refusal {
    return refuse(this.code, this.message);
  }
}

export function orThrow<Value>(value: Value | Refusal): Value {
  if (isRefusal(value)) throw new RefusalError(value.code, value.message);
  return value;
}

/** For a value whose absence is a bug or a damaged log, never a user's mistake. */
export function present<Value>(value: Value | undefined, what: string): Value {
  if (value === undefined) throw new Error(`${what} is missing`);
  return value;
}
