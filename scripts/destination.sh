# shellcheck shell=bash
# shellcheck disable=SC2034  # the scripts that source this file use its variables
# Where install.sh puts the files and uninstall.sh finds them, and the command prefix `run` for writing there.

libraries=${DESTDIR:-}$("$PG_CONFIG" --pkglibdir)
extensions=${DESTDIR:-}$("$PG_CONFIG" --sharedir)/extension
shared_english=/usr/share/koios/models/english
english=$shared_english

run=()
if [ -z "${DESTDIR:-}" ] && [ ! -w "$libraries" ]; then
  say "Using sudo to write to $libraries"
  run=(as_root)
elif [ "$(id -u)" != 0 ]; then
  # A copy of PostgreSQL that the user owns needs no sudo, and neither should the model.
  english=$("$PG_CONFIG" --sharedir)/koios/models/english
fi
