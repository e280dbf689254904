#!/usr/bin/env bash
# notices.sh [--check]: writes licenses/NOTICE from Cargo.lock and licenses/parts.txt, or fails if it is out of date.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

cd "$ROOT"
command -v jq >/dev/null || need_packages jq
export LC_ALL=C
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

heading() { printf '\n\n%s\n%s\n\n' "$1" "${1//?/=}"; }

# uses OWNER FILE: notes that the text in FILE applies to OWNER. Texts that differ only in spacing count as one.
uses() {
  local key
  [ -f "$2" ] || fail "$1 needs the text $2"
  key=$(tr -d '[:space:]' <"$2" | sha256sum | cut -d' ' -f1)
  if [ ! -f "$work/$key.text" ]; then
    cp "$2" "$work/$key.text"
    printf '%s\n' "$key" >>"$work/keys"
  fi
  printf '%s\n' "$1" >>"$work/$key.owners"
}

list_parts() {
  local file name description texts text
  while IFS='|' read -r file name description texts; do
    printf '%s, in %s:\n' "$name" "$file"
    printf '%s.\n' "$description" | fmt -w 116 | sed 's/^/    /'
    for text in $texts; do uses "$name" "licenses/texts/$text.txt"; done
  done < <(sed -E '/^(#|$)/d; s/ *\| */|/g' licenses/parts.txt)
}

# NAME VERSION|LICENCE|AUTHORS|FOLDER for each crate of others in any build of koios.so. Macros count, since what they
# write is compiled in.
crates() {
  cargo tree --locked --package koios --features gpu --target x86_64-unknown-linux-gnu --edges normal --prefix none |
    cut -d' ' -f1,2 >"$work/linked"
  cargo metadata --locked --format-version 1 --features gpu | jq --raw-output --rawfile linked "$work/linked" '
    .packages | sort_by(.name, .version)[]
    | select(.source and ("\(.name) v\(.version)" | IN($linked | split("\n")[])))
    | (.authors | map(sub(" *<.*"; "")) | join(", ")) as $authors
    | "\(.name) \(.version)|\(.license // "")|\($authors)|\(.manifest_path | rtrimstr("/Cargo.toml"))"'
}

# licence_files FOLDER: those of the crate, and those of the code that it bundles.
licence_files() {
  find "$1" -regextype posix-extended -type d -regex '.*/(assets|benches|examples|tests)' -prune -o -type f ! -name '*.rs' \
    -iregex '.*/((un)?licen[cs]e|copying|copyright|notice|licenses/)[^/]*' -printf '%P\n' | sort
}

list_crates() {
  local crate licence authors folder file has_own name
  crates >"$work/crates"
  while IFS='|' read -r crate licence authors folder; do
    printf '%s (%s)%s\n' "$crate" "${licence:-see its text}" "${authors:+, by $authors}"
    has_own=false
    while read -r file; do
      uses "$crate: $file" "$folder/$file"
      [[ $file == */* && $file != LICENSES/* ]] || has_own=true
    done < <(licence_files "$folder")
    "$has_own" && continue
    [ -n "$licence" ] || fail "$crate states no licence"
    for name in ${licence//[\/()]/ }; do
      [[ $name =~ ^(OR|AND|WITH)$ ]] || uses "$crate: $name, copyright its authors" "licenses/texts/$name.txt"
    done
  done <"$work/crates"
}

list_texts() {
  local key
  while read -r key; do
    printf -- '-%.0s' {1..120}
    printf '\n%s\n\n' "$(sed 's/^/For /' "$work/$key.owners")"
    printf '%s\n\n' "$(tr -d '\r\f' <"$work/$key.text" | sed 's/[[:blank:]]*$//')"
  done <"$work/keys"
}

{
  printf 'The notices of koios, and of all that its files hold. "make notices" writes this file.\n'
  printf 'Where a part offers a choice of licences, all their texts are here, and any one of them suffices.\n'
  heading koios
  cat LICENSE
  heading 'Libraries and data'
  list_parts
  heading 'Rust crates, in koios.so'
  list_crates
  heading 'Their licences'
  list_texts
} >"$work/NOTICE"

case ${1:-} in
  '') install -m 644 "$work/NOTICE" licenses/NOTICE ;;
  --check) diff licenses/NOTICE "$work/NOTICE" | head -n 20 >&2 || fail "licenses/NOTICE is out of date; run make notices" ;;
  *) fail "usage: $0 [--check]" ;;
esac
