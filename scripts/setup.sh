#!/bin/sh
# Installs the system packages that aggc needs and this machine lacks.
#
#   scripts/setup.sh         to build and run
#   scripts/setup.sh --demo  the same, then builds aggc and races it on Fibonacci numbers
#   scripts/setup.sh --all   also to test, lint and benchmark
#   scripts/setup.sh --test  the same, then runs all the tests
set -eu
cd "$(dirname "$0")/.."

packages="build-essential pkg-config llvm-22-dev clang-22 lld-22 libz3-dev libgmp-dev"
case "$*" in
"" | --demo) ;;
--all | --test)
    packages="$packages libboost-dev libpcg-cpp-dev zlib1g-dev libsqlite3-dev libisal-dev libdeflate-dev"
    packages="$packages graphviz clang-format-22 shellcheck time valgrind qemu-user chromium"
    packages="$packages cmake meson ninja-build autoconf ccache libstb-dev xz-utils"
    command -v node >/dev/null || packages="$packages nodejs npm"
    python3 -m pip --version >/dev/null 2>&1 || packages="$packages python3-pip"
    ;;
*)
    echo "usage: $0 [--demo | --all | --test]" >&2
    exit 2
    ;;
esac

missing=
for package in $packages; do
    if ! dpkg-query --show --showformat='${Status}' "$package" 2>/dev/null | grep -q 'ok installed'; then
        missing="$missing $package"
    fi
done

if ! command -v apt-get >/dev/null; then
    echo "This system has no apt-get. Install its equivalents of these Debian packages:" >&2
    echo "  $packages" >&2
    echo "If llvm-config-22 is not on the PATH, set LLVM_SYS_221_PREFIX to LLVM's folder." >&2
elif [ -n "$missing" ]; then
    echo "Installing:$missing" >&2
    as_root=
    [ "$(id -u)" = 0 ] || as_root=sudo
    $as_root apt-get update
    # shellcheck disable=SC2086 # one word for each package
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends $missing
fi

case "$*" in
--demo) cargo run --release --locked -- bench examples/fib.while n=1000000..1100000 ;;
--test) cargo test --locked ;;
esac
