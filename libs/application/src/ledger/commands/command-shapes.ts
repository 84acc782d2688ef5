import type * as domain from '@domainset/domain';
import { FALLBACKS, GUARDS, LEVERS, LIMITS, MODES, NOTICE_KINDS } from '@domainset/domain';
import { ADMIN, ADMIN_AND_AGENT, ADMIN_AND_TENANT, WRITERS } from '../../common/roles.js';
import {
  AMOUNT,
  FLAG,
  idList,
  integer,
  listOf,
  mapOf,
  NAME,
  oneOf,
  orNull,
  orZero,
  PORTION,
  text,
} from '../../shapes/rule.js';
import {
  AMOUNTS_BY_DOMAIN,
  AMOUNTS_BY_POOL,
  CPU,
  DEVICE,
  DOMAIN_ID,
  DOMAINSET,
  HUGE_PAGE_SIZE,
  MOST_DOMAINS,
  SECONDS,
  WORKLOAD,
} from '../../shapes/rules.js';
import { nested, Optional, Required } from '../../shapes/shape.js';
import { TERMS } from '../../shapes/terms.js';

/** A command's fields but for `type`, which picks the shape. */
type Fields<Command> = Omit<Command, 'type'>;

const WEEK_SECONDS = 7 * 24 * 3600;
const INSTANCE = text(LIMITS.instanceLength, 1);
const SENTENCES = text(LIMITS.noticeLength, 1);

export class DomainSpec implements domain.DomainSpec {
  @Required(DOMAIN_ID, "The domain's number.") id!: number;
  @Required(AMOUNT, 'Its memory, rounded down to pages.') size!: string;
  @Optional(idList(100_000), 'Its CPUs, as a list such as 0-3,8.') cpus?: string;
  @Optional(PORTION, 'With less than this free, the domain is low.') minFree?: string;
  @Optional(
    listOf(integer(0, LIMITS.distance), 1, MOST_DOMAINS),
    'To each domain, in ascending order of id.',
  )
  distances?: number[];
  @Optional(
    mapOf(HUGE_PAGE_SIZE, integer(0, LIMITS.pages), LIMITS.hugePageSizesPerDomain),
    'Its huge pages, counted by size, such as {"2MiB": 1024}. They are part of its size.',
  )
  hugePages?: Record<string, number>;
  @Optional(PORTION, 'Ordinary memory that is left to the system.') systemReserve?: string;
  @Optional(listOf(DEVICE, 0, LIMITS.devicesPerDomain), 'What near: finds it by, such as eth0.')
  devices?: string[];
}

/** Each class here that is named after a command declares its fields, `summary` and `roles`. */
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

const DOMAINS = listOf(nested(DomainSpec), 1, MOST_DOMAINS);

export class UpdateTopology extends OnHost implements Fields<domain.UpdateTopology> {
  static readonly summary = "Replace a host's domains";
  static readonly roles = ADMIN_AND_AGENT;

  @Required(DOMAINS, 'Every domain of the host.')
  domains!: DomainSpec[];
}

export class ConfigureHost extends OnHost implements Fields<domain.ConfigureHost> {
  static readonly summary: string = "Change a host's settings";
  static readonly roles = ADMIN;

  @Optional(
    oneOf(FALLBACKS),
    'Where pages spill: round-robin, as on FreeBSD and by default, or nearest, as on Linux.',
  )
  fallback?: domain.Fallback;
  @Optional(
    orNull(integer(0, LIMITS.seconds)),
    'Seconds after which the oldest waiter holds up others. Null for never.',
  )
  patience?: number | null;
  @Optional(FLAG, 'Refuse new requests. Queued ones are still served.') draining?: boolean;
  @Optional(oneOf(MODES), 'What its agent enforces; watch by default.') mode?: domain.Mode;
  @Optional(oneOf(GUARDS), 'What its agent may do as memory runs out; warn by default.')
  guard?: domain.Guard;
}

export class RegisterHost extends ConfigureHost implements Fields<domain.RegisterHost> {
  static override readonly summary = 'Add a host with its domains';
  static override readonly roles = ADMIN;

  @Required(DOMAINS, 'Every domain of the host.') domains!: DomainSpec[];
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

  @Optional(orNull(PORTION), 'The most that it may hold on the host.') limit?: string | null;
  @Optional(
    orNull(AMOUNTS_BY_POOL),
    'The most that it may hold in each pool, such as "0" or "0/1GiB".',
  )
  domainLimits?: domain.AmountsByPool | null;
  @Optional(orNull(AMOUNTS_BY_POOL), 'What is kept for it in each pool.')
  reservations?: domain.AmountsByPool | null;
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

export class WorkloadRule implements domain.WorkloadRule {
  @Required(WORKLOAD, 'A workload, in which * stands for any text: vm:acme-*.') match!: string;
  @Optional(AMOUNT, 'How much to allocate for each.') size?: string;
  @TERMS.domainset domainset?: string;
  @TERMS.hugePages hugePages?: string;
  @TERMS.cells cells?: number;
  @TERMS.choose choose?: domain.Choice;
  @Optional(FLAG, 'The guard never relocates it.') pinned?: boolean;
}

export class AssignWorkloads extends OnTenant implements Fields<domain.AssignWorkloads> {
  static readonly summary = 'Say which workloads belong to a tenant';
  static readonly roles = ADMIN;

  @Required(
    listOf(nested(WorkloadRule), 0, LIMITS.rulesPerHost),
    'They replace its rules. The most specific match wins.',
  )
  rules!: WorkloadRule[];
}

export class AdoptWorkload extends OnTenant implements Fields<domain.AdoptWorkload> {
  static readonly summary = 'Record a running workload as an allocation, where its memory is';
  static readonly roles = ADMIN_AND_AGENT;

  @Required(WORKLOAD, 'Its name, such as vm:web-1.') workload!: string;
  @Required(AMOUNTS_BY_POOL, 'What it really uses of each pool.') use!: domain.AmountsByPool;
  @Optional(NAME, "The allocation's name; generated by default.") allocation?: string;
  @Optional(INSTANCE, "Which start of the workload it is. It is the host's agent's to give.")
  instance?: string;
}

export class AttachWorkload extends OnTenant implements Fields<domain.AttachWorkload> {
  static readonly summary = 'Say that a workload is running on an allocation, or no longer is';
  static readonly roles = ADMIN_AND_AGENT;

  @Required(NAME, 'The name of the allocation.') allocation!: string;
  @Required(orNull(INSTANCE), 'Which start of the workload it is, or null once that has ended.')
  instance!: string | null;
}

export class Allocate extends OnTenant implements Fields<domain.Allocate> {
  static readonly summary = 'Grant memory, all or nothing';
  static readonly roles = WRITERS;

  @Required(AMOUNT, 'How much to allocate, such as "4GiB".') size!: string;
  @Optional(NAME, 'Its name; generated by default.') allocation?: string;
  @Optional(NAME, 'The thread that asks; main by default.') thread?: string;
  @Optional(NAME, 'The object; a fresh anonymous one by default.') object?: string;
  @Optional(orZero(AMOUNT), 'Where in the object; after its highest range by default.')
  offset?: string;
  @Optional(CPU, "The CPU that touches it first; the thread's by default.") cpu?: number;
  @Optional(FLAG, 'Queue the request if it does not fit now.') wait?: boolean;
  @Optional(SECONDS, 'Wait, for at most so many seconds.') timeout?: number;
  @Optional(SECONDS, 'Make it a lease, which ends after so many seconds unless renewed.')
  ttl?: number;
  @Optional(WORKLOAD, 'What it is for, such as vm:web-1.') workload?: string;
  @Optional(INSTANCE, "Which start of the workload it is. It is the host's agent's to give.")
  instance?: string;
  @TERMS.domainset domainset?: string;
  @TERMS.hugePages hugePages?: string;
  @TERMS.cells cells?: number;
  @TERMS.choose choose?: domain.Choice;
}

export class Renew extends OnTenant implements Fields<domain.Renew> {
  static readonly summary = 'Extend a lease';
  static readonly roles = WRITERS;

  @Required(NAME, 'The name of the allocation.') allocation!: string;
  @Required(SECONDS, 'It ends so many seconds from now.') ttl!: number;
}

export class Expire extends OnHost {
  static readonly summary = 'End overdue leases and waits, as every command does first';
  static readonly roles = ADMIN_AND_AGENT;
  static override readonly isStep = false;
}

export class Free extends OnTenant implements Fields<domain.Free> {
  static readonly summary = 'Free an allocation or part of it, or withdraw a queued one';
  static readonly roles = WRITERS;

  @Required(NAME, 'The name of the allocation.') allocation!: string;
  @Optional(orZero(PORTION), "From the allocation's start.") offset?: string;
  @Optional(PORTION, 'How much; up to its end by default.') size?: string;
  @Optional(integer(0), 'Only if it has been queued, or held, since this revision or before.')
  asOf?: number;
}

export class Migrate extends OnTenant implements Fields<domain.Migrate> {
  static readonly summary = 'Place held pages again, or begin to move a running workload';
  static readonly roles = WRITERS;
  static override readonly isStep = false;

  @Optional(NAME, "One allocation; all of the tenant's by default.") allocation?: string;
  @Optional(DOMAINSET, "Where to, within the partition; where today's policy says by default.")
  to?: string;
}

export class Resize extends OnTenant implements Fields<domain.Resize> {
  static readonly summary = 'Grow or shrink an allocation on the domains that it holds';
  static readonly roles = WRITERS;

  @Required(NAME, 'The name of the allocation.') allocation!: string;
  @Required(AMOUNT, 'Its new size, such as "6GiB".') size!: string;
}

export class FinishMove extends OnTenant implements Fields<domain.FinishMove> {
  static readonly summary = "End a running workload's move or resize, whole, partial or given up";
  static readonly roles = ADMIN_AND_AGENT;

  @Required(NAME, 'The name of the allocation.') allocation!: string;
  @Required(AMOUNTS_BY_DOMAIN, 'What stays charged, which is no more than is charged now.')
  placement!: domain.AmountsByDomain;
  @Optional(AMOUNTS_BY_DOMAIN, 'The part of that which lies where the workload can take no more.')
  stayed?: domain.AmountsByDomain;
  @Optional(SENTENCES, 'Why it was given up, or is partial.') obstacle?: string;
  @Optional(integer(0), 'Only if it has not changed since this revision.') asOf?: number;
}

export class Notice implements domain.Notice {
  @Required(oneOf(NOTICE_KINDS), 'How it departs from the ledger.') kind!: domain.Notice['kind'];
  @Required(NAME, 'Whose workload it is.') tenant!: string;
  @Required(WORKLOAD, 'Its name, such as vm:web-1.') workload!: string;
  @Required(SENTENCES, 'The cause.') message!: string;
  @Optional(SENTENCES, 'A command that mends it.') remedy?: string;
}

export class Unmatched implements domain.Unmatched {
  @Required(NAME, 'Whose use it would have been.') tenant!: string;
  @Required(text(4096, 1), 'As given to --observe.') pattern!: string;
}

export class GuardFinding implements domain.GuardFinding {
  @Required(
    listOf(DOMAIN_ID, 0, MOST_DOMAINS),
    'Those that run short; none for the host or a limit.',
  )
  domains!: number[];
  @Required(integer(0), 'The bytes that were left.') headroom!: number;
  @Required(integer(0), 'How fast those shrank, in bytes a second.') rate!: number;
  @Required(WORKLOAD, 'The one that grew, or was acted on.') workload!: string;
  @Required(integer(0), 'The bytes that it held.') held!: number;
  @Optional(integer(0), 'The bytes that it was granted.') granted?: number;
  @Optional(oneOf(LEVERS), 'What was done. A forecast has none.') lever?: domain.Lever;
  @Optional(DOMAIN_ID, 'Where it was sent.') to?: number;
  @Optional(integer(0), 'The limit that it nears or was given, in bytes.') limit?: number;
}

export class RecordGuardAction extends OnHost implements Fields<domain.RecordGuardAction> {
  static readonly summary =
    "Log an action of the guard's, as the service does for each rescue that is recorded";
  static readonly roles = ADMIN;

  @Required(nested(GuardFinding), 'What was done, and on which figures.') action!: GuardFinding;
}

export class RecordUsage extends OnHost implements Fields<domain.RecordUsage> {
  static readonly summary = 'Report real use';
  static readonly roles = ADMIN_AND_AGENT;
  static override readonly isStep = false;

  @Required(mapOf(NAME, AMOUNTS_BY_DOMAIN, LIMITS.tenantsPerHost), 'Real use by tenant and domain.')
  usage!: Record<string, domain.AmountsByDomain>;
  @Optional(AMOUNTS_BY_POOL, 'Use that no grant covers. It lowers room until the next report.')
  outside?: domain.AmountsByPool;
  @Optional(
    mapOf(WORKLOAD, AMOUNTS_BY_POOL, LIMITS.workloadsPerReport),
    'Real use by workload and pool.',
  )
  workloads?: Record<string, domain.AmountsByPool>;
  @Optional(listOf(nested(Unmatched), 0, 1024), 'Patterns that match no cgroup.')
  unmatched?: Unmatched[];
  @Optional(
    listOf(nested(Notice), 0, LIMITS.noticesPerReport),
    'Running workloads that the agent could not make agree with the ledger.',
  )
  notices?: Notice[];
  @Required(integer(1, WEEK_SECONDS), 'The next report is due within this time.')
  validForSeconds!: number;
}
