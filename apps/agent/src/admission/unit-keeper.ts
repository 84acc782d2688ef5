import type { HostView, TenantView } from '@domainset/application';
import { formatBytes, formatIdList } from '@domainset/domain';
import {
  Census,
  Cgroup,
  coverageOf,
  Installation,
  keepGuestsMovable,
  placeDropIns,
  type HookConfig,
  type HostFiles,
  type Systemd,
  writeHookConfig,
} from '@domainset/machine';
import { sliceName } from '@domainset/text';
import type { Duty } from '../agent/duty.js';
import type { AgentLog } from '../agent/log.js';
import { boundsOf } from '../bounds.js';
import { refusalOf } from '../release.js';
import type { Starts } from './starts.js';

/** Within the 90 s that systemd gives a start. */
export const HOOK_TIMEOUT_SECONDS = 20;
/** A service that a pattern names may be installed at any time. */
const RECHECK_MS = 60_000;

export function hookConfigOf({ mode, tenants }: HostView, timeoutSeconds: number): HookConfig {
  const patterns = tenants.flatMap(({ workloads = [] }) => workloads.map(({ match }) => match));
  return { mode, timeoutSeconds, patterns };
}

/** Keeps what systemd and the hooks have been told equal to the ledger. */
export class UnitKeeper implements Duty {
  private hooked?: { readonly patterns: string; readonly at: number };
  private cluster?: { readonly notes: readonly string[]; readonly at: number };

  constructor(
    private readonly files: HostFiles,
    private readonly systemd: Systemd,
    private readonly starts: Starts,
    private readonly log: AgentLog,
    private readonly hookTimeout = HOOK_TIMEOUT_SECONDS,
  ) {}

  async enforce(view: HostView): Promise<HostView> {
    const tasks = [
      () => this.keepHooks(hookConfigOf(view, this.hookTimeout)),
      () => this.keepHookscripts(),
      () => this.clearEnded(),
      ...view.tenants.map((share) => () => this.keepSlice(share, view)),
    ];
    for (const task of tasks) {
      await task().catch((error: unknown) => this.log.trouble(refusalOf(error).message));
    }
    return view;
  }

  private async keepHooks(config: HookConfig): Promise<void> {
    const { machine } = this.files;
    const connected = new Installation(machine).connected();
    if (connected.length > 0) writeHookConfig(this.files, config);
    const [patterns, at] = [config.patterns.join('\n'), performance.now()];
    const isFresh = patterns === this.hooked?.patterns && at - this.hooked.at < RECHECK_MS;
    if (!connected.includes('systemd') || isFresh) return;
    if (placeDropIns(this.files, coverageOf(machine, config.patterns))) {
      await this.systemd.reload();
      if (!this.files.dryRun) this.log.info('hook the services that the rules name');
    }
    this.hooked = { patterns, at };
  }

  /** A node may join a Proxmox cluster at any time. */
  private async keepHookscripts(): Promise<void> {
    const at = performance.now();
    if (!this.cluster || at - this.cluster.at >= RECHECK_MS) {
      const isConnected = new Installation(this.files.machine).connected().includes('proxmox');
      this.cluster = { notes: isConnected ? await keepGuestsMovable(this.files) : [], at };
    }
    for (const note of this.cluster.notes) this.log.trouble(note);
  }

  /** Else a start that the agent misses would be held to a grant that it no longer has. */
  private async clearEnded(): Promise<void> {
    const confined = this.starts.isQuiet ? this.systemd.confined() : [];
    if (confined.length === 0) return;
    const census = new Census(this.files.machine);
    const cleared = confined.filter(
      (unit) => !census.mayHaveUnit(unit) && this.systemd.clear(unit),
    );
    if (cleared.length > 0) await this.systemd.reload();
  }

  /** The slice that `export` wrote has the partition and the limit of that day. */
  private async keepSlice(share: TenantView, { mode }: HostView): Promise<void> {
    const name = sliceName(share.tenant);
    const slice = new Cgroup(this.files.machine.cgroupMount).child(name);
    if (!slice.exists()) return;
    const bounds = boundsOf(share);
    const nodes = formatIdList([...new Set(bounds.domains)].sort((a, b) => a - b));
    // systemd ignores a limit of 0.
    const bytes = Math.max(bounds.bytes, share.pageSize);
    if (slice.read('cpuset.mems') === nodes && slice.memoryMax() === bytes) return;
    if (mode === 'watch') {
      const remedy = 'Export it again, or let the agent keep it, with the mode enforce.';
      this.log.trouble(`${name} differs from the ledger. ${remedy}`);
      return;
    }
    const isSafe = slice.unreclaimableBytes() <= bytes;
    if (!isSafe) {
      const fact = `${name} uses more than its limit of ${formatBytes(bytes)}`;
      this.log.trouble(`${fact}, which will be set once the use has fallen below it.`);
      if (slice.read('cpuset.mems') === nodes) return;
    }
    const limit = isSafe && { MemoryMax: bytes === Infinity ? 'infinity' : `${bytes}` };
    await this.systemd.setProperties(name, { AllowedMemoryNodes: nodes, ...limit });
    this.log.info(`set ${name} to the ledger's partition and limit`);
  }
}
