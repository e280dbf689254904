#!/usr/bin/env bash
# Installs what building koios needs and this machine lacks, and says so first.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

need_packages build-essential pkg-config libclang-dev libopenblas-serial-dev

# With PG_CONFIG set, the user has chosen a PostgreSQL of their own.
has_server() { [ -x "$("$PG_CONFIG" --bindir)/postgres" ] && [ -f "$("$PG_CONFIG" --includedir-server)/postgres.h" ]; }
if [ "$PG_CONFIG" = pg_config ] && ! has_server 2>/dev/null; then
  compgen -G '/usr/lib/postgresql/*/bin/postgres' >/dev/null || need_packages postgresql
  major=$(printf '%s\n' /usr/lib/postgresql/*/bin/postgres | cut -d/ -f5 | sort -n | tail -n 1)
  need_packages "postgresql-server-dev-$major"
fi
has_server || fail "$PG_CONFIG does not lead to a PostgreSQL server with its headers"
case $(pg_major) in
  15 | 16 | 17 | 18) ;;
  *) fail "koios needs PostgreSQL 15 to 18, and $PG_CONFIG is of $(pg_major); set PG_CONFIG" ;;
esac

rust=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$ROOT/Cargo.toml")
found=$(cd "$ROOT" && cargo --version 2>/dev/null | cut -d' ' -f2) || found=0
if ! printf '%s\n' "$rust" "$found" | sort -C -V; then
  say "Installing Rust $rust with rustup, for this user and this checkout"
  if ! command -v rustup >/dev/null; then
    installer=$("$ROOT/scripts/rustup-init.sh")
    "$installer" -y --no-modify-path --default-toolchain "$rust"
  fi
  rustup toolchain install --no-self-update "$rust"
  rustup override set --path "$ROOT" "$rust"
fi

"$ROOT/scripts/potion.sh" >/dev/null
"$ROOT/scripts/iso-codes.sh" >/dev/null
[ -n "${FAISS_DIR:-}" ] || "$ROOT/scripts/build-faiss.sh"
