import { basename } from 'node:path';
import { type Refusal, refuse } from '@domainset/domain';

export const USE_HOOKS =
  'Start it as usual, with a rule for it in the partitions file and "domainset hooks install".';

/** They hand the work to a daemon or a new scope, which is outside the run's cgroup. */
const LAUNCHERS: Readonly<Record<string, RegExp>> = {
  podman: /^(?:run|start|restart|play)$/,
  docker: /^(?:run|start|restart|up)$/,
  virsh: /^(?:start|create|restore)$/,
  qm: /^start$/,
  systemctl: /^(?:start|restart)$/,
  'systemd-run': /^/,
};

/** Why a run could not hold this program, if that is known beforehand. */
export function checkIsRunnable(
  [file, ...args]: readonly [string, ...string[]],
  environment: NodeJS.ProcessEnv,
): Refusal | undefined {
  const name = basename(file);
  const verbs = Object.hasOwn(LAUNCHERS, name) ? LAUNCHERS[name] : undefined;
  const staysInside = args.some((word) => /^--cgroups=(?:disabled|split)$/.test(word));
  if (args.some((word) => verbs?.test(word)) && !staysInside) {
    const remedy = name === 'docker' ? 'Record it with "domainset adopt".' : USE_HOOKS;
    return refuse('EINVAL', `What ${name} starts would leave the run's cgroup. ${remedy}`);
  }
  // systemd looks for the sender in the unit's cgroup, which the program has left.
  if (environment['NOTIFY_SOCKET'] && environment['SYSTEMD_EXEC_PID'] === `${process.pid}`) {
    return refuse('EINVAL', `systemd would never hear from a Type=notify service. ${USE_HOOKS}`);
  }
  return undefined;
}
