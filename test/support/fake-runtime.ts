// A stand-in for kubelet and containerd on a FakeMachine. bench/scenes/kubernetes.ts has the real ones.
import { hash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { encodeFrame, FrameReader } from '../../libs/machine/src/managers/kubernetes/frames.js';
import { decode, encode, EVENTS } from '../../libs/machine/src/managers/kubernetes/messages.js';
import { type FakeMachine, MiB } from './fake-machine.js';

export interface PodSpec {
  limit?: number;
  annotations?: Record<string, string>;
  /** What kubelet's own managers set on its containers. */
  cpu?: { cpus?: string; mems?: string };
}

export type FakePod = ReturnType<FakeRuntime['addPod']>;

export class FakeRuntime {
  /** How long the last Synchronize took, in milliseconds. Undefined while no plugin is there. */
  synchronizedIn?: number;
  private readonly server = createServer(
    (socket) => void this.attend(socket).catch(() => undefined),
  );
  private readonly pods = new Map<string, { pod: object; containers: object[] }>();
  private readonly waiting = new Map<number, (body: Buffer) => void>();
  private socket?: Socket;
  private stream = -1;

  constructor(private readonly machine: FakeMachine) {
    machine.cgroup('kubepods', { mems: '0-1' });
    machine.write('var/lib/kubelet/.keep', '').write('run/nri/.keep', '');
  }

  async start() {
    await once(this.server.listen(join(this.machine.root, 'run/nri/nri.sock')), 'listening');
  }

  stop() {
    this.server.close();
    this.socket?.destroy();
    this.synchronizedIn = undefined;
  }

  /** Makes its cgroup and its sandbox, as kubelet does before any container. */
  addPod(fullName: string, { limit, annotations, cpu }: PodSpec = {}) {
    const [namespace, name] = fullName.split('/');
    const uid = hash('md5', fullName);
    const cgroup = `kubepods/pod${uid}`;
    const at = (file: string) => join(this.machine.root, 'sys/fs/cgroup', cgroup, file);
    this.machine.write(`var/log/pods/${namespace}_${name}_${uid}/.keep`, '');
    this.machine.cgroup(cgroup, { limit }).cgroup(`${cgroup}/sandbox`, { anon: { 0: MiB } });
    // No kernel is there to apply a cpuset.
    for (const kind of ['mems', 'cpus']) {
      fs.writeFileSync(at(`cpuset.${kind}`), '');
      fs.symlinkSync(`cpuset.${kind}`, at(`cpuset.${kind}.effective`));
    }
    const pod = {
      id: `sandbox-${uid}`,
      uid,
      namespace,
      name,
      annotations,
      pid: 1,
      linux: { cgroupParent: `/${cgroup}` },
    };
    const container = { podId: pod.id, linux: { resources: { cpu } } };
    const containers: object[] = [];
    this.pods.set(uid, { pod, containers });
    return {
      /** Gives the plugin's refusal, if there is one. */
      createContainer: async () => {
        const { status } = await this.call(
          'CreateContainer',
          encode('Creation', { pod, container }),
        );
        if (!status) fs.mkdirSync(at(`container-${containers.push(container)}`));
        return status?.message;
      },
      crash: () => {
        fs.rmdirSync(at(`container-${containers.length}`));
        containers.pop();
      },
      resize: (bytes: number) => {
        fs.writeFileSync(at('memory.max'), `${bytes}\n`);
        return this.call(
          'StateChange',
          encode('StateChange', { event: EVENTS.updatedContainer, pod }),
        );
      },
      remove: () => {
        this.pods.delete(uid);
        this.machine.remove(cgroup);
        return this.call('StateChange', encode('StateChange', { event: EVENTS.stopPod, pod }));
      },
      settings: () =>
        ['cpuset.mems', 'memory.max'].map((file) => fs.readFileSync(at(file), 'utf8').trim()),
    };
  }

  /** With no plugin, the runtime goes on by itself. */
  async call(method: string, payload: Buffer = Buffer.of()) {
    const { socket } = this;
    if (!socket?.writable) return {};
    const stream = (this.stream += 2);
    const body = encode('Request', { service: 'nri.pkg.api.v1alpha1.Plugin', method, payload });
    socket.write(encodeFrame({ connection: 1, stream, type: 1, body }));
    return decode('Response', await new Promise((resolve) => this.waiting.set(stream, resolve)));
  }

  private async attend(socket: Socket) {
    const reader = new FrameReader();
    socket.on('close', () => {
      for (const resolve of this.waiting.values()) resolve(Buffer.of());
      this.synchronizedIn = undefined;
    });
    for await (const bytes of socket) {
      for (const { connection, stream, body } of reader.read(bytes)) {
        if (connection === 1) this.waiting.get(stream)?.(body);
        else {
          socket.write(encodeFrame({ connection, stream, type: 2, body: Buffer.of() }));
          this.socket = socket;
          void this.synchronize();
        }
      }
    }
  }

  /** In two parts, as a later runtime sends a long list. */
  private async synchronize() {
    await this.call('Configure');
    const all = [...this.pods.values()];
    const began = performance.now();
    await this.call(
      'Synchronize',
      encode('Inventory', { pods: all.map(({ pod }) => pod), more: true }),
    );
    await this.call(
      'Synchronize',
      encode('Inventory', { containers: all.flatMap(({ containers }) => containers) }),
    );
    this.synchronizedIn = performance.now() - began;
  }
}
