// Answers the runtime. A pod's first container waits for the agent, as a service waits for its hook.
import { setTimeout as sleep } from 'node:timers/promises';
import { matchesWorkload, RefusalError } from '@domainset/domain';
import { readHookConfig } from '../../hooks/hook-config.js';
import { cgroupAt } from '../cgroup-settings.js';
import type { AgentAccess, HookReply, HostAccess } from '../manager.js';
import { type Method, servePlugin } from './connection.js';
import { type Container, decode, encode, EVENTS, type Pod, type Status } from './messages.js';
import {
  cgroupOf,
  forgetPod,
  hasContainers,
  knownPods,
  type PodFacts,
  readPod,
  savePod,
} from './pods.js';

const ANNOTATION = 'domainset';

/** The runtime drops a plugin that takes 2 s. The rest is for a request that arrives while we are busy. */
const ANSWER_MS = 1_000;
const SYNCHRONIZE_MS = 60_000;
/** No domainset that a host could take is longer. The ledger then refuses what is left. */
const LONGEST_ANNOTATION = 4_096;
const RESOURCE_EXHAUSTED = 8;
const EMPTY = Buffer.of();

/** Serves one connection. */
export class Plugin {
  /** An admission goes on after the runtime has had its answer, and kubelet's next try joins it. */
  private readonly admissions = new Map<string, Promise<HookReply>>();
  private readonly listed = { pods: [] as Pod[], containers: [] as Container[] };
  private readonly hangUp = new AbortController();
  private busyBefore = performance.eventLoopUtilization();
  private isSynchronized = false;

  constructor(
    private readonly host: HostAccess,
    private readonly agent: AgentAccess,
  ) {}

  async serve(socket: string, signal: AbortSignal): Promise<void> {
    const methods = new Map<string, Method>([
      ['Configure', () => this.configure()],
      ['Synchronize', (payload) => this.synchronize(payload)],
      ['CreateContainer', (payload) => this.create(payload)],
      ['StateChange', (payload) => this.notice(payload)],
      ['Shutdown', () => EMPTY],
    ]);
    const timer = setTimeout(() => this.isSynchronized || this.hangUp.abort(), SYNCHRONIZE_MS);
    const stop = (): void => this.hangUp.abort();
    signal.addEventListener('abort', stop);
    try {
      await servePlugin(socket, methods, this.hangUp.signal);
    } catch (error) {
      if (!this.hangUp.signal.aborted) throw error;
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', stop);
    }
  }

  private configure(): Buffer {
    this.busyBefore = performance.eventLoopUtilization();
    const events = Object.values(EVENTS).reduce((mask, event) => mask | (1 << (event - 1)), 0);
    return encode('Subscription', { events });
  }

  private synchronize(payload: Uint8Array): Buffer {
    const { pods = [], containers = [], more } = decode('Inventory', payload);
    this.listed.pods.push(...pods);
    this.listed.containers.push(...containers);
    // containerd 1.7 ignores a plugin whose answer came late, and does not tell it.
    if (performance.eventLoopUtilization(this.busyBefore).active > ANSWER_MS) this.hangUp.abort();
    else if (!more) setImmediate(() => this.attempt(() => this.reconcile()));
    return encode('Receipt', { more });
  }

  /** The events that were missed are not sent again, so this makes the files match the runtime's list. */
  private reconcile(): void {
    const containers = new Map(this.listed.containers.splice(0).map((each) => [each.podId, each]));
    const live = this.listed.pods
      .splice(0)
      .filter(({ id, pid }) => pid !== undefined || containers.has(id));
    const uids = new Set(live.map(({ uid }) => uid));
    this.isSynchronized = true;
    for (const uid of knownPods(this.host)) if (!uids.has(uid)) forgetPod(this.host, uid);
    for (const pod of live)
      if (containers.has(pod.id)) this.remember(factsOf(pod, containers.get(pod.id)));
    this.agent.info(`the container runtime is connected, and runs ${live.length} pods`);
    this.agent.wake();
  }

  private async create(payload: Uint8Array): Promise<Buffer | Status> {
    const { pod = {}, container } = decode('Creation', payload);
    const facts = factsOf(pod, container);
    const { mode, patterns = [] } = readHookConfig(this.host.machine) ?? {};
    this.attempt(() => this.remember(facts));
    const isNamed = patterns.some((pattern) => matchesWorkload(pattern, facts.workload));
    // A pod is admitted once, as a whole. One that already runs is the loop's to place.
    if (!isNamed || hasContainers(cgroupAt(this.host, facts.cgroup))) return EMPTY;

    const late = { doubt: 'The agent has yet to decide.' };
    const reply = await Promise.race([
      this.admit(facts.uid),
      sleep(ANSWER_MS, late, { ref: false }),
    ]);
    const refusal =
      'doubt' in reply && mode === 'strict'
        ? `${facts.workload} must wait, since the mode is strict. ${reply.doubt}`
        : 'refusal' in reply && reply.refusal;
    return refusal ? { code: RESOURCE_EXHAUSTED, message: `Domainset: ${refusal}` } : EMPTY;
  }

  private admit(uid: string): Promise<HookReply> {
    const admission =
      this.admissions.get(uid) ??
      this.agent
        .ask({ manager: 'kubernetes', action: 'admit', id: uid, body: '' })
        .finally(() => this.admissions.delete(uid));
    this.admissions.set(uid, admission);
    return admission;
  }

  /** The loop reads a resize from the pod's cgroup, so that event only has it look sooner. */
  private notice(payload: Uint8Array): Buffer {
    const { event, pod: { id, uid = '' } = {} } = decode('StateChange', payload);
    const hasEnded = event !== EVENTS.updatedContainer && readPod(this.host, uid)?.sandbox === id;
    if (hasEnded) this.attempt(() => forgetPod(this.host, uid));
    this.agent.wake();
    return EMPTY;
  }

  private remember(facts: PodFacts): void {
    if (readPod(this.host, facts.uid)?.sandbox !== facts.sandbox) savePod(this.host, facts);
  }

  /** A full disk must not fail a container. */
  private attempt(write: () => void): void {
    try {
      write();
    } catch (error) {
      if (!(error instanceof RefusalError)) throw error;
      this.agent.warn(error.message);
    }
  }
}

function factsOf(pod: Pod, container: Container | undefined): PodFacts {
  const { id = '', uid = '', namespace, name, annotations, linux } = pod;
  const chosen = annotations?.[ANNOTATION]?.trim().toLowerCase().slice(0, LONGEST_ANNOTATION);
  return {
    uid,
    sandbox: id,
    workload: `pod:${namespace}/${name}`,
    cgroup: cgroupOf(linux?.cgroupParent ?? ''),
    domainset: chosen === '' ? undefined : chosen,
    ...container?.linux?.resources?.cpu,
  };
}
