import { isDeepStrictEqual } from 'node:util';
import { registrationOf } from '@domainset/agent';
import {
  adoptionOf,
  type Proposal,
  proposeTenants,
  useOf,
  type WorkloadGrant,
} from '@domainset/analysis';
import type { Answer } from '@domainset/application';
import {
  bytesHeldBy,
  DEFAULT_PAGE_SIZE,
  formatBytes,
  orThrow,
  type Picture,
  plural,
  present,
  RefusalError,
  type Step,
  totalPages,
} from '@domainset/domain';
import { Machine, Sampler } from '@domainset/machine';
import { type DeclaredHost, formatPartitions } from '@domainset/text';
import { statusOf } from '../../exit.js';
import { table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import type { Session, WriteOptions } from '../../session.js';
import { converge } from '../planning/converge.js';
import { renderPlan } from '../planning/render-plan.js';

export interface AdoptOptions extends WriteOptions {
  readonly host?: string;
  readonly root?: string;
  readonly apply?: boolean;
}

interface Adopted {
  readonly workload: string;
  readonly tenant: string;
  readonly bytes: number;
  /** Absent if nothing had to be written, and in a dry run. */
  readonly result?: Answer;
}

const SIZES =
  'A rule gets a size only from a day or more of recording, since what a workload holds now is not the most that it needs. ' +
  '"enforce" cannot protect one without a size or a memory limit: "advise --apply" adds them later.';

export async function adopt(session: Session, options: AdoptOptions): Promise<void> {
  const machine = new Machine(options.root);
  const host = options.host ?? machine.name;
  const isHere = options.root !== undefined || host === machine.name;
  await session.service({ create: options.apply && !options.dryRun }).catch(unlessAbsent);
  const picture = isHere ? new Sampler(machine).sample().picture : await recorded(session, host);
  const fleet = await session.ask('dump', { host }).catch(unlessAbsent);
  const known = fleet?.hosts[host];
  const base = known ?? (await declarationOf(machine, host));
  const advice = known && (await session.ask('advise', { host }).catch(unlessAbsent));
  const { tenants, owned } = proposeTenants(picture, known?.tenants ?? {}, advice?.sizes);
  const declared = { ...base, tenants };
  for (const note of picture.notes) await session.warn(note);
  if (options.apply) return apply(session, host, declared, owned, options);
  const { json } = session.options;
  await session.output.raw(await formatPartitions({ hosts: { [host]: declared } }, { json }));
  if (!json) await session.output.note(`${SIZES} "adopt --apply" records what runs.`);
}

async function apply(
  session: Session,
  host: string,
  declared: DeclaredHost,
  owned: Proposal['owned'],
  { dryRun = false, reason = 'it was running', requestId }: WriteOptions,
): Promise<void> {
  const service = await session.service();
  const input = { hosts: { [host]: declared } };
  const plan = await session.ask('plan', input);
  const own = present(plan.hosts[0], `the plan of ${host}`);
  orThrow(own.refusal);
  if (!dryRun) orThrow((await converge(service, input, own, { reason, requestId })).answer);

  const place = { host, pageSize: declared.pageSize ?? DEFAULT_PAGE_SIZE };
  const { grants = [] } = dryRun ? {} : await session.ask('workloadGrants', { host });
  const grantOf = new Map(grants.map((grant) => [`${grant.tenant} ${grant.workload}`, grant]));
  const adopted: Adopted[] = [];
  for (const { tenant, workload: each } of owned) {
    const adoption = adoptionOf(place, tenant, each);
    const { workload } = adoption;
    const [grant, pages] = [grantOf.get(`${tenant} ${workload}`), useOf(each, place.pageSize)];
    const isSettled = grant && (!isOnlyAdopted(grant) || isDeepStrictEqual(grant.pages, pages));
    const steps: Step[] = [...freesOf(host, grant), adoption];
    const isDue = !dryRun && !isSettled && totalPages(pages) > 0;
    const result = isDue
      ? await service.execute({ type: 'Transact', host, steps, reason })
      : undefined;
    if (result) session.status = Math.max(session.status, statusOf(result));
    adopted.push({ workload, tenant, bytes: bytesHeldBy(each), result });
  }
  session.hasWritten = !dryRun;
  const ok = adopted.every(({ result }) => result?.ok !== false);
  await session.show({ ok, dryRun, host, changes: own.changes, adopted }, () =>
    paragraphs(renderPlan(plan), adoptedTable(adopted), summary(adopted, dryRun)),
  );
}

/** Only adopted grants may be replaced by a new measurement. Requested ones must stay. */
function isOnlyAdopted({ allocations }: WorkloadGrant): boolean {
  return Object.values(allocations).every((basis) => basis === 'adoption');
}

function freesOf(host: string, grant: WorkloadGrant | undefined): Step[] {
  if (!grant) return [];
  const { tenant, allocations } = grant;
  return Object.keys(allocations).map((allocation) => ({ type: 'Free', host, tenant, allocation }));
}

function adoptedTable(adopted: readonly Adopted[]): string {
  return table(adopted, [
    { title: 'workload', cell: ({ workload }) => plain(workload) },
    { title: 'tenant', cell: ({ tenant }) => tenant },
    { title: 'holds', cell: ({ bytes }) => formatBytes(bytes), right: true },
    { title: 'refused', cell: ({ result }) => (result?.ok === false ? plain(result.message) : '') },
  ]);
}

function summary(adopted: readonly Adopted[], dryRun: boolean): string {
  if (dryRun) return style.dim('Dry run: nothing was written.');
  const count = adopted.filter(({ result }) => result?.ok).length;
  return `Adopted ${plural(count, 'workload')}. Nothing was moved or confined. ${SIZES}`;
}

async function recorded(session: Session, host: string): Promise<Picture> {
  const { picture, gap } = await session.ask('picture', { host, at: new Date().toISOString() });
  if (picture && !gap) return picture;
  const remedy = 'Run "domainset record" there, or "domainset adopt" on that machine.';
  throw new RefusalError('ENOENT', `${host} is not being recorded now. ${remedy}`);
}

async function declarationOf(machine: Machine, host: string): Promise<DeclaredHost> {
  const { pageSize, fallback, domains } = await registrationOf(machine, host);
  return { pageSize, fallback, domains };
}

/** Ignores ENOENT, since the partitions file can be printed without any store. */
function unlessAbsent(error: unknown): undefined {
  if (error instanceof RefusalError && error.refusal.code === 'ENOENT') return undefined;
  throw error;
}
