import { type Refusal, refuse } from '@domainset/domain';
import { type Caller, describeScope } from '../common/caller.js';

/** One message for a missing host and one that does not admit the tenant, so that neither leaks. */
export function denialOfHost(caller: Caller, host: string): Refusal {
  return deny(caller, `it has no place on a host named ${host}`);
}

export function deny(caller: Caller, rule: string): Refusal {
  const message = `This token is for ${describeScope(caller)}, and ${rule}. Ask an administrator.`;
  return refuse('EPERM', message);
}
