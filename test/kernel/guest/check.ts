/** It passes unless it throws. What it returns is printed beside its name. */
export type Check = () => Promise<unknown>;

/** What a file of ../checks exports. Each check must pass alone, and again in the same guest. */
export interface CheckFile {
  /** Runs once, if any of the file's checks is picked. */
  readonly setUp?: () => Promise<void>;
  readonly checks: Readonly<Record<string, Check>>;
}

let deferred: (() => unknown)[] = [];

/** Undoes something when the check ends, however it ends. In `setUp`, when the file's last does. */
export function defer(undo: () => unknown) {
  deferred.push(undo);
}

/** Does the work and then all that it deferred, last first. The first error is the one thrown. */
export async function undoing<Value>(work: () => Promise<Value>) {
  const outer = deferred;
  const errors: unknown[] = [];
  deferred = [];
  const value = await work().catch((error) => void errors.push(error));
  while (deferred.length > 0) {
    await Promise.resolve()
      .then(deferred.pop())
      .catch((error) => errors.push(error));
  }
  deferred = outer;
  if (errors.length > 0) throw errors[0];
  return value as Value;
}
