#!/bin/bash
# The recorder's cost beside atop's, on a real kernel: test/kernel/guest.sh sh bash <bench/beside-atop.sh
# The guest is emulated, so only the comparison means anything.
set -eu
[[ $(hostname) == guest ]]
seconds=120
cgroups=/sys/fs/cgroup/bench.slice
mkdir -p $cgroups
echo +memory >$cgroups/cgroup.subtree_control
for count in {1..200}; do
  mkdir -p "$cgroups/job-$count.service"
  sh -c "echo \$\$ >$cgroups/job-$count.service/cgroup.procs; exec sleep infinity" </dev/null &>/dev/null &
  disown
done
data=$(mktemp -d)
DOMAINSET_DATA=$data domainset record --interval 5s </dev/null &>/dev/null &
recorder=$!
atop -w "$data/atop" 5 </dev/null &>/dev/null &
atop=$!
trap 'kill $recorder $atop; echo 1 >$cgroups/cgroup.kill; sleep 5; rmdir $cgroups/job-* $cgroups' EXIT

ticks() { awk '{ print $14 + $15 }' "/proc/$1/stat"; }
sleep 90
declare -A before=([recorder]=$(ticks $recorder) [atop]=$(ticks $atop))
sleep $seconds
for name in recorder atop; do
  echo "$name: $((($(ticks "${!name}") - before[$name]) * 10 * 5 / seconds)) ms a sample," \
    "$(awk '/VmRSS/ { print int($2 / 1024) }' "/proc/${!name}/status") MiB resident"
done
