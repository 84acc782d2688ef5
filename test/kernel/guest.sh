#!/usr/bin/env bash
# Drives a four-node Debian in QEMU. This machine's own cgroups are never touched.
set -euo pipefail
cd "$(dirname "$0")/../.."

usage() {
  cat <<'END'
Usage: test/kernel/guest.sh VERB

  check [PATTERN]  copy in a fresh build, and run the checks whose "file: name" matches.
                   With no guest up, it boots one for the purpose. The PATTERN "console" is the
                   browser's journey from a real kill, and "reboot" the check across two reboots.
                   With no PATTERN, these two come last.
  scenes [PATTERN] the same for the long scenes of bench/scenes, in which memory runs out
  upgrade FILE     install an earlier release's package, and upgrade under running workloads
  up               boot a guest and leave it running. It is paused while nobody uses it.
  push             copy in a fresh build
  sh [COMMAND]     run a command as root, with our standard streams, or open a shell
  reboot           restart the guest, which keeps its disk
  down             end the guest, and forget all that it wrote

DOMAINSET_GUEST is the running guest's folder (.cache/guest), with its console.log. Checkouts that
name the same one share the guest, and take turns. KERNEL_TEST_TIMEOUT bounds a run (an hour, or
three for scenes).
KUBELET is the path of a kubelet, which the scenes of Kubernetes need.
SCENE_PLAYS plays each of the guard's scenes fewer than five times.
DOMAINSET_GUEST_CGROUPS is v2, hybrid or v1, at boot. The last two pass only the checks of "package".
END
  exit 2
}

state=$(realpath -m "${DOMAINSET_GUEST:-.cache/guest}")
boot_seconds=900

fail() {
  echo "kernel: $*" >&2
  exit 1
}

is_up() { grep -qsF "$state/pid" "/proc/$(cat "$state/pid" 2>/dev/null || echo 0)/cmdline"; }
monitor() { echo "$1" 1<>"$state/monitor.in"; }
# The shared connection outlives us, so it must not inherit the locks.
inside() { ssh -F "$state/ssh" "$@" 8>&- 9>&-; }

# Keeps the guest running until this script ends. The last user to leave pauses it.
use() {
  is_up || fail 'no guest is up. Start one with "test/kernel/guest.sh up".'
  exec 8>"$state/users"
  flock --shared 8
  trap '! flock --nonblock 8 || monitor stop' EXIT
  monitor cont
}

take_turn() {
  mkdir -p "$state"
  exec 9>"$state/turn"
  flock --nonblock 9 || { echo 'kernel: waiting for another user of the guest.' && flock 9; }
}

await_boot() {
  local deadline=$((SECONDS + boot_seconds))
  # A unit that a check has made fail leaves the system degraded.
  until [[ $(inside -n guest systemctl is-system-running --wait 2>/dev/null) =~ running|degraded ]]; do
    is_up && ((SECONDS < deadline)) || fail "the guest did not boot. See $state/*.log."
    sleep 2
  done
}

up() {
  local image port
  # mmdebstrap fails unless it can get a file descriptor below 10.
  image=$(test/kernel/image.sh 9>&-)
  port=$(node -e 'const probe = net.createServer().listen(0, "127.0.0.1", () => {
    process.stdout.write(`${probe.address().port}`); probe.close(); })')
  cat >"$state/ssh" <<END
Host guest
  HostName 127.0.0.1
  Port $port
  User root
  IdentityFile "$image/key"
  IdentitiesOnly yes
  BatchMode yes
  StrictHostKeyChecking no
  UserKnownHostsFile /dev/null
  LogLevel error
  ConnectTimeout 20
  ControlMaster auto
  ControlPath /tmp/domainset-guest-%C
  ControlPersist yes
END
  rm -f "$state"/{pid,monitor.in}
  mkfifo "$state/monitor.in"
  ln -sf /dev/null "$state/monitor.out"
  setsid test/kernel/boot.sh "$image" "$state" "$port" </dev/null &>"$state/qemu.log" 8>&- 9>&- &
  until is_up; do
    kill -0 $! 2>/dev/null || fail "QEMU did not start: $(<"$state/qemu.log")"
    sleep 0.2
  done
}

down() {
  ! is_up || kill "$(<"$state/pid")"
  while is_up; do sleep 0.2; done
}

reboot() {
  inside -n guest 'sync && systemctl reboot' || true
  inside -O exit guest 2>/dev/null || true
  await_boot
}

push() {
  npm run -s bundle
  npx vite build --logLevel warn apps/console
  rm -rf .cache/kernel
  npx esbuild test/kernel/guest/{main,reboot,upgrade}.ts test/kernel/checks/*.ts \
    scenes/kills=bench/scenes/kills.ts scenes/guard=bench/scenes/guard.ts \
    scenes/faults=bench/scenes/faults.ts scenes/kubernetes=bench/scenes/kubernetes.ts \
    --outbase=test/kernel --outdir=.cache/kernel \
    --bundle --splitting --format=esm --platform=node --log-level=warning \
    --banner:js="const require = process.getBuiltinModule('module').createRequire(import.meta.url);"
  cc -O2 -static -o .cache/kernel/hog bench/scenes/hog.c
  # Unpacking would take an emulated guest longer than copying does.
  mv "$(scripts/deb.sh .cache/kernel -Znone)" .cache/kernel/domainset.deb
  tar -c package.json -C .cache kernel |
    inside guest 'set -e; rm -rf /opt/domainset; mkdir /opt/domainset; cd /opt/domainset
      tar -x --no-same-owner --touch; dpkg --force-unsafe-io -i kernel/domainset.deb >/dev/null
      systemctl stop domainset-agent'
}

# As a unit, all that the checks start ends with them. Usage: check FOLDER PLACEMENT [PATTERN]
check() {
  local status=0
  inside -n guest "systemctl stop checks 2>/dev/null
    systemd-run --quiet --pipe --collect --unit=checks -p OOMPolicy=continue -p KillSignal=SIGKILL \
      $2 -p RuntimeMaxSec=${KERNEL_TEST_TIMEOUT:-3600} \
      --expand-environment=no node /opt/domainset/kernel/guest/main.js $1 $(printf %q "${3:-}")" |
    tee "$state/results.log" || status=$?
  [[ $(tail -n 1 "$state/results.log") == *' failed' ]] ||
    fail "the checks did not finish. See $state/console.log."
  return $status
}

check_reboots() {
  local step
  for step in prepare enforce strict; do
    [[ $step == prepare ]] || reboot
    inside -n guest node /opt/domainset/kernel/guest/reboot.js $step
  done
}

verb=${1:-}
shift || usage
case $verb in
  check | scenes)
    take_turn
    if is_up; then use; else trap down EXIT && up; fi
    await_boot
    push
    # The checks keep off the nodes that they fill. A scene may fill every node.
    if [[ $verb == scenes ]]; then
      KERNEL_TEST_TIMEOUT=${KERNEL_TEST_TIMEOUT:-10800}
      [[ ! ${KUBELET:-} ]] || inside -n guest test -x /opt/kubelet ||
        inside guest 'cat >/opt/kubelet && chmod +x /opt/kubelet' <"$KUBELET"
      check scenes "-p CPUAffinity=0,1 -p OOMScoreAdjust=-500 -E SCENE_PLAYS=${SCENE_PLAYS:-5}" "$@"
    else
      [[ ${1:-} =~ ^(console|reboot)$ ]] || check checks '-p NUMAPolicy=bind -p NUMAMask=0' "$@"
      [[ ${1:-console} != console ]] || DOMAINSET_GUEST=$state \
        npx jest -c test/console/jest.config.js --testMatch '**/*.guest.ts' 8>&- 9>&-
      [[ ${1:-reboot} != reboot ]] || check_reboots
    fi
    ;;
  up)
    take_turn
    is_up || up
    use
    await_boot
    ;;
  upgrade)
    take_turn
    use
    push
    inside guest 'cat >/opt/earlier.deb' <"$1"
    inside -n guest node /opt/domainset/kernel/guest/upgrade.js
    ;;
  push | reboot)
    take_turn
    use
    "$verb"
    ;;
  sh)
    use
    inside guest "$@"
    ;;
  down)
    take_turn
    down
    ;;
  *) usage ;;
esac
