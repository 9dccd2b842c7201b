/* How `main` reads and prints the program's integers: GMP's if EXACT is defined. */

#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef EXACT

#include <gmp.h>

typedef struct {
    mpz_t number;
} Value;

static void value_init(Value *value) { mpz_init(value->number); }
static void value_clear(Value *value) { mpz_clear(value->number); }
static void value_print(FILE *stream, const Value *value) { mpz_out_str(stream, 10, value->number); }

static bool value_read(Value *value, const char *digits, int radix, bool negative) {
    bool is_read = mpz_set_str(value->number, digits, radix) == 0;
    if (negative) mpz_neg(value->number, value->number);
    return is_read;
}

#else

typedef int64_t Value;

static void value_init(Value *value) { *value = 0; }
static void value_clear(Value *value) { (void)value; }
static void value_print(FILE *stream, const Value *value) { fprintf(stream, "%" PRId64, *value); }

static bool value_read(Value *value, const char *digits, int radix, bool negative) {
    errno = 0;
    uint64_t magnitude = strtoull(digits, NULL, radix);
    *value = (Value)(negative ? -magnitude : magnitude);
    return errno == 0 && (!negative || magnitude <= UINT64_C(1) << 63);
}

#endif
