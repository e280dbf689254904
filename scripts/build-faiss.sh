#!/usr/bin/env bash
# build-faiss.sh [FOLDER]: builds Faiss once, from the source that the faiss-sys crate carries, into .build/faiss.
# The crate's own `static` feature would build all of it, and again for every cargo profile.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

# What flat and IVF indexes compute with, and all else that they refer to.
# scripts/build.sh fails if the extension needs more.
computing=(
  utils/distances IndexIVFFlat IndexIVF Clustering Index IndexFlat
  impl/{AuxIndexStructures,CodePacker,FaissException,io} invlists/{DirectMap,InvertedLists}
  utils/{distances_simd,partitioning,random,utils}
)
rest=(
  VectorTransform IndexRefine impl/{IDSelector,ProductQuantizer,kmeans1d}
  invlists/{BlockInvertedLists,InvertedListsIOHook,OnDiskInvertedLists} utils/{extra_distances,sorting}
)
# It has a name that the rest has too.
apart=IndexFlatCodes
c_api=(Index_c IndexFlat_c IndexIVF_c error_impl impl/AuxIndexStructures_c utils/distances_c)

# Those of Faiss's own release build, with generic code only: the library must run on any CPU, and OpenBLAS picks its
# kernels at run time.
flags=(-DNDEBUG -std=gnu++17 -fPIC -fopenmp -DFINTEGER=int)

out=${1:-$BUILD/faiss}
recipe="${computing[*]}, ${rest[*]} $apart ${c_api[*]} ${flags[*]}"
[ "$(cat "$out/recipe" 2>/dev/null)" = "$recipe" ] && exit 0

say "Building Faiss (under a minute, once)"
source=$(faiss_source)
mkdir -p "$out/lib" "$out/include"
out=$(cd "$out" && pwd)
objects=$(mktemp -d)
trap 'rm -rf "$objects"' EXIT
cd "$objects"

# Most of the time goes to headers, so what need not be fast is compiled as one file for each library.
printf '#include <faiss/%s.cpp>\n' "${rest[@]}" >rest.cpp
printf '#include <c_api/%s.cpp>\n' "${c_api[@]}" >c_api.cpp
{
  printf -- '-O1\0%s\0' rest.cpp "$source/faiss/$apart.cpp" c_api.cpp
  printf -- '-O3\0%s.cpp\0' "${computing[@]/#/$source/faiss/}"
} | quietly "$BUILD/faiss.log" xargs -0 -n 2 -P "$(nproc)" "${CXX:-c++}" -c "${flags[@]}" "-I$source"

rm -f "$out"/lib/libfaiss{,_c}.a
ar rcs "$out/lib/libfaiss_c.a" c_api.o
rm c_api.o
ar rcs "$out/lib/libfaiss.a" ./*.o
copy_faiss_headers "$source" "$out"
printf '%s\n' "$recipe" >"$out/recipe"
