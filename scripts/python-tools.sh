#!/usr/bin/env bash
# python-tools.sh lint|splink: installs the pinned packages of that list in python/, and prints their folder for PYTHONPATH.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

list=$ROOT/scripts/python/$1.txt
tools=$BUILD/python-$1
wanted=$({ cat "$list" && python3 --version; } | cksum)
if [ "$(cat "$tools/installed" 2>/dev/null)" != "$wanted" ]; then
  python3 -m pip --version >/dev/null 2>&1 || need_packages python3-pip ca-certificates
  say "Downloading the packages in scripts/python/$1.txt with pip"
  rm -rf "$tools"
  quietly "$BUILD/pip.log" python3 -m pip install --require-hashes --only-binary :all: --requirement "$list" --target "$tools"
  printf '%s\n' "$wanted" >"$tools/installed"
fi
printf '%s\n' "$tools"
