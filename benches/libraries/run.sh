#!/bin/bash
# Builds SQLite, zlib and Lua from the crates that carry their sources, with and without the plugin.
# Checks that a workload prints the same, and shows the processor seconds of each build and run.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
plugin=$("${AGGC:-aggc}" --print plugin)
cd "$(mktemp -d)"
trap 'rm -r "$PWD"' EXIT
cargo init --quiet --name sources --vcs none
cargo add --quiet libsqlite3-sys@=0.41.0 libz-sys@=1.1.33 lua-src@=551.1.1
cargo vendor --quiet >/dev/null

cat >lua.c <<'END'
#include "lauxlib.h"
#include "lualib.h"
int main(void) {
    lua_State *state = luaL_newstate();
    luaL_openlibs(state);
    return luaL_dostring(state,
        "local t = {} for i = 1, 600000 do t[i] = string.format('%x', i * 7919 % 100003) end table.sort(t) "
        "math.randomseed(1) local s = 0 for i = 1, 20000000 do s = (s + math.random(1000)) ~ i end "
        "print(#table.concat(t), t[777], s, utf8.char(0x20AC))");
}
END

TIMEFORMAT=%U
race() {
    local name=$1 side flags
    shift
    for side in plain plugin; do
        flags=()
        [ "$side" = plain ] || flags=("-fpass-plugin=$plugin" -Rpass=aggc)
        { time clang-22 -O2 -w "${flags[@]}" "$@" -lm -o "$side" 2>remarks; } 2>"$side.build"
    done
    rm -f ./*.runs
    for _ in 1 2 3 4 5; do
        for side in plain plugin; do { time "./$side" >"$side.out"; } 2>>"$side.runs"; done
    done
    cmp plain.out plugin.out
    echo "| $name | $(grep -c remark: remarks || true) | $(cat plain.build) | $(cat plugin.build) |" \
        "$(sort -n plain.runs | head -1) | $(sort -n plugin.runs | head -1) |"
}

echo "| Library | Loops that jump | Build, plain | Build, plugin | Run, plain | Run, plugin |"
echo "| --- | --- | --- | --- | --- | --- |"
race zlib -DHAVE_UNISTD_H -Ivendor/libz-sys/src/zlib vendor/libz-sys/src/zlib/*.c "$here/zlib.c"
race Lua -Ivendor/lua-src/lua-5.4.9 vendor/lua-src/lua-5.4.9/*.c lua.c
race SQLite -Ivendor/libsqlite3-sys/sqlite3 vendor/libsqlite3-sys/sqlite3/sqlite3.c "$here/sqlite.c"
