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
import { hostAt } from '../../host-at.js';
import type { Session, WriteOptions } from '../../session.js';

type PartitionCommand =
  AdmitTenant | SetQuota | AssignPolicy | CreateDomainset | CreateThread | CreateObject;

/** A command's values in the normal form in which its host stores them. */
interface Stored {
  readonly pageSize: number;
  /** The command's domainset, or else the tenant's. */
  readonly domainset: string;
  readonly quota: Quota;
  readonly caveats: readonly string[];
}

/** Writes a command, prints its values as stored, and warns of likely mistakes. */
export async function writeAndConfirm(
  session: Session,
  command: PartitionCommand,
  options: WriteOptions,
  confirm: (stored: Stored) => string,
): Promise<void> {
  let stored: Promise<Stored> | undefined;
  const read = (revision: number): Promise<Stored> =>
    (stored ??= hostAt(session, { host: command.host, revision }).then((view) =>
      storedBy(command, view),
    ));
  const answer = await session.write(command, options, async ({ revision }) =>
    confirm(await read(revision)),
  );
  for (const caveat of answer.ok ? (await read(answer.revision)).caveats : [])
    await session.warn(caveat);
}

/** Uses the same parsers as `decide`, so it also works for a dry run, which stores nothing. */
function storedBy(command: PartitionCommand, view: HostView): Stored {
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
