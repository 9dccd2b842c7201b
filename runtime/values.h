/* How `main` reads and prints the program's integers. */

#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

typedef int64_t Value;

static bool value_read(Value *value, const char *digits, int radix, bool negative) {
    errno = 0;
    uint64_t magnitude = strtoull(digits, NULL, radix);
    *value = (Value)(negative ? -magnitude : magnitude);
    return errno == 0 && (!negative || magnitude <= UINT64_C(1) << 63);
}

static void value_print(const Value *value) { printf("%" PRId64, *value); }
