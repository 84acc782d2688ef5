import type * as domain from '@domainset/domain';
import { LIMITS } from '@domainset/domain';
import { ADMIN, ADMIN_AND_AGENT, ADMIN_AND_TENANT, WRITERS } from '../access/roles.js';
import { AMOUNT, FLAG, integer, listOf, mapOf, NAME, orNull, text } from '../shapes/rule.js';
import { AMOUNTS_BY_DOMAIN, CPU, DOMAIN_ID, DOMAINSET, MOST_DOMAINS } from '../shapes/rules.js';
import { nested, Optional, Required } from '../shapes/shape.js';

/** A command's fields but for `type`, which picks the shape. */
type Fields<Command> = Omit<Command, 'type'>;

const WEEK_SECONDS = 7 * 24 * 3600;

export class DomainSpec implements domain.DomainSpec {
  @Required(DOMAIN_ID, "The domain's number.") id!: number;
  @Required(AMOUNT, 'Its memory, rounded down to pages.') size!: string;
  @Optional(text(100_000), 'Its CPUs, as a list such as 0-3,8.') cpus?: string;
  @Optional(AMOUNT, 'With less than this free, the domain is low.') minFree?: string;
  @Optional(
    listOf(integer(0, LIMITS.distance), 1, MOST_DOMAINS),
    'To each domain, in ascending order of id.',
  )
  distances?: number[];
}

/** A class here that has a command's name declares it: its fields, `summary` and `roles`. */
export class OnHost {
  /** Whether it may be a step of a Transact. */
  static readonly isStep: boolean = true;

  @Required(NAME, 'The name of the host.') host!: string;
  @Optional(text(LIMITS.reasonLength), 'Why, for the audit trail.') reason?: string;
  @Optional(text(LIMITS.requestIdLength, 1), 'Makes a retry return the first result.')
  requestId?: string;
}

export class OnTenant extends OnHost {
  @Required(NAME, 'The name of the tenant.') tenant!: string;
}

export class UpdateTopology extends OnHost implements Fields<domain.UpdateTopology> {
  static readonly summary: string = "Replace a host's domains";
  static readonly roles = ADMIN_AND_AGENT;

  @Required(listOf(nested(DomainSpec), 1, MOST_DOMAINS), 'Every domain of the host.')
  domains!: DomainSpec[];
}

export class RegisterHost extends UpdateTopology implements Fields<domain.RegisterHost> {
  static override readonly summary = 'Add a host with its domains';
  static override readonly roles = ADMIN;

  @Optional(integer(LIMITS.smallestPageSize, LIMITS.largestPageSize), 'In bytes; 4096 by default.')
  pageSize?: number;
}

export class RetireHost extends OnHost {
  static readonly summary = 'Retire a host on which nothing is held or awaited';
  static readonly roles = ADMIN;
}

export class CreateDomainset extends OnHost implements Fields<domain.CreateDomainset> {
  static readonly summary = 'Make a domainset known to a host';
  static readonly roles = ADMIN;

  @Required(DOMAINSET, 'A policy and a mask, such as interleave:0-1.') domainset!: string;
}

export class SetQuota extends OnTenant implements Fields<domain.SetQuota> {
  static readonly summary: string = "Change a tenant's limits or reservations";
  static readonly roles = ADMIN;

  @Optional(orNull(AMOUNT), 'The most that it may hold on the host.') limit?: string | null;
  @Optional(orNull(AMOUNTS_BY_DOMAIN), 'The most that it may hold on each domain.')
  domainLimits?: domain.AmountsByDomain | null;
  @Optional(orNull(AMOUNTS_BY_DOMAIN), 'What is kept for it on each domain.')
  reservations?: domain.AmountsByDomain | null;
}

export class AdmitTenant extends SetQuota implements Fields<domain.AdmitTenant> {
  static override readonly summary = 'Give a tenant a partition of a host';
  static override readonly roles = ADMIN;

  @Optional(DOMAINSET, 'Its partition; first-touch:all by default.') domainset?: string;
}

export class RemoveTenant extends OnTenant {
  static readonly summary = 'Remove a tenant that holds and awaits nothing';
  static readonly roles = ADMIN;
}

export class OnThread extends OnTenant {
  @Required(NAME, 'The name of the thread.') thread!: string;
}

export class CreateThread extends OnThread implements Fields<domain.CreateThread> {
  static readonly summary = 'Add a thread to a tenant';
  static readonly roles = WRITERS;

  @Optional(CPU, 'The CPU that it runs on.') cpu?: number;
  @Optional(DOMAINSET, "Its own domainset, within the tenant's.") domainset?: string;
}

export class MoveThread extends OnThread implements Fields<domain.MoveThread> {
  static readonly summary = 'Put a thread on another CPU';
  static readonly roles = ADMIN_AND_TENANT;

  @Required(CPU, 'The CPU that it now runs on.') cpu!: number;
}

export class RemoveThread extends OnThread {
  static readonly summary = 'Remove a thread that holds and awaits nothing';
  static readonly roles = WRITERS;
}

export class OnObject extends OnTenant {
  @Required(NAME, 'The name of the object.') object!: string;
}

export class CreateObject extends OnObject implements Fields<domain.CreateObject> {
  static readonly summary = 'Add a file or memory region to a tenant';
  static readonly roles = WRITERS;

  @Optional(AMOUNT, 'The width of an interleaved stripe; 2MiB by default.') stride?: string;
  @Optional(integer(0, LIMITS.color), 'Shifts the domain of the first stripe.') color?: number;
  @Optional(DOMAINSET, "Its own domainset, within the tenant's.") domainset?: string;
}

export class RemoveObject extends OnObject {
  static readonly summary = 'Remove an object of which nothing is held or awaited';
  static readonly roles = WRITERS;
}

export class AssignPolicy extends OnTenant implements Fields<domain.AssignPolicy> {
  static readonly summary = 'Assign a domainset to a tenant, a thread or an object';
  static readonly roles = ADMIN_AND_TENANT;

  @Optional(NAME, 'Assign it to this thread.') thread?: string;
  @Optional(NAME, 'Assign it to this object.') object?: string;
  @Required(orNull(DOMAINSET), 'The new domainset, or null to inherit again.')
  domainset!: string | null;
}

export class Allocate extends OnTenant implements Fields<domain.Allocate> {
  static readonly summary = 'Grant memory, all or nothing';
  static readonly roles = WRITERS;
  static override readonly isStep = false;

  @Required(AMOUNT, 'How much to allocate, such as "4GiB".') size!: string;
  @Optional(NAME, 'Its name; generated by default.') allocation?: string;
  @Optional(NAME, 'The thread that asks; main by default.') thread?: string;
  @Optional(NAME, 'The object; a fresh anonymous one by default.') object?: string;
  @Optional(AMOUNT, 'Where in the object; after its highest range by default.') offset?: string;
  @Optional(CPU, "The CPU that touches it first; the thread's by default.") cpu?: number;
  @Optional(FLAG, 'Queue the request if it does not fit now.') wait?: boolean;
}

export class Free extends OnTenant implements Fields<domain.Free> {
  static readonly summary = 'Free an allocation or part of it, or withdraw a queued one';
  static readonly roles = WRITERS;
  static override readonly isStep = false;

  @Required(NAME, 'The name of the allocation.') allocation!: string;
  @Optional(AMOUNT, "From the allocation's start.") offset?: string;
  @Optional(AMOUNT, 'How much; up to its end by default.') size?: string;
  @Optional(integer(0), 'Only if it has been queued, or held, since this revision or before.')
  asOf?: number;
}

export class Migrate extends OnTenant implements Fields<domain.Migrate> {
  static readonly summary = "Place held pages again under today's policy";
  static readonly roles = ADMIN_AND_TENANT;
  static override readonly isStep = false;

  @Optional(NAME, "One allocation; all of the tenant's by default.") allocation?: string;
}

export class Unmatched implements domain.Unmatched {
  @Required(NAME, 'Whose use it would have been.') tenant!: string;
  @Required(text(4096, 1), 'As given to --observe.') pattern!: string;
}

export class RecordUsage extends OnHost implements Fields<domain.RecordUsage> {
  static readonly summary = 'Report real use';
  static readonly roles = ADMIN_AND_AGENT;
  static override readonly isStep = false;

  @Required(mapOf(NAME, AMOUNTS_BY_DOMAIN, LIMITS.tenantsPerHost), 'Real use by tenant and domain.')
  usage!: Record<string, domain.AmountsByDomain>;
  @Optional(listOf(nested(Unmatched), 0, 1024), 'Patterns that match no cgroup.')
  unmatched?: Unmatched[];
  @Required(integer(1, WEEK_SECONDS), 'The next report is due within this time.')
  validForSeconds!: number;
}
