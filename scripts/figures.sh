#!/bin/sh
# Redraws the plots in docs/figures with the `aggc` on the PATH, or with $AGGC.
#
#   scripts/figures.sh paper  the two figures of the paper's evaluation, from our own counts
#   scripts/figures.sh time   time against n for each strategy, on this processor
set -eu
cd "$(dirname "$0")/.."
aggc=${AGGC:-aggc}
mkdir -p docs/figures

costs() {
    plot=$1
    shift
    "$aggc" cost examples/fib.while --sweep n=1..150 --points 150 --samples 200 --plot "docs/figures/$plot.svg" "$@" >/dev/null
}

case ${1:-} in
paper)
    costs unrolling --order random \
        --curve '4 unrollings: --unroll 4' --curve '16 unrollings: --unroll 16' --curve '64 unrollings: --unroll 64'
    costs optimisations --unroll 16 \
        --curve '16 unrollings alone: --order source --no-prune --no-normalize' \
        --curve 'reordering and pruning: --order random --no-normalize' \
        --curve 'normalisation: --order source --no-prune' \
        --curve 'normalisation and reordering: --order random --no-prune' \
        --curve 'all three: --order random'
    ;;
time)
    "$aggc" bench examples/fib.while --sweep n=1..100000000 --points 17 --log --time-limit 60 --plot docs/figures/time.svg \
        --curve 'paper, 64 unrollings: --strategy paper --unroll 64' --curve 'auto: --strategy auto'
    ;;
*)
    echo "usage: $0 paper|time" >&2
    exit 2
    ;;
esac
