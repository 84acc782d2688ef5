// Pods on a real kubelet and containerd, beside the packaged agent.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'yaml';
import type { IncidentStory, WorkloadStatus } from '@domainset/analysis';
import { defer } from '../../test/kernel/guest/check.js';
import {
  ask,
  attempt,
  give,
  granted,
  grantsOf,
  settingsOf,
  statusOf,
} from '../../test/kernel/guest/control.js';
import {
  eventually,
  kernelSays,
  read,
  shell,
  signal,
  succeed,
} from '../../test/kernel/guest/system.js';
import { serviceCgroup } from '../../test/kernel/guest/workloads.js';
import { container, PATIENCE_MS, restartKubelet, startKubelet, StaticPod } from './kubelet.js';
import { grow, heldBy, openStage, startHog, unitOf } from './stage.js';

type AgentContainer = Record<'volumeMounts' | 'env' | 'command', unknown[]>;

interface DaemonSet {
  readonly spec: { template: { spec: { volumes: unknown[]; containers: [AgentContainer] } } };
}

const on = (domain: number): { annotations: object } => ({
  annotations: { domainset: `fixed:${domain}` },
});
const hog = (name: string, start: number, goal = start): string =>
  `hog ${name} ${start} ${goal} 10`;
const events = async (type: string, about: StaticPod): Promise<number> =>
  (await succeed(`domainset log guest --type ${type}`))
    .split('\n')
    .filter((line) => line.includes(`${about.name}-guest`)).length;

/** Waits for the plugin to connect after `work`. */
async function connecting(work: () => unknown): Promise<void> {
  const times = async (): Promise<number> =>
    (await succeed('journalctl -q -o cat -u domainset-agent')).split('runtime is connected').length;
  const before = await times();
  await work();
  await eventually(async () => (await times()) > before);
}

export async function setUp(): Promise<void> {
  await shell('systemctl stop domainset-agent; rm -rf /var/lib/domainset/* /run/domainset');
  await startKubelet();
  defer(() => shell('domainset hooks remove; systemctl stop domainset-agent'));
  await succeed('systemctl start domainset-agent');
  await eventually(async () => (await attempt('domainset host show guest')).status === 0);
  await give(
    { type: 'AdmitTenant', tenant: 'shop', domainset: 'first-touch:1-3' },
    {
      type: 'AssignWorkloads',
      tenant: 'shop',
      rules: [{ match: 'pod:shop/*', size: '48MiB', domainset: 'fixed:1' }],
    },
    { type: 'ConfigureHost', mode: 'strict' },
  );
  await connecting(() => succeed('domainset hooks install kubernetes'));
}

export const checks = {
  async 'each class of pod is placed, and one with no rule is not touched'(): Promise<void> {
    openStage();
    const limits = { memory: '64Mi', cpu: '100m' };
    const guaranteed = await new StaticPod(
      'guaranteed',
      {
        initContainers: [
          container('init', 'grep Mems_allowed_list /proc/self/status >/run/scene/init', limits),
        ],
        containers: [container('a', hog('a', 30), limits), container('b', undefined, limits)],
      },
      on(2),
    ).running();
    const burstable = await new StaticPod('burstable', {
      containers: [container('a', undefined, { memory: '96Mi' })],
    }).running();
    const bestEffort = await new StaticPod('besteffort', {
      containers: [container('a')],
    }).running();
    const other = await new StaticPod(
      'other',
      { containers: [container('a')] },
      { namespace: 'blog' },
    ).running();

    assert.match(fs.readFileSync('/run/scene/init', 'utf8'), /\s2\n$/);
    await succeed('systemctl daemon-reload');
    for (const [pod, qos, mems, cpus, limit] of [
      [guaranteed, 'Guaranteed', '2', '3', 128],
      [burstable, 'Burstable', '1', '2', 96],
      [bestEffort, 'BestEffort', '1', '2', 48],
      [other, 'BestEffort', '0-3', '0-3', 'max'],
    ] as const) {
      assert.equal((await pod.status())?.qosClass, qos);
      assert.deepEqual(settingsOf(await pod.cgroup()), { mems, cpus, limit });
      await granted(pod.workload, ...(limit === 'max' ? [] : [{ [mems]: limit }]));
    }
    assert.ok((kernelSays(await guaranteed.cgroup())[2] ?? 0) >= 30);
    assert.equal(((await statusOf(guaranteed.workload)) as WorkloadStatus).state, 'protected');
    assert.match(await succeed('domainset usage --host guest'), /shop/);
    await guaranteed.remove();
    await granted(guaranteed.workload);
  },

  async 'a crash loop keeps one grant, and a finished pod none'(): Promise<void> {
    const pod = new StaticPod('crashing', { containers: [container('a', 'exit 1')] });
    await eventually(
      async () => ((await pod.status())?.containerStatuses?.[0]?.restartCount ?? 0) >= 2,
      PATIENCE_MS,
    );
    assert.deepEqual(
      [await grantsOf(pod.workload), await events('PagesAllocated', pod)],
      [[{ 1: 48 }], 1],
    );
    await pod.remove();

    const job = new StaticPod('finishing', {
      restartPolicy: 'Never',
      containers: [container('a', 'true')],
    });
    await eventually(async () => (await job.status())?.phase === 'Succeeded', PATIENCE_MS);
    await granted(job.workload);
    assert.equal(await events('PagesAllocated', job), 1);
  },

  async 'a pod is refused with what would fit, and later admitted'(): Promise<string> {
    const spec = { containers: [container('a', undefined, { memory: '400Mi' })] };
    const first = await new StaticPod('first', spec, on(2)).running();
    const second = new StaticPod('second', spec, on(2));
    const message = await eventually(async () => {
      const { message = '' } = (await second.status())?.containerStatuses?.[0]?.state.waiting ?? {};
      return message.includes('is refused') ? message : '';
    }, PATIENCE_MS);
    assert.match(message, /ENOMEM/);
    await first.remove();
    await second.running();
    await granted(second.workload, { 2: 400 });
    await granted(first.workload);
    return message;
  },

  async 'a pod that starts as the agent is killed is placed once, and outlasts a restart of the runtime'(): Promise<void> {
    const pod = new StaticPod('orphan', { containers: [container('a')] }, on(2));
    const isAsking = (): boolean =>
      fs.existsSync('/run/domainset/pods') &&
      fs.readdirSync('/run/domainset/pods').some((name) => name.endsWith('.json'));
    while (!isAsking()) await sleep(5);
    await connecting(() => signal(serviceCgroup('domainset-agent'), 'SIGKILL'));
    await pod.running();
    await granted(pod.workload, { 2: 48 });
    await eventually(async () => settingsOf(await pod.cgroup()).mems === '2');
    await connecting(() => succeed('systemctl restart containerd'));
    await sleep(6_000);
    assert.deepEqual(await grantsOf(pod.workload), [{ 2: 48 }]);
  },

  async 'a running pod is resized and moved, and let go with the hooks'(): Promise<void> {
    openStage();
    const pod = await new StaticPod('moving', {
      containers: [container('a', hog('a', 30))],
    }).running();
    const cgroup = await pod.cgroup();
    await eventually(() => heldBy('a') === 30);
    await succeed(`domainset resize ${pod.workload} 80MiB`);
    await succeed(`domainset move ${pod.workload} --to 2`);
    assert.deepEqual(settingsOf(cgroup), { mems: '2', cpus: '3', limit: 80 });
    assert.ok((kernelSays(cgroup)[2] ?? 0) >= 30);
    // A standalone kubelet resizes no pod in place. This is what another would do to the pod's cgroup.
    await succeed(`systemctl set-property --runtime ${cgroup.split('/').at(-1)} MemoryMax=100M`);
    await granted(pod.workload, { 2: 100 });

    defer(() => connecting(() => succeed('domainset hooks install kubernetes')));
    await succeed('domainset hooks remove');
    await succeed('systemctl daemon-reload');
    assert.deepEqual(settingsOf(cgroup), { mems: '0-3', cpus: '0-3', limit: 100 });
    assert.equal((await pod.status())?.containerStatuses?.[0]?.restartCount, 0);
  },

  async 'the guard saves a database from a pod that fills its node'(): Promise<string> {
    openStage();
    await give({ type: 'ConfigureHost', guard: 'rescue' });
    defer(() => give({ type: 'ConfigureHost', guard: 'warn' }));
    const db = await new StaticPod(
      'db',
      { containers: [container('a', hog('db', 400), { memory: '440Mi' })] },
      on(2),
    ).running();
    // It has no rule, and something else has kept it to the node.
    const job = await new StaticPod(
      'job',
      { containers: [container('a', hog('job', 100, 420))] },
      { namespace: 'blog' },
    ).running();
    await eventually(() => heldBy('db') === 400 && heldBy('job') === 100);
    await succeed(
      `systemctl set-property --runtime ${(await job.cgroup()).split('/').at(-1)} AllowedMemoryNodes=2 AllowedCPUs=3`,
    );
    await sleep(12_000);
    fs.writeFileSync('/run/scene/go', '');
    await eventually(() => heldBy('job') === 420);
    for (const pod of [db, job])
      assert.equal((await pod.status())?.containerStatuses?.[0]?.restartCount, 0);
    const { findings, culprit } = (await ask(
      'explain --incident latest --kind rescue',
    )) as IncidentStory;
    assert.equal(culprit?.workload, job.workload);
    return findings[0] ?? '';
  },

  async "a pod that kubelet's Memory Manager has placed is adopted as it is, and guarded"(): Promise<string> {
    openStage();
    defer(() => restartKubelet());
    // With so much reserved, node 2 is the first that the database fits.
    await restartKubelet({
      memoryManagerPolicy: 'Static',
      systemReserved: { memory: '2000Mi' },
      evictionHard: { 'memory.available': '100Mi' },
      reservedMemory: ['1300Mi', '800Mi'].map((memory, numaNode) => ({
        numaNode,
        limits: { memory },
      })),
    });
    const db = await new StaticPod('managed', {
      containers: [container('a', hog('db', 400), { memory: '440Mi', cpu: '100m' })],
    }).running();
    await eventually(() => heldBy('db') === 400);
    const cgroup = await db.cgroup();
    assert.ok((kernelSays(cgroup)[2] ?? 0) >= 400);
    await eventually(async () => ((await grantsOf(db.workload))[0]?.['2'] ?? 0) >= 400);
    assert.deepEqual(settingsOf(cgroup), { mems: '0-3', cpus: '0-3', limit: 440 });

    // The job may use every node, and fills the one of its CPU first.
    await give({ type: 'ConfigureHost', guard: 'rescue' });
    defer(() => give({ type: 'ConfigureHost', guard: 'warn' }));
    const job = { name: 'job', start: 100, goal: 420, rate: 10, properties: ['CPUAffinity=3'] };
    await startHog(job);
    await sleep(12_000);
    assert.deepEqual(await grow([job], 'job'), []);
    const { findings, culprit } = (await ask(
      'explain --incident latest --kind rescue',
    )) as IncidentStory;
    assert.equal(culprit?.workload, `unit:${unitOf('job')}`);
    assert.deepEqual(settingsOf(cgroup), { mems: '0-3', cpus: '0-3', limit: 440 });
    assert.equal((await db.status())?.containerStatuses?.[0]?.restartCount, 0);
    return `${JSON.stringify(await grantsOf(db.workload))}; ${findings[0]}`;
  },

  /** The guest can build no image, so the node's /usr stands in for it. */
  async "the DaemonSet's pod places and moves a pod with the privileges that it has"(): Promise<void> {
    openStage();
    defer(() => connecting(() => succeed('systemctl start domainset-agent')));
    await succeed('systemctl stop domainset-agent');
    const daemonSet = parse(read('/usr/lib/domainset/deploy/kubernetes-agent.yml')) as DaemonSet;
    const { spec } = daemonSet.spec.template;
    const [agent] = spec.containers;
    for (const [name, path] of Object.entries({
      usr: '/usr',
      lib: '/usr/lib',
      lib64: '/usr/lib64',
    })) {
      spec.volumes.push({ name, hostPath: { path } });
      agent.volumeMounts.push({ name, mountPath: `/${name}`, readOnly: true });
    }
    // A static pod can have no secret, and a standalone kubelet knows no priority class.
    Object.assign(agent, { image: 'localhost/pause:1', imagePullPolicy: 'Never', envFrom: [] });
    agent.env.push({ name: 'PATH', value: '/usr/bin' });
    agent.command[0] = '/bin/sh';
    await new StaticPod(
      'agent',
      { ...spec, priorityClassName: undefined },
      { namespace: 'kube-system' },
    ).running();
    const said = (): Promise<string> => shell('cat /var/log/pods/kube-system_agent*/agent/*.log');
    await eventually(async () => (await said()).includes('runtime is connected')).catch(async () =>
      assert.fail(await said()),
    );

    const pod = await new StaticPod('placed', {
      containers: [container('a', hog('a', 30))],
    }).running();
    await granted(pod.workload, { 1: 48 });
    await eventually(() => heldBy('a') === 30);
    const moved = await attempt(`domainset move ${pod.workload} --to 2`);
    assert.equal(moved.status, 0, moved.stderr + (await said()));
    await succeed('systemctl daemon-reload');
    assert.deepEqual(settingsOf(await pod.cgroup()), { mems: '2', cpus: '3', limit: 48 });
    assert.ok((kernelSays(await pod.cgroup())[2] ?? 0) >= 30);
  },
};
