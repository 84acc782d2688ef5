import { farMemoryCaveats, quotaCaveats } from '@domainset/analysis';
import {
  type AdmitTenant,
  type AssignPolicy,
  type CreateDomainset,
  type CreateObject,
  type CreateThread,
  domainsById,
  domainsetCaveats,
  domainsetOf,
  NO_QUOTA,
  orThrow,
  type Quota,
  readDomainset,
  readQuota,
  type SetQuota,
} from '@domainset/domain';
import type { HostView } from '@domainset/application';
import type { Session, WriteOptions } from '../../session.js';
import { hostOf } from '../../spread.js';

type Partitioning =
  AdmitTenant | SetQuota | AssignPolicy | CreateDomainset | CreateThread | CreateObject;

/** What a command's words came to on its host. */
interface Stored {
  readonly pageSize: number;
  /** The one that it gave, in its stored spelling, or else the tenant's. */
  readonly domainset: string;
  readonly quota: Quota;
  readonly caveats: readonly string[];
}

/** Writes a command, confirms it as it was stored, and warns of what cannot be meant. */
export async function writeAndConfirm(
  session: Session,
  command: Partitioning,
  options: WriteOptions,
  confirm: (stored: Stored) => string,
): Promise<void> {
  let stored: Promise<Stored> | undefined;
  const read = (revision: number): Promise<Stored> =>
    (stored ??= hostOf(session, { host: command.host, revision }).then((view) =>
      storedBy(command, view),
    ));
  const answer = await session.write(command, options, async ({ revision }) =>
    confirm(await read(revision)),
  );
  for (const caveat of answer.ok ? (await read(answer.revision)).caveats : [])
    await session.warn(caveat);
}

/** By the readers that decided it, so that a dry run, which stores nothing, says the same. */
function storedBy(command: Partitioning, view: HostView): Stored {
  const { pageSize } = view;
  const machine = { pageSize, domains: domainsById(view.domains) };
  const name = 'tenant' in command ? command.tenant : '';
  const tenant = view.tenants.find((each) => each.tenant === name);
  const isOfHolder =
    ('thread' in command && command.thread !== undefined) ||
    ('object' in command && command.object !== undefined);
  const under = tenant && isOfHolder ? { domainset: domainsetOf(tenant.domainset) } : undefined;
  const typed = command.type === 'SetQuota' ? tenant?.domainset : command.domainset;
  const domainset = orThrow(readDomainset(machine, typed ?? 'all', under));
  const isOfQuota = command.type === 'AdmitTenant' || command.type === 'SetQuota';
  const quota = orThrow(readQuota(machine, tenant ?? NO_QUOTA, isOfQuota ? command : {}));
  const isOfPartition = name !== '' && !isOfHolder;
  const caveats = [
    ...(typed ? domainsetCaveats(machine, typed, under) : []),
    ...(isOfPartition && !typed ? farMemoryCaveats(machine, name) : []),
    ...(isOfPartition ? quotaCaveats(machine, name, domainset, quota) : []),
  ];
  return { pageSize, domainset: domainset.text, quota, caveats };
}
