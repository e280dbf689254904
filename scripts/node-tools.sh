#!/usr/bin/env bash
# Installs the packages that lint and test the page of join_map, and prints their folder. The extension needs none of them.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

# take_bundle PACKAGE FILE: that file of its dist folder holds all of it. Installing Mermaid would fetch a hundred packages more.
take_bundle() {
  quietly "$BUILD/npm.log" npm pack --ignore-scripts "$1@$(pinned "$1" version)"
  matches_pin "$1" ./*.tgz || fail "the download of $1 does not have the checksum in scripts/pins.txt"
  tar -xzf ./*.tgz -C node_modules --strip-components 2 "package/dist/$2"
  rm ./*.tgz
}

tools=$BUILD/node
wanted=$({ cat "$0" "$ROOT"/scripts/node/package*.json && pinned mermaid sha256 && pinned @dbml/parse sha256; } | cksum)
if [ "$(cat "$tools/installed" 2>/dev/null)" != "$wanted" ]; then
  command -v npm >/dev/null || need_packages nodejs npm
  say "Downloading ESLint, Prettier, TypeScript, Playwright, Mermaid and the parser of DBML with npm"
  rm -rf "$tools"
  install -D -m 644 -t "$tools" "$ROOT"/scripts/node/package*.json
  cd "$tools"
  quietly "$BUILD/npm.log" npm ci --include=dev --ignore-scripts --no-audit --no-fund
  take_bundle mermaid mermaid.min.js
  take_bundle @dbml/parse dbml-parse.js
  printf '%s\n' "$wanted" >installed
fi
printf '%s\n' "$tools/node_modules"
