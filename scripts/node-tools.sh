#!/usr/bin/env bash
# Installs the packages that lint and test the page of join_map, and prints their folder. The extension needs none of them.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

tools=$BUILD/node
wanted=$({ cat "$0" "$ROOT"/scripts/node/package*.json && pinned mermaid sha256; } | cksum)
if [ "$(cat "$tools/installed" 2>/dev/null)" != "$wanted" ]; then
  command -v npm >/dev/null || need_packages nodejs npm
  say "Downloading ESLint, Prettier, TypeScript, Playwright and Mermaid with npm"
  rm -rf "$tools"
  install -D -m 644 -t "$tools" "$ROOT"/scripts/node/package*.json
  cd "$tools"
  quietly "$BUILD/npm.log" npm ci --include=dev --ignore-scripts --no-audit --no-fund
  # One file of Mermaid holds all of it. Installing it would fetch a hundred packages more.
  quietly "$BUILD/npm.log" npm pack --ignore-scripts "mermaid@$(pinned mermaid version)"
  matches_pin mermaid mermaid-*.tgz || fail "the download of mermaid does not have the checksum in scripts/pins.txt"
  tar -xzf mermaid-*.tgz -C node_modules --strip-components 2 package/dist/mermaid.min.js
  rm mermaid-*.tgz
  printf '%s\n' "$wanted" >installed
fi
printf '%s\n' "$tools/node_modules"
