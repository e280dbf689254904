#!/usr/bin/env bash
# Prints the folder that holds iso-codes/ and locale/ of the iso-codes project (LGPL-2.1+), from which the built-in
# bridges are made. KOIOS_ISO_CODES may name that folder for a copy of your own.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

is_complete() { [ -f "$1/iso-codes/json/iso_3166-1.json" ] && [ -f "$1/locale/de/LC_MESSAGES/iso_3166-1.mo" ]; }

share=${KOIOS_ISO_CODES:-/usr/share}
if [ -z "${KOIOS_ISO_CODES:-}" ] && ! is_complete "$share"; then
  need_packages iso-codes
  # Slim container images tell dpkg to leave translations out.
  if ! is_complete "$share" && command -v apt-get >/dev/null; then
    share=$BUILD/iso-codes/usr/share
    if ! is_complete "$share"; then
      say "Unpacking the Debian package iso-codes, for its translations"
      rm -rf "$BUILD/iso-codes"
      mkdir -p "$BUILD/iso-codes"
      quietly "$BUILD/apt.log" as_root apt-get update
      (cd "$BUILD/iso-codes" && quietly "$BUILD/apt.log" apt-get download iso-codes && dpkg-deb --extract ./*.deb .)
    fi
  fi
fi
is_complete "$share" || fail "$share does not hold iso-codes with its translations; set KOIOS_ISO_CODES"
(cd "$share" && pwd)
