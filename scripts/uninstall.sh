#!/usr/bin/env bash
# Removes the files that install.sh of any version has put into the PostgreSQL of PG_CONFIG. It touches no database.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

# shellcheck source=scripts/destination.sh
. "$ROOT/scripts/destination.sh"

is_packaged() { dpkg-query --search "$1" >/dev/null 2>&1; }

if is_packaged "$libraries/koios.so"; then
  fail "a package has installed koios; remove it with: apt purge postgresql-$(pg_major)-koios"
fi
"${run[@]}" rm -f "$libraries/koios.so" "$extensions"/koios.control "$extensions"/koios-*
say "Removed koios from $libraries and $extensions"

if [ -n "${DESTDIR:-}" ] || [ ! -d "$english" ]; then
  exit 0
elif is_packaged "$english"; then
  say "$english stays, since it belongs to the package koios-model-english"
elif [ "$english" = "$shared_english" ] && compgen -G '/usr/share/postgresql/*/extension/koios.control' >/dev/null; then
  say "$english stays, since another version of PostgreSQL still has koios"
else
  # Before 0.3.0 the notice was called LICENSE. The user's own files, and so their folders, stay.
  "${run[@]}" rm -f "$english"/{model.safetensors,tokenizer.json,NOTICE,LICENSE}
  "${run[@]}" rmdir --ignore-fail-on-non-empty "$english" "${english%/english}" "${english%/models/english}"
  say "Removed the model english from $english"
fi
