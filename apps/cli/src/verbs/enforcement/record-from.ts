import {
  type AmountsByDomain,
  exactBytes,
  formatBytes,
  nameDomains,
  type Observation,
  orThrow,
  type PageCounts,
  plural,
  RefusalError,
} from '@domainset/domain';
import { MAX_USE_BYTES, parseProcessUse } from '@domainset/text';
import { readInput, sourceName } from '../../input.js';
import type { Session } from '../../session.js';

export interface PastedUse {
  readonly from: string;
  readonly host: string;
  readonly tenant: string;
}

/** No further report may ever come, so this one gets the longest validity allowed. */
const VALID_SECONDS = 7 * 24 * 3600;

/** Reports the output of `numastat -p` as one tenant's real use, on a host that has no agent. */
export async function recordFrom(session: Session, pasted: PastedUse): Promise<void> {
  const { from, host, tenant } = pasted;
  const source = sourceName(from);
  const use = orThrow(await parseProcessUse(await readInput(from, MAX_USE_BYTES), source));
  // Fails on a misspelt tenant, which RecordUsage would accept.
  await session.ask('tenant', { host, tenant });
  const { domains, pageSize, observation } = await session.ask('host', { host });
  const ids = Object.keys(use.bytes).map(Number);
  const unknown = ids.filter((id) => !domains.some((domain) => domain.id === id));
  if (unknown.length > 0) {
    const fault = `${source} shows memory on ${nameDomains(unknown)}, which ${host} lacks.`;
    throw new RefusalError('EINVAL', `${fault} Is it from another machine?`);
  }
  for (const warning of use.warnings) await session.warn(warning);

  const others = Object.entries(await lastReportedUse(session, host, observation)).filter(
    ([name]) => name !== tenant,
  );
  const usage = {
    ...Object.fromEntries(others.map(([name, pages]) => [name, amountsOf(pages, pageSize)])),
    [tenant]: amountsOf(use.bytes),
  };
  const command = { type: 'RecordUsage', host, usage, validForSeconds: VALID_SECONDS } as const;
  await session.write(command, {}, () => {
    const parts = ids.map((id) => `${formatBytes(use.bytes[id] ?? 0)} on domain ${id}`);
    const kept =
      others.length > 0 ? ` Kept the last use of ${plural(others.length, 'other tenant')}.` : '';
    return (
      `Recorded ${tenant}'s use of ${host}: ${parts.join(', ') || 'none'}.${kept} ` +
      `"domainset drift ${host}" sets it beside the ledger.`
    );
  });
}

/** A report replaces the last one whole, so what that says of other tenants is carried over. */
async function lastReportedUse(
  session: Session,
  host: string,
  observation: Observation | undefined,
): Promise<Observation['usage']> {
  if (!observation) return {};
  const [drift] = await session.all('drift', { host });
  if (drift?.status === 'silent') return {};
  if (!observation.outside && !observation.workloads) return observation.usage;
  throw new RefusalError(
    'EBUSY',
    `An agent reports for ${host}, and this would replace what it knows. Run "domainset drift ${host}" as it is.`,
  );
}

function amountsOf(counts: PageCounts, unitBytes = 1): AmountsByDomain {
  return Object.fromEntries(
    Object.entries(counts).map(([id, count]) => [id, exactBytes(count * unitBytes)]),
  );
}
