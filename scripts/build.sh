#!/usr/bin/env bash
# Builds the extension for the PostgreSQL of PG_CONFIG, and leaves its files in .build/pg<major>.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

major=$(pg_major)
out=$BUILD/pg$major
cd "$ROOT"
PGRX_PG_CONFIG_PATH=$PG_CONFIG cargo build --locked --release --package koios --package koios-loaders --package koios-link \
  --no-default-features --features "pg$major,${FEATURES:-}"
# A shared library links even if a symbol is missing, and then fails to load. FAISS_DIR may hold a shared Faiss.
if [ -z "${FAISS_DIR:-}" ] && nm --dynamic --undefined-only --demangle "${CARGO_TARGET_DIR:-target}/release/libkoios.so" | grep faiss >&2; then
  fail "the extension needs those parts of Faiss; add their sources to scripts/build-faiss.sh"
fi
rm -rf "$out"
mkdir -p "$out"
cp "${CARGO_TARGET_DIR:-target}/release/libkoios.so" "$out/koios.so"
"${CARGO_TARGET_DIR:-target}/release/koios-make-standard" "$(scripts/potion.sh)" "$out/koios-standard.model"
"${CARGO_TARGET_DIR:-target}/release/koios-make-bridges" "$(scripts/iso-codes.sh)" "$out/koios-iso-codes.bridges"
cp koios.control "$out/"
cat sql/[0-9]*.sql >"$out/koios--$VERSION.sql"
find sql -path 'sql/upgrades/koios--*.sql' -exec cp {} "$out/" \;
