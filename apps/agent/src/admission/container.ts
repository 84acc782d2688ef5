import { parse, stringify } from 'lossless-json';
import { formatIdList, RefusalError, type WorkloadRule } from '@domainset/domain';
import { type Machine, Registries } from '@domainset/machine';
import type { Ground } from '../holding/ways.js';
import type { Applicant, Berth, HookEvent, Need } from './applicant.js';
import { needByRule } from './rule-need.js';

const SHORT_ID = 12;

/** What we read of an OCI configuration. Its numbers may be past 2^53, and are kept as written. */
interface OciConfiguration {
  readonly linux?: {
    readonly resources?: {
      readonly memory?: { readonly limit?: unknown; readonly swap?: unknown };
      readonly cpu?: { readonly mems?: string; readonly cpus?: string };
    };
  };
}

/** A Podman container, before its runtime has made it. */
export class StartingContainer implements Applicant {
  readonly workload: string;

  constructor(
    private readonly event: HookEvent,
    machine: Machine,
  ) {
    const name = new Registries(machine).nameOf('podman', event.id);
    this.workload = `container:${name ?? event.id.slice(0, SHORT_ID)}`;
  }

  need(rule: WorkloadRule, ground: Ground): Promise<Need | undefined> {
    const { memory, cpu } = this.configuration().linux?.resources ?? {};
    const own = { limit: sizeOf(memory?.limit), nodes: cpu?.mems === '' ? undefined : cpu?.mems };
    return Promise.resolve(needByRule(rule, own, ground, { interleaves: 'never' }));
  }

  confine({ domains, cpus, bytes }: Berth): Promise<string | undefined> {
    const configuration = this.configuration();
    const { linux = {} } = configuration;
    const { resources = {} } = linux;
    const isLimited = bytes !== undefined && bytes < (sizeOf(resources.memory?.limit) ?? Infinity);
    const memory = { ...resources.memory, ...(isLimited && { limit: bytes }) };
    const cpu = {
      ...resources.cpu,
      ...(!resources.cpu?.cpus && cpus.length > 0 && { cpus: formatIdList(cpus) }),
      mems: formatIdList(domains),
    };
    return Promise.resolve(
      stringify({
        ...configuration,
        linux: { ...linux, resources: { ...resources, memory, cpu } },
      }),
    );
  }

  private configuration(): OciConfiguration {
    try {
      return (parse(this.event.body) as OciConfiguration | null) ?? {};
    } catch (error) {
      const cause = (error as Error).message;
      throw new RefusalError('EIO', `Podman's configuration of it is not JSON: ${cause}.`);
    }
  }
}

/** OCI writes "no limit" as -1. */
function sizeOf(value: unknown): number | undefined {
  const bytes = Number(String(value));
  return bytes > 0 && Number.isSafeInteger(bytes) ? bytes : undefined;
}
