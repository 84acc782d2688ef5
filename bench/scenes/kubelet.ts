// A standalone kubelet and containerd in the guest, and static pods on them.
import fs from 'node:fs';
import { defer } from '../../test/kernel/guest/check.js';
import { CGROUPS, eventually, shell, succeed } from '../../test/kernel/guest/system.js';
import { HOG } from './stage.js';

const MANIFESTS = '/run/manifests';
/** An emulated kubelet is slow. */
export const PATIENCE_MS = 300_000;

// Deleting a task takes an emulated containerd longer than it would wait. NRI keeps its 2 s.
const CONTAINERD = `version = 2
[timeouts]
"io.containerd.timeout.shim.cleanup" = "60s"
"io.containerd.timeout.shim.load" = "60s"
"io.containerd.timeout.task.state" = "60s"
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "localhost/pause:1"
[plugins."io.containerd.grpc.v1.cri".containerd.runtimes.runc]
runtime_type = "io.containerd.runc.v2"
options = { SystemdCgroup = true }
[plugins."io.containerd.nri.v1.nri"]
disable = false
`;

const KUBELET = {
  apiVersion: 'kubelet.config.k8s.io/v1beta1',
  kind: 'KubeletConfiguration',
  containerRuntimeEndpoint: 'unix:///run/containerd/containerd.sock',
  cgroupDriver: 'systemd',
  staticPodPath: MANIFESTS,
  authentication: { webhook: { enabled: false } },
  authorization: { mode: 'AlwaysAllow' },
  enableServer: false,
  address: '127.0.0.1',
  readOnlyPort: 10255,
  makeIPTablesUtilChains: false,
  // A CPU quota has made the emulated kernel panic.
  cpuCFSQuota: false,
};

export async function startKubelet(): Promise<void> {
  defer(() =>
    shell(
      'systemctl stop kubelet kubepods.slice containerd; cd /etc/containerd; mv config.toml.own config.toml',
    ),
  );
  fs.renameSync('/etc/containerd/config.toml', '/etc/containerd/config.toml.own');
  fs.writeFileSync('/etc/containerd/config.toml', CONTAINERD);
  await shell(`systemctl restart containerd
    rm -rf ${MANIFESTS}; mkdir -p ${MANIFESTS} /var/tmp/pause/root/bin; cd /var/tmp/pause
    cp /usr/bin/busybox ${HOG} root/bin; chroot root /bin/busybox --install -s /bin; tar -cf layer.tar -C root .
    printf '{"architecture":"amd64","os":"linux","config":{"Env":["PATH=/bin"],"Cmd":["sleep","inf"]},
      "rootfs":{"type":"layers","diff_ids":["sha256:%s"]}}' $(sha256sum layer.tar | cut -c -64) >config.json
    echo '[{"Config":"config.json","RepoTags":["localhost/pause:1"],"Layers":["layer.tar"]}]' >manifest.json
    tar -c manifest.json config.json layer.tar | ctr -n k8s.io images import -`);
  await restartKubelet();
}

/** It refuses to start on the state of another policy of its Memory Manager. */
export async function restartKubelet(settings: object = {}): Promise<void> {
  fs.writeFileSync('/run/kubelet.json', JSON.stringify({ ...KUBELET, ...settings }));
  await shell(`systemctl stop kubelet || true; rm -f /var/lib/kubelet/memory_manager_state
    systemd-run -q --collect -u kubelet /opt/kubelet --config /run/kubelet.json`);
  await eventually(() => listPods().catch(() => undefined), PATIENCE_MS);
}

interface ContainerStatus {
  readonly restartCount: number;
  readonly state: { running?: object; waiting?: { reason: string; message?: string } };
}

interface ListedPod {
  readonly metadata: { name: string; uid: string };
  readonly status: { phase: string; qosClass: string; containerStatuses?: ContainerStatus[] };
}

async function listPods(): Promise<ListedPod[]> {
  const { items } = (await (await fetch('http://127.0.0.1:10255/pods')).json()) as {
    items?: ListedPod[];
  };
  return items ?? [];
}

/** `memory` is its limit, and `cpu` makes a pod Guaranteed. */
export function container(
  name: string,
  script = 'sleep inf',
  limits: { memory?: string; cpu?: string } = {},
): object {
  return {
    name,
    image: 'localhost/pause:1',
    imagePullPolicy: 'Never',
    command: ['sh', '-c', script],
    resources: { limits },
    volumeMounts: [{ name: 'scene', mountPath: '/run/scene' }],
  };
}

export class StaticPod {
  /** kubelet adds the host's name to that of a static pod. */
  readonly workload: string;

  /** It is removed when the check ends. */
  constructor(
    readonly name: string,
    spec: object,
    { namespace = 'shop', annotations = {} } = {},
  ) {
    this.workload = `pod:${namespace}/${name}-guest`;
    const volumes = [
      { name: 'scene', hostPath: { path: '/run/scene', type: 'DirectoryOrCreate' } },
    ];
    const manifest = {
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: { name, namespace, annotations },
      spec: { hostNetwork: true, terminationGracePeriodSeconds: 0, volumes, ...spec },
    };
    defer(() => this.remove());
    fs.writeFileSync('/run/manifest.json', JSON.stringify(manifest));
    fs.renameSync('/run/manifest.json', `${MANIFESTS}/${name}.json`);
  }

  async status(): Promise<ListedPod['status'] | undefined> {
    return (await listPods()).find(({ metadata }) => metadata.name === `${this.name}-guest`)
      ?.status;
  }

  async running(): Promise<this> {
    const isRunning = async (): Promise<boolean | undefined> =>
      (await this.status())?.containerStatuses?.every(({ state }) => state.running);
    await eventually(isRunning, PATIENCE_MS);
    return this;
  }

  /** Empty while it has none. */
  async cgroup(): Promise<string> {
    const folder = fs
      .readdirSync('/var/log/pods')
      .find((each) => each.includes(`_${this.name}-guest_`));
    const uid = folder?.split('_')[2];
    return (
      await succeed(`find ${CGROUPS}/kubepods.slice -maxdepth 2 -name *pod${uid}.slice`).catch(
        () => '',
      )
    ).trim();
  }

  async remove(): Promise<void> {
    const cgroup = await this.cgroup();
    fs.rmSync(`${MANIFESTS}/${this.name}.json`, { force: true });
    await eventually(() => !fs.existsSync(cgroup), PATIENCE_MS);
    await shell(`rm -rf /var/log/pods/*_${this.name}-guest_*`);
  }
}
