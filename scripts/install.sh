#!/usr/bin/env bash
# Copies the built extension into the PostgreSQL of PG_CONFIG, under DESTDIR if that is set.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

built=$BUILD/pg$(pg_major)
libraries=${DESTDIR:-}$("$PG_CONFIG" --pkglibdir)
scripts=${DESTDIR:-}$("$PG_CONFIG" --sharedir)/extension

[ -f "$built/koios.so" ] || fail "koios has not been built for this PostgreSQL; run make first"
run=()
if [ -z "${DESTDIR:-}" ] && [ ! -w "$libraries" ]; then
  say "Using sudo to write to $libraries"
  run=(as_root)
fi
# `install` replaces a file and does not write into it, so running servers keep the library they have.
"${run[@]}" install -D -m 755 -t "$libraries" "$built/koios.so"
"${run[@]}" install -D -m 644 -t "$scripts" "$built"/koios.control "$built"/koios--*.sql \
  "$built"/koios-standard.model "$built"/koios-iso-codes.bridges

if [ -z "${DESTDIR:-}" ]; then
  # A copy of PostgreSQL that the user owns needs no sudo, and neither should this.
  models=/usr/share/koios/models
  [ ${#run[@]} -gt 0 ] || [ "$(id -u)" = 0 ] || models=$("$PG_CONFIG" --sharedir)/koios/models
  model=$("$ROOT/scripts/model.sh")
  "${run[@]}" install -D -m 644 -t "$models/english" "$model"/*
  say "Installed koios $VERSION, with its model standard, and the folder of the model english in $models/english"
fi
