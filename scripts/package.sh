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
install -D -m 644 -t "$documents/docs" docs/*
install -m 644 "$BUILD/pg$major/koios-NOTICE" "$documents/copyright"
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
install -m 644 licenses/NOTICE-english "$work/$name/usr/share/koios/models/english/NOTICE"
install -D -m 644 licenses/NOTICE-english "$work/$name/usr/share/doc/$name/copyright"
pack "$name" all <<CONTROL
Description: the model folder english for koios
 WordLlama's static embedding model l2_supercat_256, as a model folder in
 /usr/share/koios/models/english. Its weights derive from those of Llama 2
 and other language models; see the copyright file.
CONTROL
