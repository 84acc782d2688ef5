#!/usr/bin/env bash
# Proves run, agent and drift on a real kernel: it boots Debian's Linux in QEMU with four NUMA
# nodes and systemd, and runs guest/main.ts there. This machine's own cgroups are never touched.
# Usage: run.sh [PATTERN], where the pattern picks checks by name.
set -euo pipefail
cd "$(dirname "$0")/../.."

only=${1:-}
cache=.cache/kernel
timeout_seconds=${KERNEL_TEST_TIMEOUT:-1800}
work=$(mktemp -d)
root=$work/root
trap 'rm -rf "$work"' EXIT

fail() {
  echo "kernel: $*" >&2
  exit 1
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo -n "$@"; fi
}

install_packages() {
  local package missing=()
  [[ $(uname -m) == x86_64 ]] && command -v dpkg-query >/dev/null ||
    fail "this needs Debian on x86-64, since the guest is built from this machine's programs."
  for package in qemu-system-x86 busybox-static numactl cpio systemd; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} == 0)) || {
    as_root apt-get update -qq &&
      as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qqy --no-install-recommends "${missing[@]}"
  } || fail "install these packages first: ${missing[*]}"
}

# The kernel's package is unpacked, never installed.
fetch_kernel() {
  local package
  [[ ! -f $cache/vmlinuz ]] || return 0
  as_root apt-get update -qq || true
  package=$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends: linux-image/ { print $2 }') &&
    (cd "$work" && apt-get -o APT::Sandbox::User="$(id -un)" download -qq "$package") ||
    fail "cannot download Debian's linux-image-cloud-amd64. Put a kernel at $cache/vmlinuz."
  dpkg-deb --fsys-tarfile "$work"/linux-image*.deb | tar -xC "$work" ./boot
  mkdir -p "$cache"
  mv "$work"/boot/vmlinuz-* "$cache/vmlinuz"
}

add_libraries_of() {
  ldd "$@" | awk '/^\t/ { for (i = 1; i <= NF; i++) if ($i ~ /^\//) print $i }' | sort -u |
    xargs cp -Lu --parents -t "$root"
}

build_guest() {
  local programs=("$(node -p process.execPath)" /lib/systemd/systemd) name app=$root/opt/domainset
  for name in numactl flock mkfifo systemctl; do programs+=("$(command -v "$name")"); done
  mkdir -p "$root"/{usr/{bin,lib,lib64},dev,proc,sys,run,tmp,var/tmp,etc/systemd/system} \
    "$app/node_modules/better-sqlite3/build/Release"
  for name in bin lib lib64; do ln -s "usr/$name" "$root/$name"; done
  cp -L "${programs[@]}" /bin/busybox "$root/usr/bin"
  # From version 255 on, systemd starts its services through this.
  if [[ -x /lib/systemd/systemd-executor ]]; then
    cp --parents /usr/lib/systemd/systemd-executor "$root"
  fi
  for name in sh env sleep dd cat true mkdir mount ip setsid mkswap swapon swapoff poweroff; do
    ln -s busybox "$root/usr/bin/$name"
  done

  npm run -s bundle
  cp -r package.json "$app"
  mkdir "$app/dist"
  cp -r dist/cli dist/cli.js "$app/dist"
  ln -s /opt/domainset/dist/cli.js "$root/usr/bin/domainset"
  cp -rL node_modules/{bindings,file-uri-to-path,reflect-metadata} "$app/node_modules"
  (cd node_modules && cp -r --parents -t "$app/node_modules" \
    better-sqlite3/{package.json,lib,build/Release/better_sqlite3.node})
  if [[ -d node_modules/better-sqlite3-13 ]]; then
    cp -rL node_modules/better-sqlite3-13 "$app/node_modules"
  fi
  add_libraries_of "${programs[@]}" "$app"/node_modules/better-sqlite3/build/Release/*.node
  npx esbuild test/kernel/guest/main.ts --bundle --platform=node --log-level=warning \
    --outfile="$root/opt/checks.cjs"
  printf %s "$only" >"$root/opt/only"

  cp -r deploy/*.service test/kernel/guest/checks.service "$root/etc/systemd/system"
  for name in sysinit basic; do echo '[Unit]' >"$root/etc/systemd/system/$name.target"; done
  cp -L /etc/os-release "$root/etc"
  install -m 755 test/kernel/guest/init "$root/init"
  (cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$work/initramfs"
}

# Only CPU 0 is up during the boot, so the root file system fills node 0 and leaves the rest empty.
boot_guest() {
  local id size nodes=()
  for id in 0 1 2 3; do
    size=$((id == 0 ? 1536 : 512))
    nodes+=(-object "memory-backend-ram,id=m$id,size=${size}M")
    nodes+=(-numa "node,nodeid=$id,cpus=$id,memdev=m$id")
  done
  truncate -s 256M "$work/swap"
  timeout --foreground "$timeout_seconds" qemu-system-x86_64 -accel tcg -cpu max -smp 4,sockets=4 \
    -m 3072M "${nodes[@]}" -nodefaults -nic none -display none -no-reboot \
    -serial "file:$cache/console.log" -serial stdio \
    -drive "file=$work/swap,format=raw,if=none,id=swap" -device nvme,drive=swap,serial=swap \
    -kernel "$cache/vmlinuz" -initrd "$work/initramfs" \
    -append 'console=ttyS0 panic=-1 maxcpus=1 hostname=guest mitigations=off nokaslr' </dev/null |
    sed -u 's/\r$//' | tee "$work/results"
}

install_packages
fetch_kernel
systemd-analyze verify deploy/*.service
build_guest
boot_guest || true
verdict=$(tail -n 1 "$work/results")
[[ $verdict == kernel:* ]] || fail "the guest did not finish. Its console is in $cache/console.log."
[[ $verdict =~ ^kernel:\ [1-9][0-9]*\ passed,\ 0\ failed$ ]]
