#!/bin/sh
# Builds Csmith's programs for the seeds FIRST to LAST with and without the plugin, and compares them.
#
#   scripts/csmith.sh FIRST LAST
set -eu

plugin=$("${AGGC:-aggc}" --print plugin)
cd "$(mktemp -d)"
trap 'rm -r "$PWD"' EXIT

same=0 rewritten=0 endless=0 different=0
for seed in $(seq "$1" "$2"); do
    # Few pointers and volatiles leave more loops that compute only on integers.
    csmith --seed "$seed" --max-funcs 3 --no-volatiles --no-pointers --no-structs --no-unions --no-arrays >program.c
    clang-22 -O2 -w -I/usr/include/csmith -fpass-plugin="$plugin" -Rpass=aggc -c program.c -o fast.o 2>remarks
    clang-22 -O2 -w -I/usr/include/csmith -c program.c -o plain.o
    if grep -q 'remark' remarks; then rewritten=$((rewritten + 1)); fi
    if cmp -s plain.o fast.o; then
        same=$((same + 1))
    elif ! { cc plain.o -o plain && timeout 1 ./plain >expected; }; then
        endless=$((endless + 1))
    elif cc fast.o -o fast && timeout 10 ./fast | cmp -s expected; then
        same=$((same + 1))
    else
        different=$((different + 1))
        echo "seed $seed differs"
    fi
done
echo "$same agree, $different differ, $endless do not end without the plugin; $rewritten were rewritten"
[ "$different" = 0 ]
