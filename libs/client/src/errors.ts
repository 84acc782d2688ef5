import { type Refusal, RefusalError } from '@domainset/domain';

/** The service, or the store behind it, did not answer. A write may or may not have happened. */
export class UnreachableError extends RefusalError {
  override readonly name: string = 'UnreachableError';

  constructor(message: string, options?: ErrorOptions) {
    super('EIO', message, options);
  }

  override get refusal(): Refusal & { readonly unreachable: true } {
    return { ...super.refusal, unreachable: true };
  }
}

/** The service answered with a refusal. `status` is 401 if it did not accept the token. */
export class ProblemError extends RefusalError {
  override readonly name: string = 'ProblemError';

  constructor(
    readonly status: number,
    private readonly answer: Refusal,
  ) {
    super(answer.code, answer.message);
  }

  override get refusal(): Refusal {
    return this.answer;
  }
}
