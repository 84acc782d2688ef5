import {
  domainsById,
  formatIdList,
  hugePageSizesOn,
  isRefusal,
  poolOf,
  RefusalError,
  type WorkloadRule,
} from '@domainset/domain';
import { libvirtScope, type Machine, Registries, type Systemd } from '@domainset/machine';
import { type Guest, type GuestCell, parseGuest, partsOfGuest } from '@domainset/text';
import { evenWays, favouriteWays, type Ground, sharedWays } from '../holding/ways.js';
import type { Applicant, Berth, HookEvent, HostGround, Need } from './applicant.js';
import type { Numad } from './numad.js';

/** A virtual machine of libvirt's or Proxmox's, before QEMU starts. */
export class StartingGuest implements Applicant {
  readonly workload: string;
  private readonly configuration: string;
  private readonly scope?: string;
  private guest?: Guest;

  constructor(
    { manager, id, body }: HookEvent,
    machine: Machine,
    private readonly systemd: Systemd,
    private readonly numad: Numad,
  ) {
    if (manager === 'proxmox') {
      const registries = new Registries(machine);
      this.workload = `vm:${registries.nameOf('proxmox', id) ?? id}`;
      this.configuration = registries.proxmoxConfiguration(id) ?? '';
      this.scope = /^\d+$/.test(id) ? `${id}.scope` : undefined;
    } else {
      const number = /<domain\s[^<>]*\bid=['"](\d+)/.exec(body)?.[1];
      this.workload = `vm:${id}`;
      this.configuration = body;
      this.scope = number && libvirtScope(number, id);
    }
  }

  /** Its size is always its own, since it could not be held to less. */
  async need({ domainset, choose }: WorkloadRule, ground: HostGround): Promise<Need> {
    const guest = (this.guest = await this.read(ground));
    const cells = guest.format === 'proxmox' ? beforePoolsGrow(guest.cells, ground) : guest.cells;
    // The guest's cells that name no host node share one cpuset, and so are one request.
    const whole = partsOfGuest({ cells: cells.map(bound) }, { domainset, cells: 1 });
    const plain = whole.map((part) => ({ ...part, cells: undefined }));
    const [only] = plain;
    if (!only || plain.length > 1) return { plain, ways: sharedWays(plain, ground) };
    const leaning = { interleaves: guest.mode === 'interleave' ? 'gladly' : 'never' } as const;
    const part = { ...only, choose };
    const ways = [...favouriteWays(part, ground, leaning), ...evenWays(part, ground, leaning)];
    return { plain, ways };
  }

  /** It gets no limit, which QEMU's own needs could pass, and no CPUs, which it may pin itself. */
  async confine({ domains, reach }: Berth): Promise<undefined> {
    if (this.scope === undefined || !this.systemd.isRunning) {
      throw new RefusalError('EIO', 'A guest is confined through its systemd scope, and has none.');
    }
    this.systemd.confineScope(this.scope, { AllowedMemoryNodes: formatIdList(domains) });
    if (this.guest?.placement === 'auto') await this.numad.prepare(this.guest, reach);
    return undefined;
  }

  private async read({ pageSize, domains }: Ground): Promise<Guest> {
    const sizes = hugePageSizesOn({ domains: domainsById(domains) });
    const host = { pageSize, hugePageSizes: sizes.length > 0 ? sizes : undefined };
    const guest = await parseGuest(Buffer.from(this.configuration), this.workload, host);
    // Its manager has taken it, so the fault may well be ours.
    if (isRefusal(guest)) throw new RefusalError('EIO', guest.message);
    return guest;
  }
}

/**
 * After the hook, Proxmox grows each node's pool by the huge pages that it lacks. That part of a
 * cell is ordinary memory until then, and is asked for as such.
 */
function beforePoolsGrow(cells: readonly GuestCell[], { domains }: HostGround): GuestCell[] {
  const free = new Map(
    domains.flatMap(({ id, hugePages }) =>
      hugePages.map(({ size, count, used, outside = 0 }) => [
        poolOf(id, size),
        Math.max(0, count - used - outside) * size,
      ]),
    ),
  );
  return cells.flatMap((cell) => {
    const [node] = cell.hostNodes ?? [];
    if (node === undefined || cell.pageSize === undefined) return cell;
    const pool = poolOf(node, cell.pageSize);
    const available = free.get(pool) ?? 0;
    const pooled = Math.min(cell.bytes, available);
    free.set(pool, available - pooled);
    const lacking = { ...cell, bytes: cell.bytes - pooled, pageSize: undefined };
    return [{ ...cell, bytes: pooled }, lacking].filter(({ bytes }) => bytes > 0);
  });
}

/** QEMU fails if its cpuset leaves out the nodes that it prefers. */
function bound(cell: GuestCell): GuestCell {
  return cell.mode === 'preferred' ? { ...cell, mode: 'strict' } : cell;
}
