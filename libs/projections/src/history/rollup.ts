import type { Changes, MarkKind, Posting } from './posting.js';

/** Stands for every tenant, or every domain. No tenant can have this name. */
export const ALL = '*';

/** What is counted: the bytes on one domain or on all, those in huge pages, or the events of a kind. */
export type Account = number | typeof ALL | `huge ${number | typeof ALL}` | MarkKind;

/** How one figure moved over a run of events, relative to its value before them. */
export interface Movement {
  change: number;
  /** The highest that it got, which is never below 0, and the event that first took it there. */
  rise: number;
  riseRevision: number;
  riseTime: number;
  /** The sum of each change times its time, from which the area under the figure follows. */
  moment: bigint;
}

type StoredMovement = [Account, number, number, number, number, string];

export type StoredRollup = [tenant: string, StoredMovement[]][];

const ZERO: Readonly<Movement> = { change: 0, rise: 0, riseRevision: -1, riseTime: 0, moment: 0n };
const NO_ACCOUNTS: ReadonlyMap<Account, Movement> = new Map();

/** The movements over a run of events. The rollups of adjacent runs join into that of both. */
export class Rollup {
  private readonly byTenant = new Map<string, Map<Account, Movement>>();

  static from(stored: StoredRollup): Rollup {
    const rollup = new Rollup();
    for (const [tenant, movements] of stored) {
      const accounts = rollup.open(tenant);
      for (const [account, change, rise, riseRevision, riseTime, moment] of movements) {
        accounts.set(account, { change, rise, riseRevision, riseTime, moment: BigInt(moment) });
      }
    }
    return rollup;
  }

  toJSON(): StoredRollup {
    return [...this.byTenant].map(([tenant, accounts]) => [
      tenant,
      [...accounts].map(([account, { change, rise, riseRevision, riseTime, moment }]) => {
        return [account, change, rise, riseRevision, riseTime, String(moment)];
      }),
    ]);
  }

  /** Those that the events are about. */
  tenants(): string[] {
    return [...this.byTenant.keys()].filter((tenant) => tenant !== ALL);
  }

  domains(tenant: string): number[] {
    return [...this.accounts(tenant).keys()].filter((account) => typeof account === 'number');
  }

  accounts(tenant: string): ReadonlyMap<Account, Readonly<Movement>> {
    return this.byTenant.get(tenant) ?? NO_ACCOUNTS;
  }

  of(tenant: string, account: Account = ALL): Readonly<Movement> {
    return this.accounts(tenant).get(account) ?? ZERO;
  }

  /** Extends the run by one event. */
  post({ time, tenant, bytes, huge, mark }: Posting, revision: number): void {
    if (!bytes && !mark) return;
    const everyone = this.open(ALL);
    const own = tenant === undefined ? undefined : this.open(tenant);
    const enter = (account: Account, change: number, moment: bigint): void => {
      const rise = Math.max(0, change);
      const movement = { change, rise, riseRevision: revision, riseTime: time, moment };
      extend(everyone, account, movement);
      if (own) extend(own, account, movement);
    };
    if (mark) enter(mark, 1, 0n);
    const when = BigInt(time);
    const enterAll = (
      changes: Changes,
      accountOf: (where: number | typeof ALL) => Account,
    ): void => {
      let total = 0;
      for (const [domain, change] of changes) {
        enter(accountOf(domain), change, BigInt(change) * when);
        total += change;
      }
      enter(accountOf(ALL), total, BigInt(total) * when);
    };
    if (bytes) enterAll(bytes, (where) => where);
    if (huge) enterAll(huge, (where) => `huge ${where}`);
  }

  /** Extends the run by the one that follows it. */
  join(next: Rollup): void {
    for (const [tenant, movements] of next.byTenant) {
      const accounts = this.open(tenant);
      for (const [account, movement] of movements) extend(accounts, account, movement);
    }
  }

  private open(tenant: string): Map<Account, Movement> {
    let accounts = this.byTenant.get(tenant);
    if (!accounts) this.byTenant.set(tenant, (accounts = new Map<Account, Movement>()));
    return accounts;
  }
}

function extend(accounts: Map<Account, Movement>, account: Account, next: Movement): void {
  let sum = accounts.get(account);
  if (!sum) accounts.set(account, (sum = { ...ZERO }));
  if (sum.change + next.rise > sum.rise) {
    sum.rise = sum.change + next.rise;
    sum.riseRevision = next.riseRevision;
    sum.riseTime = next.riseTime;
  }
  sum.change += next.change;
  sum.moment += next.moment;
}
