#!/usr/bin/env bash
# Checks the format and the lints of all code. Any warning fails.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

cd "$ROOT"
need_packages shellcheck clang-tidy
{ cargo clippy --version && cargo fmt --version; } >/dev/null 2>&1 || rustup component add clippy rustfmt

cargo fmt --all --check
shellcheck --external-sources .ci/run scripts/*.sh
scripts/notices.sh --check
cpp=(-std=c++17 -Wall -Wextra -Werror -isystem "${FAISS_DIR:-$BUILD/faiss}/include")
g++ -fsyntax-only "${cpp[@]}" crates/faiss/src/*.cpp
tidy=(clang-tidy --quiet --checks='bugprone-*,cert-*,clang-analyzer-*' --warnings-as-errors='*')
"${tidy[@]}" crates/faiss/src/*.cpp -- "${cpp[@]}"
"${tidy[@]}" tests/server/*.c -- -D_GNU_SOURCE -Wall -Wextra -Werror -isystem "$("$PG_CONFIG" --includedir-server)"

modules=$(scripts/node-tools.sh)
"$modules/.bin/prettier" --print-width 120 --log-level warn --check 'crates/map/**/*.{js,css}'
(cd crates/map && NODE_PATH=$modules "$modules/.bin/eslint" --max-warnings 0 .)
"$modules/.bin/tsc" --project crates/map --checkJs

python=$(scripts/python-tools.sh lint)
"$python/bin/ruff" format --quiet --check --no-cache bench/splink
"$python/bin/ruff" check --quiet --no-cache bench/splink
PYTHONPATH=$python python3 -m mypy --config-file bench/splink/pyproject.toml --cache-dir "$BUILD/mypy" --no-error-summary bench/splink

export PGRX_PG_CONFIG_PATH=$PG_CONFIG
clippy=(cargo clippy --locked --release --all-targets --no-default-features --features "koios/pg$(pg_major)")
"${clippy[@]}" --workspace -- -D warnings
# The GPU code, which needs no CUDA to be checked.
"${clippy[@]}" --package koios --package koios-faiss --features koios/gpu -- -D warnings

# What `make`, `make test` and `make bench` compile must be what the whole workspace would; see crates/features.
# Programs that run during the build have features of their own, so the check is made with and without them.
features() { cargo tree --locked --prefix none --format '{p} {f}' "$@" | sed 's/ (\*)$//' | sort -u; }
for edges in normal,build normal,no-proc-macro; do
  differing=$(comm -23 <({
    features --package koios --edges "$edges"
    features --workspace --exclude koios --exclude koios-bench --edges "$edges,dev"
    features --package koios-bench --edges "$edges"
  } | sort -u) <(features --workspace --edges "$edges,dev"))
  [ -z "$differing" ] || fail "these would be compiled twice; give crates/features their other features: $differing"
done
