#!/usr/bin/env bash
# Copies the built extension into the PostgreSQL of PG_CONFIG, under DESTDIR if that is set.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

built=$BUILD/pg$(pg_major)
[ -f "$built/koios.so" ] || fail "koios has not been built for this PostgreSQL; run make first"
# shellcheck source=scripts/destination.sh
. "$ROOT/scripts/destination.sh"

# `install` replaces a file and does not write into it, so running servers keep the library they have.
"${run[@]}" install -D -m 755 -t "$libraries" "$built/koios.so"
"${run[@]}" install -D -m 644 -t "$extensions" "$built"/koios.control "$built"/koios-*

if [ -z "${DESTDIR:-}" ]; then
  model=$("$ROOT/scripts/model.sh")
  "${run[@]}" install -D -m 644 -t "$english" "$model"/{model.safetensors,tokenizer.json}
  "${run[@]}" install -m 644 "$ROOT/licenses/NOTICE-english" "$english/NOTICE"
  say "Installed koios $VERSION, with its model standard, and the folder of the model english in $english"
fi
