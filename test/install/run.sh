#!/usr/bin/env bash
# Installs the package outside the checkout, as users do, and uses each installation.
# Usage: run.sh [tarball] [git]. The git URL gives the last commit, not the working tree.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

export npm_config_audit=false npm_config_fund=false npm_config_loglevel=error

# Every installation would compile SQLite again. Its install script takes the checkout's instead.
offer_sqlite() {
  local sqlite=$checkout/node_modules/better-sqlite3 name
  name=$(cd "$sqlite" && node -p '`better-sqlite3-v${require("./package.json").version}-node-v` +
    [process.versions.modules, process.platform, process.arch].join("-")')
  tar -czf "$work/$name.tar.gz" -C "$sqlite" build/Release/better_sqlite3.node
  export npm_config_better_sqlite3_local_prebuilds=$work
  # For a release newer than the checkout's, this takes the compiler from minutes to seconds.
  export CFLAGS=-O0 CXXFLAGS=-O0
}

new_project() {
  mkdir "$work/$1" && cd "$work/$1"
  echo '{ "private": true, "type": "module" }' >package.json
  cp "$checkout"/test/install/{use-command.js,use-library.ts} .
}

use() {
  node use-command.js "$1"
  npm install --save-dev typescript@6 @types/node@20
  npx tsc --strict --module nodenext --target es2023 --types node use-library.ts
  node use-library.js
}

from_tarball() {
  (cd "$checkout" && npm pack --pack-destination "$work" >/dev/null)
  local tarball stray
  tarball=$(echo "$work"/domainset-*.tgz)
  stray=$(tar -tzf "$tarball" | grep -vE '^package/(dist/|deploy/|package.json|README.md|LICENSE)' || true)
  stray+=$(tar -tzf "$tarball" | grep -E '\.(spec\.|map$|tsbuildinfo$|v8$)|/testing/' || true)
  [[ -z $stray ]] || { echo "The package holds more than it needs: $stray" >&2 && exit 1; }

  npm install --global --prefix "$work/global" "$tarball"
  new_project tarball
  npm install "$tarball"
  use "$work/global/bin/domainset"
}

from_git() {
  new_project git
  npm install "git+file://$checkout"
  use node_modules/.bin/domainset

  # The manual's line. Given the URL itself, a global install leaves out the build's tools.
  new_project git-global
  npm install --global --prefix "$work/git-global" "$(npm pack "git+file://$checkout" | tail -1)"
  node use-command.js "$work/git-global/bin/domainset"
}

offer_sqlite
(($# > 0)) || set -- tarball git
for source in "$@"; do
  "from_$source"
  echo "install: from the $source, on Node.js $(node --version), the command and the library work"
done
