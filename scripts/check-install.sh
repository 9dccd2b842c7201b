#!/bin/sh
# Installs the last commit in both ways, from a git URL and from the packaged crate, and checks that
# each `aggc` works once its sources are gone. Further arguments go to `cargo install`, such as --debug.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cp "$checkout/examples/fib.while" "$checkout/examples/discard.cpp" .
# The two builds share their dependencies.
export CARGO_TARGET_DIR="$work/target" XDG_CACHE_HOME="$work/cache"

git clone --quiet "$checkout" clone
cargo install --locked --git "file://$work/clone" --root from-git "$@" aggc
(cd clone && cargo package --locked --no-verify)
mkdir crate
tar -xzf target/package/aggc-*.crate -C crate --strip-components 1
cargo install --locked --path crate --root from-crate "$@"
rm -rf clone crate target

cargo init --quiet --vcs none skip
cat >skip/src/main.rs <<'END'
fn main() {
    let steps = std::hint::black_box(1u64 << 60);
    std::hint::black_box((0..steps).fold(1u64, |x, _| x.wrapping_mul(5).wrapping_add(1)));
}
END

for aggc in from-git/bin/aggc from-crate/bin/aggc; do
    test "$($aggc run fib.while n=90)" = "fib = 2880067194370816120"
    $aggc build fib.while --emit exe
    test "$(./fib n=90)" = "fib = 2880067194370816120"
    clang++-22 -O2 -fpass-plugin="$($aggc --print plugin)" discard.cpp -o discard
    timeout 10 ./discard >/dev/null
    $aggc c++ -O2 -flto discard.cpp -o discard
    timeout 10 ./discard >/dev/null
    PATH="$work/${aggc%/*}:$PATH" timeout 60 cargo aggc run --quiet --release --manifest-path skip/Cargo.toml
    echo "$aggc works: $($aggc --version)"
done
