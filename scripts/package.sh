#!/usr/bin/env bash
# Makes two Debian packages in dist/: the extension for the PostgreSQL of PG_CONFIG, with the model standard, and the folder of english.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

cd "$ROOT"
need_packages dpkg-dev
umask 022
major=$(pg_major)
[ "$("$PG_CONFIG" --bindir)" = "/usr/lib/postgresql/$major/bin" ] ||
  fail "a Debian package needs Debian's layout; set PG_CONFIG=/usr/lib/postgresql/$major/bin/pg_config"
work=$BUILD/package
rm -rf "$work"
mkdir -p "$work/debian" dist

# pack NAME ARCHITECTURE, with the rest of the control file on standard input
pack() {
  mkdir -p "$work/$1/DEBIAN"
  {
    printf 'Package: %s\nVersion: %s\nArchitecture: %s\nSection: database\nPriority: optional\n' "$1" "$VERSION" "$2"
    printf 'Maintainer: %s\nInstalled-Size: %s\n' "${MAINTAINER:-The koios developers}" "$(du -sk "$work/$1" | cut -f1)"
    cat
  } >"$work/$1/DEBIAN/control"
  dpkg-deb --root-owner-group --build "$work/$1" dist
}

name=postgresql-$major-koios
DESTDIR=$work/$name scripts/install.sh
library=$work/$name$("$PG_CONFIG" --pkglibdir)/koios.so
strip --strip-unneeded "$library"
chmod 644 "$library"
documents=$work/$name/usr/share/doc/$name
install -D -m 644 -t "$documents" README.md
install -D -m 644 -t "$documents/docs" docs/*.md
{
  cat LICENSE
  printf '\n\nThe library includes Faiss:\n\n'
  cat "${FAISS_DIR:-$BUILD/faiss}/LICENSE"
  printf '\n\nIt includes OpenBLAS:\n\n'
  cat /usr/share/doc/libopenblas-serial-dev/copyright 2>/dev/null || echo "BSD-3-Clause"
  printf '\n\nThe file koios-standard.model is made from potion-base-8M:\n\n'
  cat licenses/potion-base-8M.txt
  printf '\n\nThe file koios-iso-codes.bridges is made from iso-codes, by scripts/build.sh of koios:\n\n'
  cat "$(scripts/iso-codes.sh)/doc/iso-codes/copyright" 2>/dev/null ||
    echo "LGPL-2.1 or later, see /usr/share/common-licenses/LGPL-2.1; https://salsa.debian.org/iso-codes-team/iso-codes"
  printf '\n\nIt is built from these Rust crates:\n\n'
  cargo tree --locked --package koios --edges normal --prefix none --format '{p}: {l}' | grep -v '^koios' | sed 's/ (\*)$//' | sort -u
} >"$documents/copyright"
# dpkg-shlibdeps wants to be in a source package.
touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O "$library" 2>/dev/null | sed -n 's/^shlibs:Depends=//p')
pack "$name" "$(dpkg --print-architecture)" <<CONTROL
Depends: postgresql-$major, $libraries
Suggests: koios-model-english
Description: exact semantic column search and joins for PostgreSQL
 Finds the columns that join with a given one, even where the values are
 spelled differently, and makes that join in SQL.
CONTROL

name=koios-model-english
model=$(scripts/model.sh)
install -D -m 644 -t "$work/$name/usr/share/koios/models/english" "$model"/{model.safetensors,tokenizer.json}
install -D -m 644 "$model/LICENSE" "$work/$name/usr/share/doc/$name/copyright"
pack "$name" all <<CONTROL
Description: the model folder english for koios
 WordLlama's static embedding model l2_supercat_256, as a model folder in
 /usr/share/koios/models/english.
CONTROL
