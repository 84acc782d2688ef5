import { LIMITS, RefusalError } from '@domainset/domain';
import { type Role, ROLES, type Scope } from '../../common/caller.js';
import { FLAG, integer, NAME, oneOf, text } from '../../shapes/rule.js';
import { Optional, Required } from '../../shapes/shape.js';

const CENTURY_SECONDS = 100 * 366 * 24 * 3600;

export class RevokeToken {
  @Required(NAME, 'The name of the token.') name!: string;
  @Optional(text(LIMITS.reasonLength), 'Why, for the audit trail.') reason?: string;
  @Optional(FLAG, 'Check the request, and write nothing.') dryRun?: boolean;
}

export class IssueToken extends RevokeToken {
  @Required(oneOf(ROLES), 'What it may do.') role!: Role;
  @Optional(NAME, 'For the role tenant: whose token it is.') tenant?: string;
  @Optional(NAME, 'For the role agent: the one host that it is good for.') host?: string;
  @Optional(integer(1, CENTURY_SECONDS), 'Its lifetime. By default it lasts until it is revoked.')
  expiresInSeconds?: number;
}

export function scopeOf({ role, tenant, host }: IssueToken): Scope {
  if (tenant !== undefined && role !== 'tenant') throw misplaced('tenant', role);
  if (host !== undefined && role !== 'agent') throw misplaced('host', role);
  if (role === 'tenant' && tenant !== undefined) return { role, tenant };
  if (role === 'agent' && host !== undefined) return { role, host };
  if (role === 'admin' || role === 'auditor') return { role };
  const field = role === 'tenant' ? 'tenant' : 'host';
  throw new RefusalError(
    'EINVAL',
    `${field}: it is missing. The role ${role} is for one ${field}.`,
  );
}

function misplaced(field: string, role: Role): RefusalError {
  const message = `${field}: the role ${role} is not confined to one. Leave it out, or change the role.`;
  return new RefusalError('EINVAL', message);
}
