#!/usr/bin/env bash
# bench.sh [PART...]: runs the benchmarks. Most need the public data in KOIOS_DATA, and say so.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

cd "$ROOT"
parts=("$@")
[ $# -gt 0 ] || parts=(loading ddl tpch large caches growth look-alikes tables everyday search standard approximate lexical pairs accuracy link link-speed link-scale dedupe dedupe-speed dedupe-scale find find-speed find-stress joins keys cancel changes scale values peer)
need_packages iso-codes
cargo build --locked --release --package koios-bench
KOIOS_MODEL=$(scripts/model.sh)
KOIOS_POTION=$(scripts/potion.sh)
export KOIOS_MODEL KOIOS_POTION
for part in "${parts[@]}"; do
  if [ "$part" = link-fit ]; then
    KOIOS_ISO_CODES=$(scripts/iso-codes.sh) cargo run --locked --release --package koios-fit-matcher -- crates/matcher/constants.json
    continue
  elif [ "$part" = keys-fit ]; then
    cargo run --locked --release --package koios-fit-keys
    continue
  fi
  (
    if [ "$part" = peer ] && [ -n "${KOIOS_DATA:-}" ] && [ ! -f "$("$PG_CONFIG" --sharedir)/extension/vector.control" ]; then
      PG_CONFIG=$(scripts/other-postgres.sh 18)
      export PG_CONFIG
      scripts/build.sh
    fi
    if [ "$part" = dedupe-speed ] && [ -n "${KOIOS_DATA:-}" ]; then
      PYTHONPATH=$(scripts/python-tools.sh splink)
      export PYTHONPATH
    fi
    KOIOS_BINDIR=$(scripts/stage.sh) "${CARGO_TARGET_DIR:-target}/release/koios-bench" "$part"
  )
done
