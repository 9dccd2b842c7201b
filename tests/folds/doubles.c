/* Generators that are computed exactly in doubles, and some that only look so. */

#include "cases.h"

// Mostly a whole number below `limit`, and otherwise one that a guard must keep out.
static double mostly_whole(uint64_t seed, uint64_t limit) {
    double whole = (double)(seed / 8 % limit);
    if (seed % 8 == 4) return seed & 8 ? -0.0 : 0.0;
    return seed % 8 == 1 ? whole + 0.5 : seed % 8 == 2 ? -whole : seed % 8 == 3 ? whole + (double)limit : whole;
}

static uint64_t bits(double number) { return __builtin_bit_cast(uint64_t, number); }

// A product modulo 2^46, by halves of 23 bits.
static double product(double a, double x) {
    double a1 = (int)(0x1p-23 * a), a2 = a - 0x1p23 * a1, x1 = (int)(0x1p-23 * x), x2 = x - 0x1p23 * x1;
    double middle = a1 * x2 + a2 * x1;
    double sum = 0x1p23 * (middle - 0x1p23 * (int)(0x1p-23 * middle)) + a2 * x2;
    return sum - 0x1p46 * (int)(0x1p-46 * sum);
}

#define FILL(limit, step)                                                                                              \
    double x = mostly_whole(seed, limit), *items = out;                                                                \
    for (size_t i = 0; i < bytes / 8; i++) items[i] = x, x = step(x);                                                  \
    return bits(x)

// # halves (bytes, 8) folds
// The factor is known only at run time, and the seed is behind a pointer.
NOINLINE static void fill_by_halves(size_t count, double *x, double a, double *items) {
    for (size_t i = 0; i < count; i++) items[i] = 0x1p-46 * (*x = product(a, *x));
}

KERNEL(halves) {
    double x = mostly_whole(seed, 1ull << 46);
    fill_by_halves(bytes / 8, &x, mostly_whole(seed >> 5, 1ull << 46), out);
    return bits(x);
}

// # two_draws (bytes, 4) folds
KERNEL(two_draws) {
    double x = mostly_whole(seed, 1ull << 46);
    float *items = out;
    for (size_t i = 0; i < bytes / 4; i++) {
        double first = product(1220703125, x);
        x = product(1220703125, first);
        items[i] = (float)(0x1p-46 * first - 0x1p-46 * x);
    }
    return bits(x);
}

// # fraction (bytes, 8) folds
static double by_fraction(double x) {
    double scaled = (69069 * x + 1) / 0x1p32;
    return (scaled - __builtin_floor(scaled)) * 0x1p32;
}

KERNEL(fraction) { FILL(1ull << 32, by_fraction); }

// # corrected (bytes, 8) folds
// A remainder that may be negative at first.
static double by_correction(double x) {
    double sum = 12345 - 65539 * x;
    sum -= (int64_t)(sum / 0x1p31) * 0x1p31;
    return sum < 0 ? sum + 0x1p31 : sum;
}

KERNEL(corrected) { FILL(1ull << 31, by_correction); }

// # by_floor (bytes, 8) folds
static double park_miller(double x) { return 16807 * x - __builtin_floor(16807 * x / 2147483647) * 2147483647; }

KERNEL(by_floor) { FILL(2147483647, park_miller); }

// # by_reciprocal (bytes, 8) folds
static double without_division(double x) { return 48271 * x - (int)(48271 * x * (1.0 / 2147483647)) * 2147483647.0; }

KERNEL(by_reciprocal) { FILL(2147483647, without_division); }

// # schrage (bytes, 8) folds
// It takes 0 to the modulus itself, but no other state comes there.
static double in_two_parts(double x) {
    double high = __builtin_trunc(x / 127773), next = 16807 * (x - 127773 * high) - 2836 * high;
    return next > 0 ? next : next + 2147483647;
}

KERNEL(schrage) { FILL(2147483647, in_two_parts); }

// # combined (bytes, 8) folds
// L'Ecuyer's MRG32k3a.
static double reduced(double sum, double modulus) {
    sum -= (int64_t)(sum / modulus) * modulus;
    return sum < 0 ? sum + modulus : sum;
}

KERNEL(combined) {
    const double m1 = 4294967087, m2 = 4294944443;
    double a[3] = {mostly_whole(seed, 4294967087), 5, 7}, b[3] = {1, mostly_whole(seed >> 9, 4294944443), 3};
    double *items = out;
    for (size_t i = 0; i < bytes / 8; i++) {
        double p = reduced(1403580 * a[1] - 810728 * a[0], m1), q = reduced(527612 * b[2] - 1370589 * b[0], m2);
        a[0] = a[1], a[1] = a[2], a[2] = p, b[0] = b[1], b[1] = b[2], b[2] = q;
        items[i] = (p <= q ? p - q + m1 : p - q) / (m1 + 1);
    }
    return bits(a[0]) ^ bits(b[1]);
}

// # counted (bytes, 1) folds
// It touches no memory.
KERNEL(counted) {
    double x = mostly_whole(seed, 1ull << 46);
    uint64_t below = 0;
    for (size_t i = 0; i < bytes; i++) below += (x = product(1220703125, x)) * 0x1p-46 < 0.3;
    return below ^ bits(x);
}

// # inexact (bytes, 8) says: not shown to stay a whole number
// The product has 62 bits.
static double too_long(double x) { return 1103515245 * x - __builtin_floor(1103515245 * x / 0x1p31) * 0x1p31; }

KERNEL(inexact) { FILL(1ull << 31, too_long); }

// # minus_zero (bytes, 8) says: not shown to stay a whole number
static double negated(double x) { return -(__builtin_floor((5 * x + 1) / 64) * 64 - (5 * x + 1)); }

KERNEL(minus_zero) { FILL(64, negated); }

// # poor_reciprocal (bytes, 8) says: not shown to stay a whole number
// 49 * (1.0 / 49) is below 1.
static double falling_short(double x) { return 8 * x + 1 - (int)((8 * x + 1) * (1.0 / 49)) * 49.0; }

KERNEL(poor_reciprocal) { FILL(49, falling_short); }
