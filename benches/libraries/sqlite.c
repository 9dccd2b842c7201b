/* A workload for SQLite: fills, indexes and queries a table in memory. */

#include <sqlite3.h>
#include <stdio.h>

static int print_row(void *unused, int count, char **values, char **names) {
    (void)unused, (void)names;
    for (int column = 0; column < count; column++) puts(values[column]);
    return 0;
}

int main(void) {
    sqlite3 *database;
    sqlite3_open(":memory:", &database);
    return sqlite3_exec(
        database,
        "create table t as with recursive s(i) as (select 1 union all select i + 1 from s where i < 600000)"
        "  select i, i * 7919 % 10007 as k, printf('%x %.3e', i, i / 7.0) as text from s;"
        "create index by_key on t(k, text); analyze;"
        "select count(*), sum(a.i & b.i), max(a.text) from t a join t b on a.k = b.i;"
        "select date(i, 'unixepoch', '+' || k || ' days'), k from t order by text limit 20;",
        print_row, NULL, NULL);
}
