#!/usr/bin/env bash
# Builds Faiss once, from the source that the faiss-sys crate carries, into .build/faiss.
# The crate's own `static` feature would build it again for every cargo profile.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

out=$BUILD/faiss
[ -f "$out/lib/libfaiss_c.a" ] && exit 0

say "Building Faiss (a few minutes, once)"
source=$(faiss_source)
work=$BUILD/faiss-work
rm -rf "$work"
mkdir -p "$work" "$out/lib" "$out/include"
# Generic code only: the library must run on any CPU, and OpenBLAS picks its kernels at run time.
quietly "$BUILD/faiss.log" cmake -S "$source" -B "$work" \
  -DCMAKE_BUILD_TYPE=Release -DCMAKE_POSITION_INDEPENDENT_CODE=ON -DBUILD_SHARED_LIBS=OFF -DBUILD_TESTING=OFF \
  -DFAISS_OPT_LEVEL=generic -DFAISS_ENABLE_C_API=ON -DFAISS_ENABLE_GPU=OFF -DFAISS_ENABLE_PYTHON=OFF \
  -DFAISS_ENABLE_EXTRAS=OFF -DFAISS_ENABLE_MKL=OFF
quietly "$BUILD/faiss.log" env MAKEFLAGS= make -C "$work" -j"$(nproc)" faiss faiss_c
copy_faiss_headers "$source" "$out"
cp "$work/faiss/libfaiss.a" "$out/lib/"
cp "$work/c_api/libfaiss_c.a" "$out/lib/"
rm -rf "$work"
