import type { Service } from '@domainset/application';
import type { Command, Refusal } from '@domainset/domain';
import { refusalOf } from '../refusal-of.js';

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
