import { type Command, POLICIES } from '@domainset/domain';
import { Random } from '../../libs/domain/src/testing/random.js';

export const HOST = 'bench';

export interface Mix {
  readonly tenants: number;
  readonly liveAllocations: number;
}

export const REALISTIC: Mix = { tenants: 50, liveAllocations: 10_000 };

const DOMAINS = 8;
const CPUS_EACH = 16;
const LARGEST_MIB = 256;

/**
 * One host, some 80% full, whose tenants use all four policies. A fifth have reservations, a third
 * of the allocations name an object, and after the set-up every allocation follows a free.
 */
export class Workload {
  private readonly random = new Random(1);
  private readonly live: { tenant: string; allocation: string }[] = [];
  private made = 0;

  constructor(
    private readonly mix: Mix = REALISTIC,
    private readonly host = HOST,
  ) {}

  *setUp(): Generator<Command> {
    const { host, mix } = this;
    const mibEach = Math.ceil((mix.liveAllocations * LARGEST_MIB) / 2 / 0.8 / DOMAINS) + 4096;
    const domains = Array.from({ length: DOMAINS }, (_, id) => ({
      id,
      size: `${mibEach}MiB`,
      cpus: `${id * CPUS_EACH}-${(id + 1) * CPUS_EACH - 1}`,
      minFree: '1GiB',
    }));
    yield { type: 'RegisterHost', host, domains };
    for (let index = 0; index < mix.tenants; index++) {
      const owner = { host, tenant: `tenant-${index}` };
      const home = Math.floor(index / POLICIES.length) % DOMAINS;
      const policy = POLICIES[index % POLICIES.length];
      const domainset = policy === 'prefer' ? `prefer:${home}` : `${policy}:all`;
      const reservations = index % 5 === 0 ? { [home]: '4MiB' } : undefined;
      yield { type: 'AdmitTenant', ...owner, domainset, limit: '1PiB', reservations };
      yield { type: 'CreateThread', ...owner, thread: 'worker', cpu: home * CPUS_EACH };
      yield { type: 'CreateObject', ...owner, object: 'heap' };
    }
    while (this.live.length < mix.liveAllocations) yield this.allocate();
  }

  /** Each of these commands writes one event. */
  *steady(count: number): Generator<Command> {
    for (let index = 0; index < count; index++) {
      yield this.live.length < this.mix.liveAllocations ? this.allocate() : this.free();
    }
  }

  private allocate(): Command {
    const tenant = `tenant-${this.random.between(0, this.mix.tenants - 1)}`;
    const allocation = `job-${++this.made}`;
    this.live.push({ tenant, allocation });
    const size = `${this.random.between(1, LARGEST_MIB)}MiB`;
    const object = this.made % 3 === 0 ? 'heap' : undefined;
    return {
      type: 'Allocate',
      host: this.host,
      tenant,
      allocation,
      size,
      thread: 'worker',
      object,
    };
  }

  private free(): Command {
    const index = this.random.between(0, this.live.length - 1);
    const chosen = this.live[index];
    const last = this.live.pop();
    if (!chosen || !last) throw new Error('Nothing is allocated.');
    if (chosen !== last) this.live[index] = last;
    return { type: 'Free', host: this.host, ...chosen };
  }
}
