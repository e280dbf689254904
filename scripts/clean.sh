#!/usr/bin/env bash
# Stops the demo, and removes all that the other scripts made or fetched, the demo's cluster too.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

if [ -d "$STATE" ]; then
  "$ROOT/scripts/demo.sh" stop
  rm -rf "$STATE"/{demo,pg}[0-9][0-9] "$STATE/models"
  rmdir --ignore-fail-on-non-empty "$STATE"
fi
rm -rf "$BUILD" "$ROOT/target" "$ROOT/dist"
