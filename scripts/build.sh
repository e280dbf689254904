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
potion=$(scripts/potion.sh)
"${CARGO_TARGET_DIR:-target}/release/koios-make-standard" "$potion" "$out/koios-standard.model"
iso_codes=$(scripts/iso-codes.sh)
"${CARGO_TARGET_DIR:-target}/release/koios-make-bridges" "$iso_codes" "$out/koios-iso-codes.bridges"
# iso-codes is the machine's own, so only the build knows its version.
iso_version=$(sed -n 's/^Version: //p' "$iso_codes/pkgconfig/iso-codes.pc") || say "The notices cannot state the version of iso-codes"
printf 'koios %s, built with iso-codes %s\n\n' "$VERSION" "${iso_version:-of an unknown version}" | cat - licenses/NOTICE >"$out/koios-NOTICE"
cp koios.control "$out/"
cat sql/[0-9]*.sql >"$out/koios--$VERSION.sql"
find sql -path 'sql/upgrades/koios--*.sql' -exec cp {} "$out/" \;
