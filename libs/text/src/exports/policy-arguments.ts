import { type DomainsetKey, formatIdList } from '@domainset/domain';

/**
 * The numactl options nearest to a domainset. Linux has no round-robin but its interleave, and
 * `--membind` is first-touch within a mask. `--preferred` takes no mask: only `cpuset.mems` keeps
 * its fallback inside one.
 */
export function numactlArguments({ policy, mask, prefer }: DomainsetKey): string[] {
  const list = formatIdList(mask);
  if (mask.length === 1 || policy === 'first-touch') return [`--membind=${list}`];
  return [policy === 'prefer' ? `--preferred=${prefer}` : `--interleave=${list}`];
}

/**
 * The options of FreeBSD's cpuset(1) nearest to a domainset. Its `prefer` takes one domain and no
 * mask, and falls back over every domain of the enclosing set.
 */
export function cpusetArguments({ policy, mask, prefer }: DomainsetKey): string[] {
  if (policy !== 'prefer') return ['-n', `${policy}:${formatIdList(mask)}`];
  return ['-n', `${mask.length === 1 ? 'round-robin' : 'prefer'}:${prefer}`];
}
