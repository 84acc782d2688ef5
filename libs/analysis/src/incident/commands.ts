// The commands with which an operator changes a workload, through the manager that started it.
import { shellWord } from '@domainset/domain';

const MIB = 2 ** 20;
const CONTAINER = /(?:^|\/)(libpod|docker)[-/]([\da-f]{12})[\da-f]{52}/;
const UNIT = /([^/]+\.(?:service|scope|slice))$/;

/** A cgroup's unit, unless a manager of its own would undo what systemd is told. */
export function unitOf(cgroup: string): string | undefined {
  const isManaged =
    /kubepods|machine\.slice|qemu\.slice|slurm|user@\d+\.service\//.test(cgroup) ||
    CONTAINER.test(cgroup);
  return isManaged ? undefined : UNIT.exec(cgroup)?.[1];
}

export function setProperties(unit: string, ...properties: string[]): string {
  return `systemctl set-property -- ${shellWord(unit)} ${properties.join(' ')}`;
}

export function mebibytes(bytes: number): string {
  return `${Math.floor(bytes / MIB)}M`;
}

/** Sets a lasting memory limit, or a guest's memory from its next start. */
export function limitCommand(
  { workload = '', cgroup }: { workload?: string; cgroup: string },
  bytes: number,
): string | undefined {
  const size = mebibytes(bytes);
  const [, engine, id] = CONTAINER.exec(cgroup) ?? [];
  const [, vmid] = /qemu\.slice\/(\d+)\.scope/.exec(cgroup) ?? [];
  const unit = unitOf(cgroup);
  if (engine)
    return `${engine === 'docker' ? 'docker' : 'podman'} update --memory ${size} --memory-swap ${size} ${id}`;
  if (vmid) return `qm set ${vmid} --memory ${Math.floor(bytes / MIB)}`;
  if (workload.startsWith('vm:'))
    return `virsh setmaxmem --config --domain ${shellWord(workload.slice('vm:'.length))} --size ${size}`;
  return unit && setProperties(unit, `MemoryMax=${size}`);
}
