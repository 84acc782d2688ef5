import type { Machine } from '../confinement/machine.js';
import { namesIn, readUntrusted } from './files.js';

/** A manager whose files say what its guests are called. */
export type Registry = 'libvirt' | 'proxmox' | 'kubelet' | 'podman' | 'docker';

type Names = Iterable<readonly [id: unknown, name: unknown]>;

/** Kubernetes allows the longest: a namespace of 63 and a pod of 253. */
const LONGEST_NAME = 320;

/** Reads guests' names from their managers' files. It caches each list, so do not keep it for long. */
export class Registries {
  private readonly lists = new Map<string, ReadonlyMap<unknown, unknown>>();

  constructor(private readonly machine: Machine) {}

  /** `uid` is the user who runs the manager, unless the system does. */
  nameOf(registry: Registry, id: string, uid?: string): string | undefined {
    const name = this.lookUp(registry, id, uid);
    return typeof name === 'string' && name !== '' ? name.slice(0, LONGEST_NAME) : undefined;
  }

  /** Virtual machines and containers share one range of ids, on all nodes of a cluster. */
  proxmoxConfiguration(id: string): string | undefined {
    const nodes = namesIn(this.machine, 'etc/pve/nodes').map((node) => `etc/pve/nodes/${node}`);
    return ['etc/pve', ...nodes]
      .flatMap((folder) => [`${folder}/qemu-server/${id}.conf`, `${folder}/lxc/${id}.conf`])
      .map((path) => this.machine.read(path))
      .find((text) => text !== undefined);
  }

  private lookUp(registry: Registry, id: string, uid?: string): unknown {
    const among = (read: () => Names, key = id): unknown => {
      const list = this.lists.get(`${registry} ${uid}`) ?? new Map(read());
      this.lists.set(`${registry} ${uid}`, list);
      return list.get(key);
    };
    switch (registry) {
      case 'libvirt':
        return among(() => this.libvirt(uid));
      case 'podman':
        return among(() => this.podman(uid));
      case 'kubelet':
        return among(() => this.kubelet(), id.replaceAll('_', '-'));
      case 'proxmox':
        return this.proxmox(id);
      case 'docker':
        return this.docker(id, uid);
    }
  }

  /** libvirt strips punctuation and non-ASCII from a cgroup's name, but not from the status file's. */
  private *libvirt(uid?: string): Names {
    const folder = uid === undefined ? 'run/libvirt/qemu' : `run/user/${uid}/libvirt/qemu/run`;
    for (const file of namesIn(this.machine, folder).filter((name) => name.endsWith('.xml'))) {
      const status = readUntrusted(this.machine, `${folder}/${file}`) ?? '';
      yield [/<domain\s[^<>]*\bid=['"](\d+)/.exec(status)?.[1], file.slice(0, -'.xml'.length)];
    }
  }

  private *podman(uid?: string): Names {
    const configured = /^\s*graphroot\s*=\s*"(.+)"/m.exec(
      this.machine.read('etc/containers/storage.conf') ?? '',
    )?.[1];
    const stores =
      uid === undefined
        ? [configured ?? 'var/lib/containers/storage', 'run/containers/storage']
        : [`${this.homeOf(uid)}/.local/share/containers/storage`, `run/user/${uid}/containers`];
    for (const store of stores) {
      const folders = namesIn(this.machine, store).filter((name) => name.endsWith('-containers'));
      for (const folder of folders) {
        for (const file of ['containers.json', 'volatile-containers.json']) {
          const containers = this.json(`${store}/${folder}/${file}`);
          for (const each of Array.isArray(containers) ? containers : []) {
            yield [field(each, 'id'), field(field(each, 'names'), 0)];
          }
        }
      }
    }
  }

  private *kubelet(): Names {
    for (const folder of namesIn(this.machine, 'var/log/pods')) {
      const [namespace, pod, uid] = folder.split('_');
      yield [uid, `${namespace}/${pod}`];
    }
  }

  /** Snapshots follow the settings in force, in `[sections]`. */
  private proxmox(id: string): string | undefined {
    const [current = ''] = this.proxmoxConfiguration(id)?.split(/^\[/m) ?? [];
    return /^(?:host)?name: *(\S+)/m.exec(current)?.[1];
  }

  private docker(id: string, uid?: string): string | undefined {
    const configured = field(this.json('etc/docker/daemon.json'), 'data-root');
    const stores =
      uid === undefined
        ? [configured, 'var/lib/docker', 'var/snap/docker/common/var-lib-docker']
        : [`${this.homeOf(uid)}/.local/share/docker`];
    for (const store of stores.filter((each) => typeof each === 'string')) {
      const name = field(this.json(`${store}/containers/${id}/config.v2.json`), 'Name');
      if (typeof name === 'string') return name.replace(/^\//, '');
    }
    return undefined;
  }

  private homeOf(uid: string): string {
    const users = (this.machine.read('etc/passwd') ?? '').split('\n').map((row) => row.split(':'));
    return users.find((user) => user[2] === uid)?.[5] ?? 'nonexistent';
  }

  /** Undefined for invalid JSON, since a manager may be halfway through writing the file. */
  private json(path: string): unknown {
    try {
      return JSON.parse(readUntrusted(this.machine, path) ?? 'null');
    } catch {
      return undefined;
    }
  }
}

function field(value: unknown, key: string | number): unknown {
  return typeof value === 'object' && value !== null ? Reflect.get(value, key) : undefined;
}
