import type { Service } from '@domainset/application';
import { type Command, type Refusal, RefusalError } from '@domainset/domain';

/** A run's thread and allocation share its name. */
export interface RunRecord {
  readonly host: string;
  readonly tenant: string;
  readonly name: string;
}

/** Frees a run's allocation and removes its thread, whichever are there. Gives what stopped it. */
export async function release(
  service: Service,
  { host, tenant, name }: RunRecord,
  reason: string,
): Promise<Refusal | undefined> {
  const commands: Command[] = [
    { type: 'Free', host, tenant, allocation: name, reason },
    { type: 'RemoveThread', host, tenant, thread: name, reason },
  ];
  for (const command of commands) {
    const answer = await service.execute(command).catch(refusalOf);
    if (!answer.ok && answer.code !== 'ENOENT') return answer;
  }
  return undefined;
}

/** Anything but a refusal is a bug, and goes on up. */
export function refusalOf(error: unknown): Refusal {
  if (error instanceof RefusalError) return error.refusal;
  throw error;
}
