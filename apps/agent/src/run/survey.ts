import { basename } from 'node:path';
import type { Service, TenantView } from '@domainset/application';
import {
  type Allocate,
  type CreateThread,
  domainsById,
  domainsetOf,
  isRefusal,
  orThrow,
  quote,
  readDomainset,
  type Refusal,
  refuse,
  toPages,
} from '@domainset/domain';
import type { Confiner, Machine } from '@domainset/machine';
import { checkDomains } from '../local-domains.js';
import { homeCpu, type Setting } from './plan.js';

export interface RunRequest {
  readonly host: string;
  readonly tenant: string;
  readonly size: string;
  readonly program: readonly [string, ...string[]];
  readonly domainset?: string;
  readonly cpu?: number;
  readonly wait?: boolean;
  readonly timeout?: number;
  readonly reason?: string;
}

export interface Surroundings {
  readonly service: Service;
  readonly machine: Machine;
  readonly confiner: Confiner;
}

/** All that can be known of a run before anything is written. */
export interface Survey {
  readonly share: TenantView;
  readonly setting: Setting;
  readonly cpu?: number;
  readonly obstacles: readonly Refusal[];
}

export async function survey(
  { service, machine, confiner }: Surroundings,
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
  const setting = { pageSize, domains, domainset, room: share.room };
  const pages = orThrow(toPages(request.size, pageSize));

  const identity = machine.checkIs(host) ?? (await checkDomains(machine, view, domainset.mask));
  const obstacles = [
    identity,
    ...(await confiner.obstacles(domainset.mask, request.cpu)),
    checkProgram(machine, program[0]),
  ].filter(isRefusal);
  const cpu = request.cpu ?? homeCpu(setting, pages, identity ? [] : confiner.usableCpus());
  return { share, setting, cpu, obstacles };
}

/** A thread of its own gives a run its domainset, and touches none of the tenant's others. */
export function commandsFor(
  { host, tenant, size, domainset, wait, program, ...request }: RunRequest,
  name: string,
  cpu: number | undefined,
): [CreateThread, Allocate] {
  // Arguments may hold secrets, and the log is kept for good.
  const reason = request.reason ?? `run ${basename(program[0])}`;
  const common = { host, tenant, thread: name, reason };
  return [
    { type: 'CreateThread', ...common, cpu, domainset },
    { type: 'Allocate', ...common, allocation: name, size, wait },
  ];
}

function checkProgram(machine: Machine, name: string): Refusal | undefined {
  if (machine.findProgram(name) !== undefined) return undefined;
  const remedy = name.includes('/') ? 'Check its path and its mode.' : 'It is not on PATH.';
  return refuse('ENOENT', `There is no program ${quote(name)} that this user may run. ${remedy}`);
}
