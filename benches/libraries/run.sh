#!/bin/bash
# Builds SQLite, zlib and Lua from the crates that carry their sources, with and without the plugin.
# Checks that a workload prints the same, and shows the plugin's times over the plain ones.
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

TIMEFORMAT=%R

# The plugin's total time over the plain one's.
ratio() {
    paste "plugin.$1" "plain.$1" | awk '{ ours += $1; theirs += $2 } END { printf "%.2f", ours / theirs }'
}

race() {
    local name=$1 side jumps
    shift
    # Remarks make clang track lines, which takes time of its own, so the timed builds have none.
    jumps=$(clang-22 -O2 -w -fpass-plugin="$plugin" -Rpass=aggc "$@" -lm 2>&1 | grep -c remark: || true)
    rm -f ./*.builds ./*.runs
    # Side by side, both builds meet the same load on the machine.
    for _ in {1..5}; do
        { time clang-22 -O2 -w "$@" -lm -o plain; } 2>>plain.builds &
        { time clang-22 -O2 -w -fpass-plugin="$plugin" "$@" -lm -o plugin; } 2>>plugin.builds
        wait $!
    done
    for _ in {1..15}; do
        for side in plain plugin; do { time "./$side" >"$side.out"; } 2>>"$side.runs"; done
    done
    cmp plain.out plugin.out
    echo "| $name | $jumps | $(ratio builds) | $(ratio runs) |"
}

echo "| Library | Loops that change | Time to build | Time to run |"
echo "| --- | --- | --- | --- |"
race zlib -DHAVE_UNISTD_H -Ivendor/libz-sys/src/zlib vendor/libz-sys/src/zlib/*.c "$here/zlib.c"
race Lua -DLUA_USE_POSIX -Ivendor/lua-src/lua-5.4.9 vendor/lua-src/lua-5.4.9/*.c lua.c
race SQLite -Ivendor/libsqlite3-sys/sqlite3 vendor/libsqlite3-sys/sqlite3/sqlite3.c "$here/sqlite.c"
