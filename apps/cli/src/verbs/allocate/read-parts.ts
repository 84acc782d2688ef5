import { basename } from 'node:path';
import { domainsById, domainsetOf, hugePageSizesOn, orThrow, type Terms } from '@domainset/domain';
import { type Guest, MAX_GUEST_BYTES, parseGuest, type Part, partsOfGuest } from '@domainset/text';
import { UsageError } from '../../exit.js';
import { readInput, sourceName } from '../../input.js';
import type { Session } from '../../session.js';
import type { TermOptions } from '../../term-options.js';

export interface RequestedParts {
  readonly parts: readonly Part[];
  /** The guest's workload name, if its configuration gives one. */
  readonly workload?: string;
}

interface RequestScope {
  readonly tenant: string;
  readonly host?: string;
  readonly at?: string;
}

/** What a size or a guest's configuration asks for, of one host or of the fleet. */
export async function readParts(
  session: Session,
  scope: RequestScope,
  size: string | undefined,
  { from, domainset, hugePages, cells, choose }: TermOptions,
): Promise<RequestedParts> {
  if (from === undefined && size !== undefined) {
    return { parts: [{ size, domainset, hugePages, cells, choose }] };
  }
  if (from !== undefined && size === undefined) {
    return readGuest(session, scope, from, { domainset, cells, choose });
  }
  throw new UsageError("Give either a size, or a guest's configuration with --from.");
}

async function readGuest(
  session: Session,
  scope: RequestScope,
  from: string,
  terms: Terms,
): Promise<RequestedParts> {
  if (from === '-' && process.stdin.isTTY) {
    await session.output.note("Paste the guest's configuration, then press Ctrl-D.");
  }
  const bytes = await readInput(from, MAX_GUEST_BYTES);
  const hosts = await session.ask('hosts', scope);
  const sizes = hosts.flatMap(({ domains }) => hugePageSizesOn({ domains: domainsById(domains) }));
  const guest = orThrow(
    await parseGuest(bytes, sourceName(from), {
      pageSize: hosts[0]?.pageSize,
      hugePageSizes: sizes.length > 0 ? [...new Set(sizes)].sort((a, b) => a - b) : undefined,
    }),
  );
  for (const warning of guest.warnings) await session.warn(warning);
  if (Object.values(terms).some(Boolean) && guest.cells.every(({ hostNodes }) => hostNodes)) {
    await session.warn(
      'The guest names its own host nodes, so --domainset, --cells and --choose have no effect.',
    );
  }
  const domains = hosts
    .flatMap(({ tenants }) => tenants)
    .reduce((most, { domainset }) => Math.max(most, domainsetOf(domainset).mask.length), 1);
  return { parts: partsOfGuest(guest, { ...terms, domains }), workload: workloadOf(guest, from) };
}

/** The name that `top` shows. An unnamed Proxmox guest goes by the VM id in its file's name. */
function workloadOf({ name }: Guest, file: string): string | undefined {
  const id = name ?? /^(\d+)\.conf$/.exec(basename(file))?.[1];
  return id ? `vm:${id}` : undefined;
}
