#!/usr/bin/env bash
# wheel.sh NAME: fetches that wheel of scripts/pins.txt from PyPI, and prints the folder of its files. None of it is run.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

name=$1
version=$(pinned "$name" version)
sha256=$(pinned "$name" sha256)
python=$(pinned "$name" python)
folder=$BUILD/wheels/$name

if [ "$(cat "$folder/.sha256" 2>/dev/null)" != "$sha256" ]; then
  python3 -m pip --version >/dev/null 2>&1 || need_packages python3-pip ca-certificates
  say "Downloading $name $version from PyPI"
  work=$folder.part$$
  trap 'rm -rf "$work"' EXIT
  mkdir -p "$work"
  printf '%s==%s --hash=sha256:%s\n' "$name" "$version" "$sha256" >"$work/requirement"
  # With the platform and the Python stated, every machine asks for the same file.
  quietly "$BUILD/pip.log" python3 -m pip download --require-hashes --requirement "$work/requirement" --dest "$work" \
    --no-deps --only-binary :all: --python-version "$python" --platform manylinux_2_28_x86_64 --platform manylinux2014_x86_64
  python3 -m zipfile -e "$work"/*.whl "$work/files"
  printf '%s\n' "$sha256" >"$work/files/.sha256"
  rm -rf "$folder"
  mv "$work/files" "$folder"
fi
printf '%s\n' "$folder"
