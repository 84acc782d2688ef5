import { basename } from 'node:path';
import type { Service, TenantView } from '@domainset/application';
import {
  type Allocate,
  type Choice,
  type CreateThread,
  domainsById,
  domainsetOf,
  isRefusal,
  orThrow,
  type PageCounts,
  quote,
  readDomainset,
  type Refusal,
  refuse,
  toPages,
} from '@domainset/domain';
import type { Confiner, Machine } from '@domainset/machine';
import { checkDomains } from '../ledger/local-domains.js';
import type { TenantContext } from '../decision/candidates.js';
import { homeCpu, partsFor } from './plan.js';
import { checkIsRunnable } from './wrong-tool.js';

export interface RunRequest {
  readonly host: string;
  readonly tenant: string;
  readonly size: string;
  readonly program: readonly [string, ...string[]];
  readonly domainset?: string;
  readonly cells?: number;
  readonly choose?: Choice;
  readonly cpu?: number;
  readonly wait?: boolean;
  readonly timeout?: number;
  readonly reason?: string;
}

export interface RunEnvironment {
  readonly service: Service;
  readonly machine: Machine;
  readonly confiner: Confiner;
}

/** All that can be known of a run before anything is written. */
export interface Survey {
  readonly share: TenantView;
  readonly context: TenantContext;
  readonly cpu?: number;
  readonly obstacles: readonly Refusal[];
}

export async function survey(
  { service, machine, confiner }: RunEnvironment,
  request: RunRequest,
): Promise<Survey> {
  const { host, tenant, program } = request;
  const share = await service.ask('tenant', { host, tenant });
  const view = await service.ask('host', { host });
  const { pageSize, domains } = view;
  const under = { domainset: domainsetOf(share.domainset) };
  const domainset = orThrow(
    readDomainset({ domains: domainsById(domains) }, request.domainset ?? 'all', under),
  );
  const pages = orThrow(toPages(request.size, pageSize));

  const identity = machine.checkIs(host) ?? (await checkDomains(machine, view, domainset.mask));
  const obstacles = [
    identity,
    ...(await confiner.obstacles(domainset.mask, request.cpu)),
    checkProgram(machine, program[0]) ?? checkIsRunnable(program, process.env),
  ].filter(isRefusal);
  const available = obstacles.length > 0 ? undefined : availablePages(confiner, pageSize);
  const partition = under.domainset;
  const context = {
    pageSize,
    domains,
    partition,
    domainset,
    room: share.room,
    available,
    movable: confiner.movable(),
  };
  const cpu = request.cpu ?? homeCpu(context, pages, identity ? [] : confiner.usableCpus());
  return { share, context, cpu, obstacles };
}

export function availablePages(confiner: Confiner, pageSize: number): PageCounts | undefined {
  const bytes = confiner.available();
  const pages = Object.entries(bytes ?? {}).map(
    ([id, n]) => [id, Math.floor(n / pageSize)] as const,
  );
  return bytes && Object.fromEntries(pages);
}

export interface RunCommands {
  /** A thread of its own gives a run its domainset, and touches none of the tenant's others. */
  readonly thread: CreateThread;
  /** The request as it was put. */
  readonly plain: Allocate;
  /** The candidates, best first. Those that wait come last. */
  readonly held: readonly Allocate[];
}

export function commandsFor(
  { host, tenant, size, domainset, cells, choose, wait, program, ...request }: RunRequest,
  name: string,
  { context, cpu }: Survey,
): RunCommands {
  // Arguments may hold secrets, and the log is kept for good.
  const reason = request.reason ?? `run ${basename(program[0])}`;
  const common = { host, tenant, thread: name, reason };
  const plain = {
    type: 'Allocate',
    ...common,
    allocation: name,
    size,
    cells,
    choose,
    wait,
  } as const;
  const parts = partsFor({ size, cells, choose }, context, cpu);
  const now = parts.map((part) => ({ ...plain, ...part, wait: undefined }));
  // A wait is for room anywhere in the mask.
  const later = wait
    ? now.filter((each) => !each.domainset).map((each) => ({ ...each, wait }))
    : [];
  const thread = { type: 'CreateThread', ...common, cpu, domainset } as const;
  return { thread, plain, held: [...now, ...later] };
}

function checkProgram(machine: Machine, name: string): Refusal | undefined {
  if (machine.findProgram(name) !== undefined) return undefined;
  const remedy = name.includes('/') ? 'Check its path and its mode.' : 'It is not on PATH.';
  return refuse('ENOENT', `There is no program ${quote(name)} that this user may run. ${remedy}`);
}
