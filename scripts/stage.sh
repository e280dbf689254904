#!/usr/bin/env bash
# Makes a private copy of the PostgreSQL of PG_CONFIG with koios in it, and prints its bin folder.
# The demo, the tests and the benchmarks run that copy, so the user's installation stays as it is.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

make_state
stage=$STATE/pg$(pg_major)
extensions=$(find "$("$PG_CONFIG" --sharedir)/extension" -name '*.control' ! -name koios.control | sort | cksum)
origin="$("$PG_CONFIG" --version) $("$PG_CONFIG" --bindir) $extensions"
if [ "$(cat "$stage/origin" 2>/dev/null)" != "$origin" ]; then
  rm -rf "$stage"
  # The server finds its files relative to its program, so the folders keep their layout. A wheel's
  # programs also load libraries from beside them.
  folders=("$("$PG_CONFIG" --bindir)" "$("$PG_CONFIG" --pkglibdir)" "$("$PG_CONFIG" --sharedir)")
  [[ ${folders[0]} == "$BUILD"/wheels/* ]] && folders=("$BUILD/wheels/$(cut -d/ -f1 <<<"${folders[0]#"$BUILD"/wheels/}")")
  for folder in "${folders[@]}"; do
    mkdir -p "$stage$folder"
    tar -C "$folder" --exclude=bitcode --exclude=man --exclude=include --exclude='koios*' --dereference --ignore-failed-read \
      --warning=none -cf - . | tar -C "$stage$folder" --no-same-owner -xf -
  done
  chmod -R a+rX "$stage"
  printf '%s\n' "$origin" >"$stage/origin"
fi
DESTDIR=$stage "$ROOT/scripts/install.sh"
staged_bindir
