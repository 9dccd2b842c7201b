/* The program's integers in `main`: GMP's if EXACT is defined. An input is worked out as a `Wide`,
   whose operations say whether the result fits. */

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

/* How results are printed. */
typedef struct {
    bool json, is_unsigned, hex;
} Notation;

#ifdef EXACT

#include <gmp.h>

typedef struct {
    mpz_t number;
} Value;
typedef Value Wide;

enum { MAX_TYPED_BITS = 1 << 22 };
static const char TOO_WIDE[] = "is too large to work out";

static void value_init(Value *value) { mpz_init(value->number); }
static void value_clear(Value *value) { mpz_clear(value->number); }
static size_t value_to_count(const Value *value) { return mpz_get_ui(value->number); }

static void value_print(FILE *stream, const Value *value, Notation notation) {
    const char *quote = notation.json ? "\"" : "";
    if (!notation.hex) mpz_out_str(stream, 10, value->number);
    else if (mpz_sgn(value->number) == 0) fprintf(stream, "%s0x0%s", quote, quote);
    else gmp_fprintf(stream, "%s%#Zx%s", quote, value->number, quote);
}

static bool value_set(Value *value, const Wide *wide) {
    mpz_set(value->number, wide->number);
    return true;
}

static void wide_init(Wide *wide, unsigned value) { mpz_init_set_ui(wide->number, value); }
static void wide_clear(Wide *wide) { mpz_clear(wide->number); }
static size_t wide_to_count(const Wide *wide) {
    return mpz_fits_ulong_p(wide->number) ? mpz_get_ui(wide->number) : SIZE_MAX;
}

static bool wide_append(Wide *wide, unsigned radix, unsigned digit) {
    mpz_mul_ui(wide->number, wide->number, radix);
    mpz_add_ui(wide->number, wide->number, digit);
    return true;
}

static bool wide_add(Wide *sum, const Wide *term, bool is_negative) {
    (is_negative ? mpz_sub : mpz_add)(sum->number, sum->number, term->number);
    return true;
}

static bool wide_multiply(Wide *product, const Wide *factor) {
    mpz_mul(product->number, product->number, factor->number);
    return mpz_sizeinbase(product->number, 2) <= MAX_TYPED_BITS;
}

static bool wide_raise(Wide *base, size_t exponent) {
    if (exponent > MAX_TYPED_BITS / mpz_sizeinbase(base->number, 2)) return false;
    mpz_pow_ui(base->number, base->number, exponent);
    return true;
}

#else

typedef int64_t Value;
__extension__ typedef __int128 Wide;

static const char TOO_WIDE[] = "does not fit in 64 bits";

static void value_init(Value *value) { *value = 0; }
static void value_clear(Value *value) { (void)value; }
static size_t value_to_count(const Value *value) { return (size_t)*value; }

/* `sign` is the sign bit among `bits`, or 0 for an unsigned type. */
static void bits_print(FILE *stream, uint64_t bits, uint64_t sign, Notation notation) {
    if (notation.hex) fprintf(stream, notation.json ? "\"0x%" PRIx64 "\"" : "0x%" PRIx64, bits);
    else if (notation.is_unsigned || !sign) fprintf(stream, "%" PRIu64, bits);
    else fprintf(stream, "%" PRId64, (int64_t)((bits ^ sign) - sign));
}

static void value_print(FILE *stream, const Value *value, Notation notation) {
    bits_print(stream, (uint64_t)*value, UINT64_C(1) << 63, notation);
}

static bool value_set(Value *value, const Wide *wide) {
    *value = (Value)*wide;
    return INT64_MIN <= *wide && *wide <= UINT64_MAX;
}

static void wide_init(Wide *wide, unsigned value) { *wide = value; }
static void wide_clear(Wide *wide) { (void)wide; }
static size_t wide_to_count(const Wide *wide) { return 0 <= *wide && *wide < SIZE_MAX ? (size_t)*wide : SIZE_MAX; }

static bool wide_add(Wide *sum, const Wide *term, bool is_negative) {
    return !(is_negative ? __builtin_sub_overflow(*sum, *term, sum) : __builtin_add_overflow(*sum, *term, sum));
}

static bool wide_multiply(Wide *product, const Wide *factor) {
    return !__builtin_mul_overflow(*product, *factor, product);
}

static bool wide_append(Wide *wide, unsigned radix, unsigned digit) {
    return wide_multiply(wide, &(Wide){radix}) && wide_add(wide, &(Wide){digit}, false);
}

static bool wide_raise(Wide *base, size_t exponent) {
    Wide factor = *base;
    /* All positive powers of 0 and 1 are alike. */
    if (factor <= 1 && exponent > 0) return true;
    for (*base = 1; exponent > 0; exponent--) {
        if (!wide_multiply(base, &factor)) return false;
    }
    return true;
}

#endif
