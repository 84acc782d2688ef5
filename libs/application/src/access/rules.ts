import { type Refusal, refuse } from '@domainset/domain';
import { type Caller, describeScope } from '../common/caller.js';

/** The same for a host that does not exist and for one that does not admit the tenant. */
export function denialOfHost(caller: Caller, host: string): Refusal {
  return deny(caller, `it has no place on a host named ${host}`);
}

export function deny(caller: Caller, rule: string): Refusal {
  const message = `This token is for ${describeScope(caller)}, and ${rule}. Ask an administrator.`;
  return refuse('EPERM', message);
}
