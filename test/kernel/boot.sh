#!/usr/bin/env bash
# Becomes the QEMU that runs the guest. It needs no KVM, and never writes to the image.
# Usage: boot.sh IMAGE_FOLDER STATE_FOLDER SSH_PORT
set -euo pipefail
image=$1 state=$2 port=$3

# Node 3 has no CPUs, and its latency and bandwidth put it in a slower tier.
mebibytes=(1536 1024 768 512)
cpus=(cpus=0-1 cpus=2 cpus=3 initiator=2)
distances=('10 16 32 48' '16 10 22 42' '32 22 10 36' '48 42 36 10')

nodes=() links=() total=0
for node in 0 1 2 3; do
  total=$((total + mebibytes[node]))
  nodes+=(-object "memory-backend-ram,id=m$node,size=${mebibytes[node]}M")
  nodes+=(-numa "node,nodeid=$node,memdev=m$node,${cpus[node]}")
  read -ra row <<<"${distances[node]}"
  for to in 0 1 2 3; do
    links+=(-numa "dist,src=$node,dst=$to,val=${row[to]}")
    [[ ${cpus[node]} == cpus=* ]] || continue
    link=hmat-lb,initiator=$node,target=$to,hierarchy=memory
    links+=(-numa "$link,data-type=access-latency,latency=$((row[to] * 10))")
    links+=(-numa "$link,data-type=access-bandwidth,bandwidth=$((1000 / row[to]))G")
  done
done

legacy='systemd.unified_cgroup_hierarchy=0 SYSTEMD_CGROUP_ENABLE_LEGACY_FORCE=1'
case ${DOMAINSET_GUEST_CGROUPS:-v2} in
  v2) kernel=vmlinuz cgroups= ;;
  hybrid) kernel=vmlinuz-v1 cgroups=$legacy ;;
  v1) kernel=vmlinuz-v1 cgroups="$legacy systemd.legacy_systemd_cgroup_controller=1" ;;
  *) echo 'DOMAINSET_GUEST_CGROUPS must be v2, hybrid or v1.' && exit 2 ;;
esac

# eth0 is on node 1. It takes SSH from this machine's loopback, and can reach nothing.
exec qemu-system-x86_64 -machine q35,hmat=on -accel tcg -cpu max,cx16=off -smp 4,sockets=4 \
  -m "${total}M" "${nodes[@]}" "${links[@]}" -nodefaults -display none \
  -serial "file:$state/console.log" -monitor "pipe:$state/monitor" -pidfile "$state/pid" \
  -drive "if=none,id=root,format=raw,file=$image/root.img,snapshot=on" \
  -device nvme,drive=root,serial=root \
  -device pxb-pcie,id=bridge,bus=pcie.0,bus_nr=128,numa_node=1 \
  -device pcie-root-port,id=slot1,bus=bridge,chassis=1 \
  -netdev "user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:$port-:22" \
  -device vmxnet3,netdev=net,bus=slot1,romfile= \
  -kernel "$image/$kernel" -append "root=/dev/nvme0n1 rootwait rw console=ttyS0 quiet $cgroups \
    mitigations=off nowatchdog net.ifnames=0 cryptomgr.notests systemd.default_device_timeout_sec=600"
