# shellcheck shell=bash
# shellcheck disable=SC2034  # the scripts that source this file use its variables
# Paths and helpers that the other scripts share.

# A failure inside $(...) must stop the script too: a refused download, above all.
shopt -s inherit_errexit

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
BUILD=$ROOT/.build
PG_CONFIG=${PG_CONFIG:-pg_config}
PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH:/usr/sbin
VERSION=$(sed -n "s/^default_version = '\(.*\)'/\1/p" "$ROOT/koios.control")
mkdir -p "$BUILD"

# What a private server reads lives outside the checkout: PostgreSQL refuses to run as root, and the
# user that it runs as instead may not be let into root's folders.
STATE=${KOIOS_STATE:-/var/tmp/koios-$(id -u)-$(printf %s "$ROOT" | cksum | cut -d' ' -f1)}

say() { printf '==> %s\n' "$*" >&2; }

fail() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

# quietly LOG COMMAND...: shows the command's output only if it fails.
quietly() {
  local log=$1
  shift
  "$@" >"$log" 2>&1 || {
    tail -n 40 "$log" >&2
    fail "$1 failed; $log has its output"
  }
}

make_state() {
  umask 022
  mkdir -p "$STATE"
  if [ -L "$STATE" ] || [ ! -O "$STATE" ]; then
    fail "$STATE belongs to someone else; set KOIOS_STATE to another folder"
  fi
}

pg_major() { "$PG_CONFIG" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/'; }

# The bin folder of the private copy of PostgreSQL that scripts/stage.sh makes.
staged_bindir() { printf '%s\n' "$STATE/pg$(pg_major)$("$PG_CONFIG" --bindir)"; }

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# The user that a private server runs as.
server_user() {
  if [ "$(id -u)" != 0 ]; then id -un; elif id postgres >/dev/null 2>&1; then echo postgres; else echo nobody; fi
}

as_server() {
  if [ "$(id -u)" = 0 ]; then (cd / && runuser -u "$(server_user)" -- "$@"); else "$@"; fi
}

# need_packages NAME...: installs the Debian packages that are missing.
need_packages() {
  local name missing=()
  command -v dpkg-query >/dev/null || {
    say "This is not Debian, so make sure that you have the like of: $*"
    return
  }
  for name in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null)" = installed ] || missing+=("$name")
  done
  [ ${#missing[@]} = 0 ] && return
  say "Installing Debian packages: ${missing[*]}"
  quietly "$BUILD/apt.log" as_root apt-get update
  quietly "$BUILD/apt.log" as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${missing[@]}"
}

# pinned NAME version|sha256|python: that column of its line in scripts/pins.txt.
pinned() {
  local name version sha256 python
  while read -r name version sha256 python; do
    if [ "$name" = "$1" ]; then
      printf '%s\n' "${!2}"
      return
    fi
  done <"$ROOT/scripts/pins.txt"
  fail "scripts/pins.txt has no line for $1"
}

# matches_pin NAME FILE
matches_pin() { [ -f "$2" ] && [ "$(sha256sum <"$2")" = "$(pinned "$1" sha256)  -" ]; }

# download NAME URL FILE: says why if it fails. FILE appears only with the pinned bytes.
download() {
  local part=$3.part$$
  command -v curl >/dev/null || need_packages curl ca-certificates
  mkdir -p "$(dirname "$3")"
  # The limits turn a server that has stopped answering into a failure.
  if curl --fail --silent --show-error --location --connect-timeout 20 --speed-limit 1000 --speed-time 60 --output "$part" "$2"; then
    matches_pin "$1" "$part" && mv "$part" "$3" && return
    say "The download of $1 does not have the checksum in scripts/pins.txt"
  fi
  rm -f "$part"
  return 1
}

# The Faiss source that the faiss-sys crate carries.
faiss_source() {
  local manifest
  manifest=$(cd "$ROOT" && cargo metadata --locked --format-version 1 | grep -oE '"[^"]*/faiss-sys-[^"/]*/Cargo.toml"' | tr -d '"')
  printf '%s\n' "$(dirname "$manifest")/faiss"
}

# copy_faiss_headers SOURCE FOLDER, and the licence with them
copy_faiss_headers() {
  (cd "$1" && find faiss -name '*.h' -exec cp --parents {} "$2/include" \;)
  cp "$1/LICENSE" "$2/LICENSE"
}
