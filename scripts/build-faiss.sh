#!/usr/bin/env bash
# build-faiss.sh [FOLDER]: builds Faiss once, from the source that the faiss-sys crate carries, into .build/faiss.
# The crate's own `static` feature would build all of it, and again for every cargo profile.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

# Flat and IVF indexes, and all that they refer to. scripts/build.sh fails if the extension needs more.
library=(
  IndexFlatCodes utils/distances IndexIVFFlat IndexIVF VectorTransform Clustering Index IndexFlat IndexRefine
  impl/{AuxIndexStructures,CodePacker,FaissException,IDSelector,ProductQuantizer,io,kmeans1d}
  invlists/{BlockInvertedLists,DirectMap,InvertedLists,InvertedListsIOHook,OnDiskInvertedLists}
  utils/{distances_simd,extra_distances,partitioning,random,sorting,utils}
)
c_api=(Index_c IndexFlat_c IndexIVF_c error_impl impl/AuxIndexStructures_c utils/distances_c)

# Those of Faiss's own release build, with generic code only: the library must run on any CPU, and OpenBLAS picks its
# kernels at run time.
flags=(-O3 -DNDEBUG -std=gnu++17 -fPIC -fopenmp -DFINTEGER=int)

out=${1:-$BUILD/faiss}
recipe="${library[*]} ${c_api[*]} ${flags[*]}"
[ "$(cat "$out/recipe" 2>/dev/null)" = "$recipe" ] && exit 0

say "Building Faiss (a minute or two, once)"
source=$(faiss_source)
mkdir -p "$out/lib" "$out/include"
out=$(cd "$out" && pwd)
objects=$(mktemp -d)
trap 'rm -rf "$objects"' EXIT
cd "$objects"

# archive NAME FOLDER SOURCE...
archive() {
  local name=$1 folder=$2
  shift 2
  printf '%s\0' "${@/#/$source/$folder/}" |
    quietly "$BUILD/faiss.log" xargs -0 -P "$(nproc)" -I '{}' "${CXX:-c++}" -c "${flags[@]}" "-I$source" '{}.cpp'
  rm -f "$out/lib/$name"
  ar rcs "$out/lib/$name" ./*.o
  rm ./*.o
}

archive libfaiss.a faiss "${library[@]}"
archive libfaiss_c.a c_api "${c_api[@]}"
copy_faiss_headers "$source" "$out"
printf '%s\n' "$recipe" >"$out/recipe"
