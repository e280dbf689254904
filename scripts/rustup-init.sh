#!/usr/bin/env bash
# Fetches the installer of rustup, and prints its path. RUSTUP_UPDATE_ROOT names another server, as it does for rustup.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

installer=$BUILD/rustup-init
url=${RUSTUP_UPDATE_ROOT:-https://static.rust-lang.org/rustup}/archive/$(pinned rustup-init version)/x86_64-unknown-linux-gnu/rustup-init
download rustup-init "$url" "$installer" || fail "could not download rustup; install it or Rust yourself"
chmod +x "$installer"
printf '%s\n' "$installer"
