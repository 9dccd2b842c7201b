#!/bin/bash
# Builds published libraries, unchanged, with and without aggc. Checks that they give the same results,
# and prints the speed-ups. With --test, it runs each crate's own tests under aggc instead.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
aggc=$(realpath "$(command -v "${AGGC:-aggc}")")
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cp -r "$here" "$work/crates"
cd "$work/crates"

if [ "${1:-}" = --test ]; then
    shift
    cargo vendor --quiet "$work/vendor" >/dev/null
    export CARGO_TARGET_DIR=$work/target
    mapfile -t all < <(sed -n 's/ = "=.*//p' Cargo.toml)
    for crate in "${@:-${all[@]}}"; do
        # Some have tests that no longer build, or that need files which are not published.
        passed() { "$@" test --quiet --release --no-fail-fast --manifest-path "$work/vendor/$crate/Cargo.toml" 2>/dev/null |
            awk '/^test result/ { passed += $4; failed += $6 } END { print passed + 0 " pass, " failed + 0 " fail" }' || true; }
        echo "$crate: $(passed "$aggc" cargo) with aggc; $(passed cargo) without"
    done
    exit
fi

head --bytes 65536 <(seq 100000) | xz >numbers.xz
cargo build --quiet --release
cp target/release/crates plain
"$aggc" cargo build --quiet --release
clang-22 -O2 png.c -lm -o png-plain
"$aggc" cc -O2 png.c -lm -o png

echo "| Library | Microseconds without aggc | Speed-up |"
echo "| --- | --- | --- |"
{ ./plain numbers.xz && ./png-plain; } >before
{ target/release/crates numbers.xz && ./png; } >after
paste before after | awk -F '\t' '
    $2 != $5 { print $1 " gives another result" >"/dev/stderr"; exit 1 }
    { printf "| %s | %.0f | %.3g |\n", $1, $3 / 1000, $3 / $6 }'
