#!/usr/bin/env bash
# Prints the folder of the guest's image, and builds it if need be: Debian trixie with this
# machine's Node. Images are kept in DOMAINSET_GUEST_IMAGES, by default in the user's cache.
set -euo pipefail
exec 3>&1 >&2

images=${DOMAINSET_GUEST_IMAGES:-${XDG_CACHE_HOME:-$HOME/.cache}/domainset/guest}
image=$images/$({ cat "$0" && node --version; } | sha256sum | cut -c -12)

host_packages=(qemu-system-x86 openssh-client mmdebstrap e2fsprogs)
guest_packages=(
  linux-image-cloud-amd64 systemd systemd-sysv systemd-container udev kmod dbus dropbear-bin
  numactl python3 procps iproute2 strace jq busybox-static redis-server podman buildah crun
  libvirt-daemon-system libvirt-clients qemu-system-x86 atop docker.io docker-cli
  systemd-oomd earlyoom numad
)
# These start when a check asks for them, libvirt and Docker through their sockets.
on_demand=(
  redis-server atop atopacct libvirtd libvirt-guests virtlogd virtlockd e2scrub_reap podman
  podman-auto-update podman-restart podman-clean-transient netavark-dhcp-proxy docker containerd
  systemd-oomd earlyoom numad
)
# These only lengthen the boot.
masked=(
  getty.target ldconfig systemd-hwdb-update systemd-journal-catalog-update systemd-sysusers
  systemd-update-done systemd-random-seed systemd-pstore systemd-binfmt systemd-firstboot
  systemd-journal-flush modprobe@ sys-kernel-{debug,tracing,config}.mount
)

fail() {
  echo "kernel: $*"
  exit 1
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo -n "$@"; fi
}

apt_install() {
  as_root apt-get update -qq &&
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qqy --no-install-recommends "$@" ||
    fail "cannot install $*. This needs root, or sudo without a password."
}

install_missing() {
  local package missing=()
  [[ $(uname -m) == x86_64 && -f /etc/debian_version ]] || fail 'this needs Debian on x86-64.'
  for package in "${host_packages[@]}"; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} == 0)) || apt_install "${missing[@]}"
}

# Runs as root in the new system, with the public key that may log in.
configure() {
  echo guest >/etc/hostname
  echo '127.0.0.1 localhost guest' >/etc/hosts
  : >/etc/resolv.conf
  : >/etc/apt/sources.list
  mkdir -p /root/.ssh /etc/dropbear /etc/docker
  echo '{"bridge": "none", "iptables": false, "ip6tables": false}' >/etc/docker/daemon.json
  echo "$1" >/root/.ssh/authorized_keys
  dropbearkey -t ed25519 -f /etc/dropbear/dropbear_ed25519_host_key >/dev/null
  cat >/etc/systemd/system/shell.service <<'END'
[Unit]
Wants=sys-subsystem-net-devices-eth0.device
After=sys-subsystem-net-devices-eth0.device

[Service]
ExecStartPre=sh -c 'ip address replace 10.0.2.15/24 dev eth0 && ip link set eth0 up'
ExecStart=dropbear -F -s
OOMPolicy=continue
IgnoreSIGPIPE=no
END
  for unit in "${on_demand[@]}"; do rm -f /etc/systemd/system/*.wants/"$unit.service"; done
  rm -f /etc/systemd/system/{timers,getty}.target.wants/*
  rm -f /etc/systemd/system/*.wants/systemd-oomd.socket
  # Our libvirt hook stands in for numad, where a host has none.
  mv /usr/bin/numad /opt/numad
  for unit in "${masked[@]}"; do
    [[ $unit == *.* ]] || unit+=.service
    ln -sf /dev/null "/etc/systemd/system/$unit"
  done
  systemctl add-wants multi-user.target shell.service
}

build() {
  local mirror
  echo "kernel: building the guest in $image, which takes a few minutes."
  # An older keyring does not know trixie.
  apt_install debian-archive-keyring
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  [[ $mirror ]] || fail "this machine's apt knows no Debian mirror."
  work=$(mktemp -d "$image.XXXXXX")
  trap 'as_root rm -rf --one-file-system "$work"' EXIT
  mkdir "$work/image" "$work/root"
  ssh-keygen -q -t ed25519 -N '' -C guest -f "$work/image/key"

  # The kernel needs no initrd for NVMe.
  as_root env INITRD=No mmdebstrap --quiet --mode=root --variant=apt \
    --include="${guest_packages[*]}" --aptopt='Acquire::Retries "8"' --dpkgopt=force-unsafe-io \
    --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
    trixie "$work/root" "$mirror"
  as_root install "$(node -p process.execPath)" "$work/root/usr/bin/node"
  as_root chroot "$work/root" bash -ec \
    "$(declare -p on_demand masked && declare -f configure); configure '$(<"$work/image/key.pub")'"

  cp "$work"/root/boot/vmlinuz-* "$work/image/vmlinuz"

  # Trixie's kernel is built without the memory and cpuset controllers of cgroup v1.
  as_root mmdebstrap --quiet --mode=root --variant=extract --include=linux-image-cloud-amd64 \
    --aptopt='Acquire::Retries "8"' bookworm "$work/old" "$mirror"
  as_root cp -a "$work"/old/lib/modules/* "$work/root/usr/lib/modules"
  as_root chroot "$work/root" depmod "$(ls "$work/old/lib/modules")"
  cp "$work"/old/boot/vmlinuz-* "$work/image/vmlinuz-v1"

  as_root mke2fs -q -t ext4 -E lazy_itable_init=0 -d "$work/root" "$work/image/root.img" 6G
  mv "$work/image" "$image"
}

install_missing
mkdir -p "$images"
exec 4>"$images/lock"
flock 4
[[ -d $image ]] || build
echo "$image" >&3
