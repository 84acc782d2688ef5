import { type Refusal, RefusalError } from '@domainset/domain';

/** Anything but a refusal is a bug, and goes on up. */
export function refusalOf(error: unknown): Refusal {
  if (error instanceof RefusalError) return error.refusal;
  throw error;
}
