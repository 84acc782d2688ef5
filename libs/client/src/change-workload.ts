import type { Service, WorkloadAllocation } from '@domainset/application';
import {
  addPages,
  didYouMean,
  endsWithWorkload,
  type Failure,
  labelOf,
  type Migrate,
  type PageCounts,
  quote,
  refuse,
  type Resize,
  totalPages,
} from '@domainset/domain';
import { pause } from './pause.js';

const POLL_MS = 250;

interface OnWorkload {
  readonly host: string;
  /** A name that `top` prints or, with `tenant`, the name of an allocation. */
  readonly workload: string;
  readonly tenant?: string;
  readonly reason?: string;
  readonly requestId?: string;
}

export interface ResizeRequest extends OnWorkload {
  readonly size: string;
}

export interface MoveRequest extends OnWorkload {
  /** A domainset within the partition, such as `1`. */
  readonly to: string;
}

export interface ChangeOptions {
  readonly dryRun?: boolean;
  /** How long to wait for the host's agent. By default, as long as it takes. */
  readonly timeoutSeconds?: number;
  readonly signal?: AbortSignal;
  /** Called while the agent is at work, with what the workload is to have. */
  readonly onPending?: (target: PageCounts, pageSize: number) => void;
}

export interface WorkloadChange {
  readonly ok: true;
  /** Only with `done` does the kernel agree. A change that is `pending` goes on without its caller. */
  readonly status: 'done' | 'partial' | 'given-up' | 'pending';
  readonly tenant: string;
  readonly allocation: string;
  /** The revision that began it. */
  readonly revision: number;
  readonly pageSize: number;
  readonly target: PageCounts;
  /** What is charged now. */
  readonly placement: PageCounts;
  readonly obstacle?: string;
}

/** With `ungranted`, the workload runs and has no grant, so only its host's agent can move it. */
export type ChangeResult = WorkloadChange | (Failure & { readonly ungranted?: true });

type Ledger = Pick<Service, 'ask' | 'execute'>;
type Names = Pick<WorkloadAllocation, 'tenant' | 'allocation'>;

/** Resizes a running workload's grant, and waits until its host's agent has set its limit. */
export function resizeWorkload(
  service: Ledger,
  { size, ...request }: ResizeRequest,
  options: ChangeOptions = {},
): Promise<ChangeResult> {
  return change(service, request, { type: 'Resize', size }, options);
}

/** Moves a running workload's grant, and waits until its host's agent has moved its memory. */
export function moveWorkload(
  service: Ledger,
  { to, ...request }: MoveRequest,
  options: ChangeOptions = {},
): Promise<ChangeResult> {
  return change(service, request, { type: 'Migrate', to }, options);
}

async function change(
  service: Ledger,
  request: OnWorkload,
  terms: Pick<Resize, 'type' | 'size'> | Pick<Migrate, 'type' | 'to'>,
  { dryRun, timeoutSeconds = Infinity, signal, onPending }: ChangeOptions,
): Promise<ChangeResult> {
  const { host, reason, requestId } = request;
  const { allocations, pageSize } = await service.ask('workloadGrants', {
    host,
    tenant: request.tenant,
  });
  const own = await allocationsOf(service, request, allocations);
  const names = own[0] ?? (await otherwise(service, request));
  if ('ok' in names) return names;
  const { tenant, allocation } = names;
  const refusal = own.length > 0 && !dryRun ? await checkAgent(service, host) : undefined;
  const answer =
    refusal ??
    (await service.execute({ ...terms, host, tenant, allocation, reason, requestId }, { dryRun }));
  if (!answer.ok) return answer;

  const { revision, placement = {}, target = placement } = answer;
  const begun = { ok: true, tenant, allocation, revision, pageSize, target, placement } as const;
  if (answer.status !== 'pending') return { ...begun, status: 'done' };
  const deadline = dryRun ? 0 : Date.now() + timeoutSeconds * 1000;
  while (Date.now() < deadline && !signal?.aborted) {
    onPending?.(target, pageSize);
    await pause(POLL_MS, signal);
    const now = (await service.ask('workloadGrants', { host, tenant })).allocations;
    const first = now.find((each) => each.allocation === allocation);
    if (!first)
      return { ...begun, status: 'given-up', placement: {}, obstacle: 'It ended meanwhile.' };
    const changed =
      terms.type === 'Resize'
        ? [first]
        : now.filter(
            (each) => each === first || (first.instance && each.instance === first.instance),
          );
    if (changed.some(({ pending }) => pending)) continue;
    const charged = changed.map((each) => each.placement).reduce(addPages);
    const { obstacle } = first;
    const hasArrived =
      terms.type === 'Migrate' &&
      Object.entries(target).every(([id, pages]) => charged[Number(id)] === pages);
    return {
      ...begun,
      status: obstacle === undefined ? 'done' : hasArrived ? 'partial' : 'given-up',
      placement: charged,
      obstacle,
    };
  }
  return { ...begun, status: 'pending' };
}

/** Those of the start that runs under this name, its largest of ordinary memory first. */
async function allocationsOf(
  service: Ledger,
  { host, workload }: OnWorkload,
  all: readonly WorkloadAllocation[],
): Promise<WorkloadAllocation[]> {
  const named = all.filter((each) => {
    const isRun =
      each.workload === undefined && [each.allocation, `tenant:${each.tenant}`].includes(workload);
    const isLive = each.instance !== undefined || endsWithWorkload(each);
    return (
      isRun ||
      (isLive &&
        [workload, labelOf(workload)].includes(each.workload ?? '') &&
        !workload.endsWith('#left'))
    );
  });
  const instances = [...new Set(named.map(({ instance }) => instance))];
  if (instances.length > 1 && workload.startsWith('tenant:')) return [];
  // Two guests may share a name. The cgroup in the picture has the id that each instance begins with.
  const { picture } = instances.length > 1 ? await service.ask('picture', { host }) : {};
  const cgroup = picture?.workloads.find((each) => each.workload === workload)?.cgroup ?? '';
  const instance =
    instances.findLast((each) => cgroup.includes(/:(.+)\//.exec(each ?? '')?.[1] ?? '\0')) ??
    instances.at(-1);
  return named
    .filter((each) => each.instance === instance)
    .sort(
      (a, b) =>
        (a.hugePages ?? 0) - (b.hugePages ?? 0) ||
        totalPages(b.placement) - totalPages(a.placement),
    );
}

async function otherwise(
  service: Ledger,
  { host, workload, tenant }: OnWorkload,
): Promise<Names | Extract<ChangeResult, Failure>> {
  if (tenant !== undefined && !workload.includes(':')) return { tenant, allocation: workload };
  if (workload.startsWith('tenant:')) {
    return refuse(
      'EINVAL',
      `${quote(workload)} is not one run. Give a name that "domainset allocation list ${host}" shows.`,
    );
  }
  const { picture } = await service.ask('picture', { host });
  const names = picture?.workloads.map((each) => each.workload) ?? [];
  if (names.includes(workload)) {
    const remedy = 'Give it a rule, or record it with "domainset adopt --apply".';
    return {
      ...refuse('ENOENT', `${quote(workload)} has no grant on ${host}. ${remedy}`),
      ungranted: true,
    };
  }
  const whole = names.find(
    (name) => name.replace(/^\w+:|\.service$/g, '') === workload.replace(/\.service$/, ''),
  );
  const hint =
    didYouMean(whole ?? workload, names) || ` "domainset top --host ${host}" lists them.`;
  return refuse('ENOENT', `${host} has no workload ${quote(workload)}.${hint}`);
}

/** A change that nobody is there to carry out would stay charged, and happen unexpectedly later. */
export async function checkAgent(service: Ledger, host: string): Promise<Failure | undefined> {
  const { agent, recording } = await service.ask('status', { host });
  if (agent === 'reporting' && recording !== 'stopped') return undefined;
  return refuse(
    'EAGAIN',
    `No agent is running on ${host}, so nothing was changed. Start domainset-agent there.`,
  );
}
