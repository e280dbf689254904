#!/usr/bin/env bash
# Assembles a Faiss with GPU support from PyPI's wheels of Faiss and CUDA, and prints the settings
# that build koios against it. It needs no CUDA toolkit. docs/operations.md has the steps.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

out=${1:-$BUILD/faiss-gpu}
if [ ! -f "$out/lib/libfaiss_c.a" ]; then
  wheels=$BUILD/wheels
  unpack_wheel faiss-gpu-cu12==1.12.0 "$wheels/faiss-gpu" --python-version 3.11
  for name in cuda-runtime-cu12==12.4.127 cublas-cu12==12.4.5.8 cuda-nvcc-cu12==12.4.131; do
    unpack_wheel "nvidia-$name" "$wheels/${name%%=*}"
  done
  source=$(faiss_source)
  mkdir -p "$out/lib" "$out/include" "$out/objects"
  find "$wheels"/{faiss-gpu,cuda-runtime-cu12,cublas-cu12} -name '*.so*' -exec cp {} "$out/lib/" \;
fi
