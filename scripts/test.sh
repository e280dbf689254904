#!/usr/bin/env bash
# test.sh all|sql [FILTER...]: runs every test, or only those that need a server.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

cd "$ROOT"
scope=$1
shift
# The docs show how to schedule rebuilds with pg_cron, and a test tries that where Debian has it.
if [[ $("$PG_CONFIG" --bindir) == /usr/lib/postgresql/* ]]; then
  (need_packages "postgresql-$(pg_major)-cron") || say "Going on without pg_cron"
fi
KOIOS_BINDIR=$(scripts/stage.sh)
KOIOS_MODEL=$(scripts/model.sh)
KOIOS_POTION=$(scripts/potion.sh)
KOIOS_ISO_CODES=$(scripts/iso-codes.sh)
KOIOS_DEMO_DATA=$(scripts/demo.sh data)
export KOIOS_BINDIR KOIOS_MODEL KOIOS_POTION KOIOS_ISO_CODES KOIOS_DEMO_DATA

# The tests of crates/map show its drawings in the programs that users have.
if [ "$scope" = all ]; then
  need_packages graphviz fonts-dejavu-core
  [ -n "${KOIOS_CHROMIUM:-}" ] || command -v chromium >/dev/null || need_packages chromium
  KOIOS_NODE_MODULES=$(scripts/node-tools.sh)
  export KOIOS_NODE_MODULES
fi

# The same packages either way, so that cargo builds them only once.
targets=()
[ "$scope" = all ] || targets=(--test server)
cargo test --locked --release --no-fail-fast --workspace --exclude koios --exclude koios-bench "${targets[@]}" -- "$@"
