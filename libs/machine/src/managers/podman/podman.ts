import { parse, stringify } from 'lossless-json';
import { formatIdList, RefusalError, shellWord } from '@domainset/domain';
import { idsIn } from '../../memory/cgroup-stats.js';
import { Registries } from '../../workloads/registries.js';
import { RUNNING_CONTAINER } from '../containers.js';
import type { HookRequest, Manager } from '../manager.js';
import { connector } from './oci-hooks.js';

const SHORT_ID = 12;

/** What we read of an OCI configuration. Its numbers may be past 2^53, and are kept as written. */
interface OciConfiguration {
  readonly linux?: {
    readonly resources?: {
      readonly memory?: { readonly limit?: unknown };
      readonly cpu?: { readonly mems?: string; readonly cpus?: string };
    };
  };
}

export const podman = {
  ...RUNNING_CONTAINER,
  connector,

  recognise: (_, { identity: { registry, id, uid }, label, cgroup }) =>
    registry === 'podman' && uid === undefined ? [{ id, workload: label, cgroup }] : [],

  identify({ machine }, { id }) {
    const name = new Registries(machine).nameOf('podman', id) ?? id.slice(0, SHORT_ID);
    return { id, workload: `container:${name}` };
  },

  async readTerms(host, subject, request) {
    if (!request) return RUNNING_CONTAINER.readTerms(host, subject);
    const { memory, cpu } = configurationIn(request).linux?.resources ?? {};
    // OCI writes "no limit" as -1.
    const limit = Number(String(memory?.limit));
    return {
      size: limit > 0 && Number.isSafeInteger(limit) ? limit : undefined,
      domains: idsIn(cpu?.mems),
      cpus: cpu?.cpus === '' ? undefined : cpu?.cpus,
    };
  },

  setBeforeStart(_, { request, confinement: { domains = [], cpus, limit } }) {
    const configuration = configurationIn(request);
    const { linux = {} } = configuration;
    const { resources = {} } = linux;
    const memory = { ...resources.memory, ...(limit !== undefined && { limit }) };
    const cpu = {
      ...resources.cpu,
      ...(cpus && { cpus: formatIdList(cpus) }),
      mems: formatIdList(domains),
    };
    return Promise.resolve(
      stringify({
        ...configuration,
        linux: { ...linux, resources: { ...resources, memory, cpu } },
      }),
    );
  },

  restartCommand: (name) => `podman restart ${shellWord(name)}`,
} satisfies Manager;

function configurationIn({ body }: HookRequest): OciConfiguration {
  try {
    return (parse(body) as OciConfiguration | null) ?? {};
  } catch (error) {
    const cause = (error as Error).message;
    throw new RefusalError('EIO', `Podman's configuration of it is not JSON: ${cause}.`);
  }
}
