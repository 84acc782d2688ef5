import { shellWord } from '@domainset/domain';
import type { Connector } from '../../hooks/connector.js';
import { RUNNING_CONTAINER } from '../containers.js';
import type { Manager } from '../manager.js';

/** Docker has no hooks, so a container is placed just after it starts, and is never refused. */
const connector: Connector = {
  isPresent: (files) => files.tool('dockerd') !== undefined,
  connect: () =>
    Promise.resolve(['Docker has no hook. The agent places a container just after it starts.']),
  disconnect: () => Promise.resolve([]),
};

export const docker = {
  ...RUNNING_CONTAINER,
  connector,
  recognise(_, { identity: { registry, id, uid }, label, cgroup }) {
    const isOwn = registry === 'docker' && uid === undefined && /(?:^|\/)docker[-/]/.test(cgroup);
    return isOwn ? [{ id, workload: label, cgroup }] : [];
  },
  restartCommand: (name) => `docker restart ${shellWord(name)}`,
} satisfies Manager;
