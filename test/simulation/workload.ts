import type { Answer } from '@domainset/application';
import type { Command, Step } from '@domainset/domain';
import { type Random, randomCommands } from '../../libs/domain/src/testing/index.js';

export const HOSTS = ['db1', 'db2'] as const;
/** A workload begins with the first host's registration and padding. */
export const OPENING_COMMANDS = 2;
const COMMANDS_PER_HOST = 40;

/** A command, told from the others by its `reason`, with everything that its sender was told. */
export interface Request {
  readonly command: Command;
  /** Each with the host's revisions in the store when it was sent and when it was answered. */
  readonly answers: { readonly answer: Answer; readonly from: number; readonly to: number }[];
  /** Some attempt ended without an answer. */
  inDoubt: boolean;
}

/** The hosts' histories, shuffled together. Writers will reorder them further. */
export function workload(random: Random): Request[] {
  // The second host has pools, cells, leases and the like.
  const histories = HOSTS.map((host, index) =>
    randomCommands(random.between(0, 2 ** 30), {
      host,
      length: COMMANDS_PER_HOST,
      mostPages: 64,
      isModern: index > 0,
    }),
  );
  histories[0]!.splice(1, 0, padding(HOSTS[0], random.between(235, 247)));
  const requests: Request[] = [];
  for (let left; (left = histories.filter((each) => each.length > 0)).length > 0;) {
    const reason = `r${requests.length}`;
    const requestId = random.maybe(0.85, () => reason);
    const history = requests.length < OPENING_COMMANDS ? histories[0]! : random.pick(left);
    const command = { ...history.shift()!, reason, requestId };
    requests.push({ command, answers: [], inDoubt: false });
  }
  return requests;
}

/** Takes a host close to its first snapshot, so that one falls due among the faults. */
function padding(host: string, pairs: number): Command {
  const on = { host, tenant: 'padding' };
  const pair: Step[] = [
    { type: 'CreateThread', ...on, thread: 't' },
    { type: 'RemoveThread', ...on, thread: 't' },
  ];
  const threads = Array.from({ length: pairs }, () => pair).flat();
  const steps: Step[] = [
    { type: 'AdmitTenant', ...on },
    ...threads,
    { type: 'RemoveTenant', ...on },
  ];
  return { type: 'Transact', host, steps };
}
