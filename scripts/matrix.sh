#!/usr/bin/env bash
# matrix.sh MAJOR...: runs the SQL tests on each of these PostgreSQL versions, fetching those that are not installed.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

installed=$PG_CONFIG
for major in "$@"; do
  PG_CONFIG=$installed
  [ "$(pg_major)" = "$major" ] || PG_CONFIG=$("$ROOT/scripts/other-postgres.sh" "$major")
  export PG_CONFIG
  say "Testing on $("$PG_CONFIG" --version)"
  "$ROOT/scripts/build.sh"
  "$ROOT/scripts/test.sh" sql ${ONLY:+"$ONLY"}
done
