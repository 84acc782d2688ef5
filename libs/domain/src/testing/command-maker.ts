import { LEVERS } from '../recording/guard.js';
import { type DomainSpec, GUARDS, MODES, type QuotaChange } from '../commands.js';
import type { Command, CommandType, Step } from '../host/decide/rules.js';
import { domainsWithMemory } from '../host/domains.js';
import { poolsOn } from '../host/room.js';
import type { Host, Tenant } from '../host/state.js';
import { CHOICES, FALLBACKS } from '../placement/demand.js';
import { amountsOf, atLeast, beyond } from '../values/page-counts.js';
import type { Random } from './random.js';

export interface Scale {
  /** The names that tenants are drawn from. */
  readonly tenants: readonly string[];
  readonly mostDomains: number;
  /** The size of the largest domain. */
  readonly mostPages: number;
  /** Whether to use what came after format 1: pools, cells, leases, workloads and live changes. */
  readonly isModern?: boolean;
}

type Fields<Type extends CommandType> = Omit<Extract<Command, { type: Type }>, 'type' | 'host'>;
type Makers = { readonly [Type in CommandType]: () => Fields<Type> };

const THREADS = ['worker', 'io', 'toString'];
const OBJECTS = ['heap', 'cache', 'valueOf'];
const STEPS = ['AdmitTenant', 'SetQuota', 'AssignPolicy', 'CreateThread', 'CreateObject'] as const;
const WORKLOADS = ['vm:a', 'vm:b', 'unit:c', '__proto__'];
/** Of 2 and 8 pages. */
const HUGE_SIZES = ['8KiB', '32KiB'];
const MISTAKES = 0.02;

/** Makes a command of a given type that is likely, but not sure, to suit the host as it is. */
export class CommandMaker {
  private readonly tenant: Tenant | undefined;
  private readonly name: string;

  constructor(
    private readonly random: Random,
    private readonly host: Host,
    private readonly scale: Scale,
  ) {
    this.name = this.known(host.tenants.keys()) ?? random.pick(scale.tenants);
    this.tenant = host.tenants.get(this.name);
  }

  make(type: CommandType): Command {
    return { type, host: this.host.name, ...this.makers()[type]() } as Command;
  }

  private makers(): Makers {
    const { random, host, name: tenant } = this;
    const all = domainsWithMemory(host);
    const mask = this.tenant?.domainset.mask ?? all;
    const thread = () => this.known(this.tenant?.threads.keys()) ?? 'main';
    const object = () => this.known(this.tenant?.objects.keys());
    const held = () => this.known(this.tenant?.allocations.keys()) ?? 'a1';
    const own = () => random.maybe(0.5, () => this.domainset(mask));
    return {
      RegisterHost: () => ({ domains: this.newDomains(), ...this.modern(() => this.settings()) }),
      ConfigureHost: () => this.settings(),
      Expire: () => ({}),
      Renew: () => ({
        tenant,
        allocation: this.known(this.tenant?.allocations.filter(({ ttl }) => ttl).keys()) ?? 'a1',
        ttl: random.between(1, 9),
      }),
      AssignWorkloads: () => ({
        tenant,
        rules: random.some(['vm:*', 'vm:a', 'unit:*', '*'], 0.2).map((match) => ({ match })),
      }),
      AdoptWorkload: () => ({
        tenant,
        workload: random.pick(WORKLOADS),
        use: this.amounts(all, 1 / 8),
      }),
      UpdateTopology: () => ({ domains: this.changedDomains() }),
      RetireHost: () => ({}),
      CreateDomainset: () => ({ domainset: this.domainset(all) }),
      AdmitTenant: () => ({
        tenant: this.unused(this.scale.tenants, host.tenants),
        ...(random.chance(0.7) ? { domainset: this.domainset(all) } : this.quota(all)),
      }),
      SetQuota: () => ({ tenant, ...this.quota(mask) }),
      RemoveTenant: () => ({ tenant }),
      CreateThread: () => ({
        tenant,
        thread: this.unused(THREADS, this.tenant?.threads),
        cpu: random.maybe(0.7, () => this.cpu()),
        domainset: own(),
      }),
      MoveThread: () => ({ tenant, thread: thread(), cpu: this.cpu() }),
      RemoveThread: () => ({ tenant, thread: thread() }),
      CreateObject: () => ({
        tenant,
        object: this.unused(OBJECTS, this.tenant?.objects),
        stride: random.maybe(0.9, () => this.amount(1 / 32)),
        color: random.maybe(0.5, () => random.between(0, 9)),
        domainset: own(),
      }),
      RemoveObject: () => ({ tenant, object: object() ?? 'heap' }),
      AssignPolicy: () => {
        if (random.chance(0.5)) return { tenant, domainset: this.domainset(all) };
        const holder = random.chance(0.5) ? { thread: thread() } : { object: object() };
        return { tenant, ...holder, domainset: own() ?? null };
      },
      Allocate: () => ({
        tenant,
        size: this.amount(random.pick([1 / 16, 1 / 4, 1 / 4, 1])),
        allocation: random.maybe(0.2, () => random.pick(['pool', 'a3', 'constructor'])),
        thread: random.maybe(0.6, thread),
        object: random.maybe(0.6, object),
        offset: random.maybe(0.1, () => this.amount(4)),
        cpu: random.maybe(0.3, () => this.cpu()),
        wait: random.maybe(0.4, () => true),
        ...this.modern(() => this.terms(mask)),
      }),
      Free: () => this.free(),
      Migrate: () => ({
        tenant,
        allocation: random.maybe(0.6, () => this.known(this.tenant?.allocations.keys())),
        to: this.modern(own),
      }),
      Resize: () => ({ tenant, allocation: held(), size: this.amount(1 / 4) }),
      AttachWorkload: () => ({
        tenant,
        allocation: held(),
        instance: random.pick(['x', 'y', null]),
      }),
      FinishMove: () => this.finishMove(),
      RecordGuardAction: () => ({
        action: {
          domains: [0],
          headroom: 1,
          rate: 1,
          workload: 'vm:a',
          held: 1,
          lever: random.pick(LEVERS),
        },
      }),
      RecordUsage: () => ({
        usage: { [tenant]: this.amounts(all, 1 / 2, false) },
        ...this.modern(() => ({
          outside: this.amounts(all, 1 / 3),
          notices: random.maybe(0.2, () => [
            { kind: 'over-limit' as const, tenant, workload: 'vm:a', message: 'It has no limit.' },
          ]),
          workloads: Object.fromEntries(
            random.some(WORKLOADS).map((name) => [name, this.amounts(all, 1 / 4)]),
          ),
        })),
        validForSeconds: random.between(1, 600),
      }),
      Transact: () => ({
        steps: random
          .some(
            this.modern(() => ['Free', 'Allocate', 'Renew', 'AdoptWorkload'] as const) ?? STEPS,
            0.3,
          )
          .map((type) => this.make(type) as Step),
      }),
    };
  }

  /** Draws no random number unless `isModern`, so that old seeds give the same histories. */
  private modern<Value>(make: () => Value): Value | undefined {
    return this.scale.isModern ? this.random.maybe(0.75, make) : undefined;
  }

  private settings(): Fields<'ConfigureHost'> {
    const { random } = this;
    return {
      fallback: random.maybe(0.7, () => random.pick(FALLBACKS)),
      patience: random.pick([undefined, null, 0, 2]),
      draining: random.chance(0.1),
      mode: random.maybe(0.2, () => random.pick(MODES)),
      guard: random.maybe(0.2, () => random.pick(GUARDS)),
    };
  }

  private terms(mask: readonly number[]): Partial<Fields<'Allocate'>> {
    const { random } = this;
    const cells = random.maybe(0.3, () => random.between(1, mask.length));
    return {
      cells,
      choose: (cells && random.maybe(0.7, () => random.pick(CHOICES))) || undefined,
      ...random.maybe(0.3, () => ({
        hugePages: random.pick(HUGE_SIZES),
        size: this.amount(1 / 8),
      })),
      ...random.maybe(0.25, () => ({ domainset: this.domainset(mask), object: undefined })),
      ttl: random.maybe(0.4, () => random.between(1, 9)),
      timeout: random.maybe(0.2, () => random.between(1, 9)),
      workload: random.maybe(0.4, () => random.pick(WORKLOADS)),
      instance: random.maybe(0.1, () => 'systemd:1'),
    };
  }

  private free(): Fields<'Free'> {
    const { random, name: tenant } = this;
    const waiter = random.maybe(0.15, () => this.known(this.tenant?.waiters.keys()));
    const allocation = waiter ?? this.known(this.tenant?.allocations.keys()) ?? 'a1';
    const pages = this.tenant?.allocations.get(allocation)?.pages;
    if (pages === undefined || random.chance(0.6)) return { tenant, allocation };
    const offset = random.between(0, pages - 1);
    const size = random.maybe(0.8, () => `${random.between(1, pages - offset)}pages`);
    return { tenant, allocation, offset: `${offset}pages`, size };
  }

  /** Whole, given up, or with everything still charged and the old end left behind. */
  private finishMove(): Fields<'FinishMove'> {
    const { random, name: tenant } = this;
    const allocation = this.known(this.tenant?.allocations.filter((it) => it.pending).keys());
    const { pending, placement = {} } = this.tenant?.allocations.get(allocation ?? '') ?? {};
    const { from = { 0: 1 }, to = from } = pending ?? {};
    const outcome = random.pick([
      { placement: amountsOf(to) },
      { placement: amountsOf(from), obstacle: 'No room.' },
      { placement: Object.fromEntries(Object.entries(amountsOf(to)).slice(0, 1)) },
      { placement: amountsOf(atLeast(placement, to)), stayed: amountsOf(beyond(placement, to)) },
    ]);
    return { tenant, allocation: allocation ?? 'a1', ...outcome };
  }

  private quota(mask: readonly number[]): QuotaChange {
    const { random } = this;
    const change = <Value>(value: Value) => random.pick([value, value, null, undefined]);
    return {
      limit: change(this.amount(3)),
      domainLimits: change(this.amounts(mask, 1)),
      reservations: change(this.amounts(mask, 1 / 8)),
    };
  }

  private domainset(within: readonly number[]): string {
    const { random } = this;
    const mask = random.some(random.chance(MISTAKES) ? [0, 1, 2, 3] : within, 0.75);
    const [list, one] = [mask.join(','), random.pick(mask)];
    const policies = [`rr:${list}`, `ft:${list}`, `il:${list}`, `prefer:${one}/${list}`];
    const shorthands = ['interleave:all', 'first-touch', `prefer:${one}`, `fixed:${one}`, list];
    const modern = this.modern(() => [
      `weighted:${mask.map((id) => `${id}=${random.between(1, 4)}`).join(',')}`,
      `prefer:${random.some(mask).join(',')}/${list}`,
      random.pick(['main', 'il:far', `prefer:near:eth${one}`]),
    ]);
    policies.push(...(modern ?? []));
    return random.pick(random.chance(0.7) ? policies : shorthands);
  }

  private newDomains(): DomainSpec[] {
    const { random, scale } = this;
    const count = random.between(Math.min(2, scale.mostDomains), scale.mostDomains);
    let id = -1;
    const domains = Array.from({ length: count }, (_, index) => {
      id += random.chance(0.8) ? 1 : 3;
      return this.domain(id, index > 1 && random.chance(0.15));
    });
    const distances = (from: DomainSpec) =>
      domains.map((to) => (to === from ? 10 : random.pick([12, 20, 32])));
    return (
      this.modern(() => domains.map((each) => ({ ...each, distances: distances(each) }))) ?? domains
    );
  }

  /** Sizes drift; now and then a domain comes, goes or is emptied. */
  private changedDomains(): DomainSpec[] {
    const { random, host, scale } = this;
    const ids = [...host.domains.keys()].filter((_, index) => index === 0 || random.chance(0.9));
    if (ids.length < scale.mostDomains && random.chance(0.4)) ids.push(Math.max(-1, ...ids) + 1);
    return ids.map((id, index) => this.domain(id, index > 0 && random.chance(0.05)));
  }

  private domain(id: number, isEmpty: boolean): DomainSpec {
    const { random, scale } = this;
    const pages = isEmpty ? 0 : random.between(Math.ceil(scale.mostPages / 3), scale.mostPages);
    return {
      id,
      size: `${pages}pages`,
      cpus: random.maybe(0.85, () => `${2 * id}-${2 * id + random.pick([1, 1, 2])}`),
      minFree: random.maybe(0.5, () => this.amount(1 / 4)),
      ...this.modern(() => ({
        hugePages: { '8KiB': Math.floor(pages / 10), '32KiB': Math.floor(pages / 40) },
        systemReserve: `${random.between(0, Math.floor(pages / 8))}pages`,
        devices: [`eth${id}`],
      })),
    };
  }

  private cpu(): number {
    const cpus = [...this.host.domains.values()].flatMap((domain) => domain.cpus);
    return cpus.length === 0 || this.random.chance(MISTAKES) ? 99 : this.random.pick(cpus);
  }

  /** Up to a share of the largest domain. */
  private amount(share: number): string {
    return `${this.random.between(1, Math.ceil(this.scale.mostPages * share))}pages`;
  }

  private amounts(
    domains: readonly number[],
    share: number,
    isByPool = true,
  ): Record<string, string> {
    const pools = isByPool
      ? this.modern(() => domains.flatMap((id) => poolsOn(this.host.domains.get(id) ?? { id })))
      : undefined;
    return Object.fromEntries(
      this.random.some(pools ?? domains, 0.3).map((id) => [id, this.amount(share)]),
    );
  }

  /** Sorted, so that a history does not depend on the order of a hash map. */
  private known(names: Iterable<string> = []): string | undefined {
    return this.random.chance(MISTAKES) ? 'unknown' : this.random.pick([...names].sort());
  }

  private unused(names: readonly string[], taken?: { has(name: string): boolean }): string {
    const unused = names.filter((name) => !taken?.has(name));
    return this.random.pick(unused.length > 0 ? unused : names);
  }
}
