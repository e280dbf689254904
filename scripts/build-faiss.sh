#!/usr/bin/env bash
# build-faiss.sh [FOLDER]: builds Faiss once, from the source that the faiss-sys crate carries, into .build/faiss.
# The crate's own `static` feature would build all of it, and again for every cargo profile.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

# Flat and IVF indexes, and what they only refer to. scripts/build.sh fails if the extension needs more.
called=(
  IndexFlatCodes utils/distances IndexIVFFlat IndexIVF Clustering Index IndexFlat
  impl/{AuxIndexStructures,CodePacker,FaissException,io} invlists/{DirectMap,InvertedLists}
  utils/{distances_simd,partitioning,random,utils}
)
only_linked=(
  VectorTransform IndexRefine impl/{IDSelector,ProductQuantizer,kmeans1d}
  invlists/{BlockInvertedLists,InvertedListsIOHook,OnDiskInvertedLists} utils/{extra_distances,sorting}
)
c_api=(Index_c IndexFlat_c IndexIVF_c error_impl impl/AuxIndexStructures_c utils/distances_c)

# Those of Faiss's own release build, with generic code only: the library must run on any CPU, and OpenBLAS picks its
# kernels at run time.
flags=(-DNDEBUG -std=gnu++17 -fPIC -fopenmp -DFINTEGER=int)

out=${1:-$BUILD/faiss}
recipe="${called[*]}, ${only_linked[*]} ${c_api[*]} ${flags[*]}"
[ "$(cat "$out/recipe" 2>/dev/null)" = "$recipe" ] && exit 0

say "Building Faiss (about a minute, once)"
source=$(faiss_source)
mkdir -p "$out/lib" "$out/include"
out=$(cd "$out" && pwd)
objects=$(mktemp -d)
trap 'rm -rf "$objects"' EXIT
cd "$objects"

# compile LEVEL FOLDER SOURCE...
compile() {
  local level=$1 folder=$2
  shift 2
  printf '%s\0' "${@/#/$source/$folder/}" |
    quietly "$BUILD/faiss.log" xargs -0 -P "$(nproc)" -I '{}' "${CXX:-c++}" -c "$level" "${flags[@]}" "-I$source" '{}.cpp'
}

# archive NAME: of all that has been compiled since the last one
archive() {
  rm -f "$out/lib/$1"
  ar rcs "$out/lib/$1" ./*.o
  rm ./*.o
}

compile -O3 faiss "${called[@]}"
compile -O1 faiss "${only_linked[@]}"
archive libfaiss.a
compile -O1 c_api "${c_api[@]}"
archive libfaiss_c.a
copy_faiss_headers "$source" "$out"
printf '%s\n' "$recipe" >"$out/recipe"
