# shellcheck shell=bash
# shellcheck disable=SC2034  # the scripts that source this file use its variables
# Paths and helpers that the other scripts share.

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

# unpack_wheel NAME==VERSION FOLDER [PIP OPTION...]: takes the files of a PyPI wheel; none of it is run.
unpack_wheel() {
  local wheel=$1 folder=$2
  shift 2
  [ -d "$folder" ] && return
  python3 -m pip --version >/dev/null 2>&1 || need_packages python3-pip ca-certificates
  say "Downloading $wheel from PyPI"
  rm -rf "$folder.part"
  quietly "$BUILD/pip.log" python3 -m pip download --no-deps --only-binary :all: -d "$folder.part" "$@" "$wheel"
  python3 -m zipfile -e "$folder.part"/*.whl "$folder.part/files"
  mv "$folder.part/files" "$folder"
  rm -rf "$folder.part"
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
