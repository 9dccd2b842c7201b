/* Generators whose values become floats. Each operation must round as it does in the plain loop. */

#include "cases.h"

// Fills the output with `value`, which may read the generator `x`, and a run-time `scale`.
#define FILL(State, factor, Item, value)                                                                               \
    State x = (State)seed;                                                                                             \
    Item *items = out;                                                                                                 \
    double scale = (double)(seed % 1000 + 1) / 7;                                                                      \
    for (size_t i = 0; i < bytes / sizeof *items; i++) {                                                               \
        x = x * factor + 1013904223;                                                                                   \
        items[i] = (Item)(value);                                                                                      \
    }                                                                                                                  \
    return x + (State)scale
#define FROM_32(Item, value) FILL(uint32_t, 1664525, Item, value)
#define FROM_64(Item, value) FILL(uint64_t, 6364136223846793005u, Item, value)

// # uniform (bytes, 4) folds
KERNEL(uniform) { FROM_32(float, (x >> 8) * 0x1p-24f); }

// # contracted (bytes, 4) folds
// One rounding or two, as the build has it.
KERNEL(contracted) { FROM_32(float, (float)x * 1e-9f + (float)scale); }

// # polar (bytes, 8) folds
KERNEL(polar) { FROM_32(double, -__builtin_elementwise_sqrt(__builtin_fabs((int32_t)x / scale - 3))); }

// # mantissa (bytes, 8) folds
// The bits of a double from 1 to 2.
KERNEL(mantissa) { FROM_64(double, __builtin_bit_cast(double, x >> 12 | 0x3FF0000000000000) - 1); }

// # from_words (bytes, 8) folds
// Each way to convert a word: short, unsigned and signed.
KERNEL(from_words) {
    FROM_64(double, x >> 62 == 0   ? (double)(x >> 12)
                    : x >> 62 == 1 ? (double)(x >> 9)
                    : x & 64       ? (double)x
                                   : (double)(int64_t)(x << 2));
}

// # narrowed (bytes, 4) folds
KERNEL(narrowed) {
    FROM_64(float, x >> 62 == 0 ? (float)(x >> 33) : x >> 62 == 1 ? (float)((int64_t)(x << 2) >> 11) : (float)x);
}

// # to_integers (bytes, 8) folds
KERNEL(to_integers) {
    FROM_32(uint64_t,
            (uint64_t)(x * 4e9) ^ (uint32_t)((float)x * 0.9f) ^ (int8_t)((int32_t)x * 5e-8) ^ (int64_t)(x * -scale));
}

// # rounded (bytes, 4) folds
// Halves and zeros of both signs, and numbers that have no fraction.
static float round_somehow(float value, uint32_t way) {
    float down = __builtin_floorf(value), up = __builtin_ceilf(value);
    float inward = __builtin_truncf(value), near = __builtin_rintf(value);
    return way & 1 ? (way & 2 ? down : up) : (way & 2 ? inward : near);
}

KERNEL(rounded) { FROM_32(float, round_somehow((float)((int32_t)x >> (x >> 9 & 31)) * 0.25f, x >> 14 & 3)); }

// # clamped (bytes, 4) folds
KERNEL(clamped) {
    FROM_32(float, __builtin_roundf(__builtin_fmaxf(__builtin_fminf(((int32_t)x >> 26) * 0.25f, 5), -6)));
}

// # compared (bytes, 1) folds
// Any pattern is compared: NaNs, infinities and subnormal numbers.
static int relations(float a, float b) {
    return (a < b) | (a >= b) << 1 | !(a > b) << 2 | (a == b) << 3 | __builtin_islessgreater(a, b) << 4 |
           __builtin_isunordered(a, b) << 5;
}

KERNEL(compared) {
    FROM_32(uint8_t,
            relations(__builtin_bit_cast(float, x & 0xFFC00000), __builtin_bit_cast(float, x << 9 & 0xFFC00000)));
}

// # dithered (bytes, 4) folds
// Noise is added to an array of floats.
KERNEL(dithered) {
    const uint32_t *patterns = in;
    FROM_32(float, __builtin_bit_cast(float, patterns[i] & 0xBFFFFFFF) + __builtin_copysignf(0.5f, (float)(int32_t)x));
}

// # last_value (bytes, 1) says: jumps
// A float that the loop leaves.
KERNEL(last_value) {
    uint32_t x = (uint32_t)seed;
    double values[2] = {0, 1};
    for (size_t i = 0; i < bytes; i++) x = x * 69069 + 1, values[0] = values[1], values[1] = x * 0.1;
    return __builtin_bit_cast(uint64_t, values[0]);
}

// # smoothed (bytes, 4) says: it computes on floats, and has no generator
KERNEL(smoothed) {
    const uint8_t *values = in;
    float *items = out, level = 0;
    for (size_t i = 0; i < bytes / 4; i++) items[i] = level = level * 0.9f + values[i];
    return 0;
}
