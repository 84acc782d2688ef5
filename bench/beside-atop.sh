#!/bin/bash
# The packaged agent's cost beside atop's, on a real kernel:
#   test/kernel/guest.sh push && test/kernel/guest.sh sh bash <bench/beside-atop.sh
# It has its own store, and 200 workloads that each have a rule, a grant and a confinement. The guest
# is emulated, so only the comparisons mean anything.
set -eu
[[ $(hostname) == guest ]]
seconds=120
cgroups=/sys/fs/cgroup/docker
systemctl stop domainset-agent
rm -rf /var/lib/domainset/* /run/domainset
# Containers as Docker's cgroupfs driver makes them, since 200 real ones would take the guest an hour.
mkdir -p $cgroups
echo +memory +cpuset | tee /sys/fs/cgroup/cgroup.subtree_control >$cgroups/cgroup.subtree_control
for count in {1..200}; do
  printf -v id '%012d%052d' "$count" 0
  mkdir -p "$cgroups/$id" "/var/lib/docker/containers/$id"
  echo "{\"Name\":\"/job-$count\"}" >"/var/lib/docker/containers/$id/config.v2.json"
  sh -c "echo \$\$ >$cgroups/$id/cgroup.procs; exec sleep infinity" </dev/null &>/dev/null &
  disown
done
data=$(mktemp -d)
atop -w "$data/atop" 5 </dev/null &>/dev/null &
atop=$!
/usr/lib/domainset/node -e 'setInterval(() => {}, 5000)' </dev/null &>/dev/null &
idle=$!
trap 'kill $atop $idle; systemctl stop domainset-agent; domainset hooks remove >/dev/null
  echo 1 >$cgroups/cgroup.kill; sleep 5; rmdir $cgroups/0* $cgroups; rm -r /var/lib/docker/containers/0*' EXIT

domainset record --once >/dev/null
domainset batch - >/dev/null <<'END'
{"type":"AdmitTenant","host":"guest","tenant":"acme"}
{"type":"AssignWorkloads","host":"guest","tenant":"acme","rules":[{"match":"container:*","size":"4MiB"}]}
{"type":"ConfigureHost","host":"guest","mode":"enforce"}
END
domainset hooks install docker >/dev/null </dev/null
systemctl start domainset-agent
until (($(cat $cgroups/0*/memory.max | grep -cv max) == 200)); do sleep 5; done
while grep -rq applying /run/domainset/workloads; do sleep 5; done
agent=$(systemctl show -P MainPID domainset-agent)

ticks() { awk '{ print $14 + $15 + $16 + $17 }' "/proc/$1/stat"; }
sleep 60
declare -A before=([agent]=$(ticks "$agent") [atop]=$(ticks $atop) [idle]=$(ticks $idle))
sleep $seconds
for name in agent atop idle; do
  echo "$name: $((($(ticks "${!name}") - before[$name]) * 10 * 5 / seconds)) ms a sample," \
    "$(awk '/VmRSS/ { print int($2 / 1024) }' "/proc/${!name}/status") MiB resident"
done
