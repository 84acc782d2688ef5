#!/usr/bin/env bash
# Builds the Debian package from dist/, and prints its path. Usage: deb.sh [FOLDER [dpkg-deb's options]]
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/domainset
home=$root/usr/lib/domainset
node=$(node -p process.execPath)
version=$(node -p 'require("./package.json").version')
architecture=$(dpkg --print-architecture)
# Debian requires an address. Whoever builds the package names theirs as for any other.
maintainer="${DEBFULLNAME:-The Domainset contributors} <${DEBEMAIL:-root@localhost}>"
package=${1:-.}/domainset_${version}_$architecture.deb

put() { install -D -m "$1" "$2" "$root/$3"; }

# It brings the Node.js that SQLite was compiled for, so that no other on the host matters.
copy_program() {
  local client='#@kurrent/kurrentdb-client' modules
  mapfile -t modules < <(npm query "$client, $client *" |
    node -p 'JSON.parse(fs.readFileSync(0)).map(({ location }) => location).join("\n")')
  modules+=(node_modules/{bindings,file-uri-to-path,reflect-metadata})
  modules+=(node_modules/better-sqlite3/{package.json,LICENSE,lib,build/Release/better_sqlite3.node})
  [[ ! -d node_modules/better-sqlite3-13 ]] || modules+=(node_modules/better-sqlite3-13)
  mkdir -p "$home"
  tar -c --hard-dereference --exclude={'*.v8','*.map','*.d.ts'} \
    package.json dist/{cli,cli.js,console,answers.json} deploy/{hook.c,*.json,*.yml} "${modules[@]}" | tar -xC "$home"
  cc -Os -static -s -o "$home/deploy/hook" deploy/hook.c
  install "$node" "$home/node"
  put 755 deploy/debian/domainset usr/bin/domainset
  for unit in deploy/*.service; do put 644 "$unit" "usr/lib/systemd/system/${unit##*/}"; done
}

copy_help() {
  local -A completions=(
    [bash]=bash-completion/completions/domainset
    [zsh]=zsh/vendor-completions/_domainset
    [fish]=fish/vendor_completions.d/domainset.fish
  )
  for shell in "${!completions[@]}"; do
    node dist/cli.js completion "$shell" | put 644 /dev/stdin "usr/share/${completions[$shell]}"
  done
  { cat deploy/debian/manual.md && sed '1,/^# /d' docs/reference/verbs.md; } |
    npx marked-man --version "$version" | gzip -9n | put 644 /dev/stdin usr/share/man/man1/domainset.1.gz
  mkdir -p "$root/usr/share/doc/domainset"
  cp -r README.md CONTRIBUTING.md docs "$root/usr/share/doc/domainset"
  cat LICENSE dist/cli/licences.txt | put 644 /dev/stdin usr/share/doc/domainset/copyright
  for licence in "${node%/bin/*}"/{LICENSE,share/doc/node{,js}/{LICENSE,copyright}}; do
    [[ ! -f $licence ]] || put 644 "$licence" usr/share/doc/domainset/copyright.node
  done
}

describe() {
  local libraries
  touch "$work/debian/control"
  libraries=$(cd "$work" && dpkg-shlibdeps -O --warnings=0 "$home/node" \
    "$home/node_modules/better-sqlite3/build/Release/better_sqlite3.node" 2>/dev/null)
  for script in postinst prerm postrm; do put 755 "deploy/debian/$script" "DEBIAN/$script"; done
  cat >"$root/DEBIAN/control" <<END
Package: domainset
Version: $version
Architecture: $architecture
Maintainer: $maintainer
Installed-Size: $(du -sk "$root" | cut -f1)
Depends: ${libraries#*=}, init-system-helpers
Recommends: numactl
Section: admin
Priority: optional
Description: see, record and partition NUMA memory
 Shows who holds each node's memory, explains OOM kills, and admits services,
 virtual machines and containers by their tenants' quotas.
END
}

copy_program
copy_help
describe
dpkg-deb --root-owner-group "${@:2}" --build "$root" "$package" >/dev/null
echo "$package"
