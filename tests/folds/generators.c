/* Generators of every family, whose values are written, mixed with data or added up. */

#include "cases.h"

typedef unsigned __int128 uint128_t;

static inline uint64_t rotate64(uint64_t x, int by) { return x << by | x >> (-by & 63); }
static inline uint32_t rotate32(uint32_t x, int by) { return x << by | x >> (-by & 31); }
static inline uint32_t xorshift32(uint32_t *x) { return *x ^= *x << 13, *x ^= *x >> 17, *x ^= *x << 5; }
static inline uint64_t xorshift64(uint64_t *x) { return *x ^= *x >> 12, *x ^= *x << 25, *x ^= *x >> 27; }

// # minimal_standard (bytes, 4) folds
// The first state need not be reduced.
KERNEL(minimal_standard) {
    uint32_t x = (uint32_t)seed, *items = out;
    for (size_t i = 0; i < bytes / 4; i++) items[i] = x = (uint32_t)((uint64_t)x * 16807 % 2147483647);
    return x;
}

// # schrage (bytes, 4) folds
KERNEL(schrage) {
    int32_t x = (int32_t)(seed % 5 ? seed % 2147483646 + 1 : seed), *items = out;
    for (size_t i = 0; i < bytes / 4; i++) {
        x = 48271 * (x % 44488) - 3399 * (x / 44488);
        if (x < 0) x += 2147483647;
        items[i] = x >> 7;
    }
    return (uint32_t)x;
}

// # used_before_its_step (bytes, 8) folds
// A state that is not reduced is written as it is.
KERNEL(used_before_its_step) {
    uint64_t x = seed % 3 ? seed % 4294967291 : (uint32_t)seed | 0xFFFFFFFB, *items = out;
    for (size_t i = 0; i < bytes / 8; i++) items[i] = x, x = (x * 279470273 + 7) % 4294967291;
    return x;
}

// # two_residues (bytes, 8) folds
KERNEL(two_residues) {
    uint64_t x = seed % 2147483647;
    uint32_t *items = out;
    for (size_t i = 0; i < bytes / 8; i++) {
        items[2 * i] = (uint32_t)(x = x * 48271 % 2147483647);
        items[2 * i + 1] = (uint32_t)(x = x * 48271 % 2147483647) >> 1;
    }
    return x;
}

// # unknown_modulus (bytes, 4) folds
// Half of these moduli are too large for the lanes.
KERNEL(unknown_modulus) {
    uint32_t modulus = (uint32_t)(seed >> 32) | 3, factor = (uint32_t)seed, x = 2, *items = out;
    for (size_t i = 0; i < bytes / 4; i++) items[i] = x = (uint32_t)((uint64_t)x * factor % modulus);
    return x;
}

// # combined (bytes, 4) folds
KERNEL(combined) {
    int64_t a = (int64_t)(seed % 2147483562) + 1, b = 12345;
    int32_t *items = out;
    for (size_t i = 0; i < bytes / 4; i++) {
        a = a * 40014 % 2147483563, b = b * 40692 % 2147483399;
        items[i] = (int32_t)(a - b < 1 ? a - b + 2147483562 : a - b);
    }
    return (uint64_t)(a ^ b << 32);
}

// # second_order (bytes, 4) folds
KERNEL(second_order) {
    uint64_t a = seed % 1000000007, b = 1;
    uint32_t *items = out;
    for (size_t i = 0; i < bytes / 4; i++) {
        uint64_t next = (a * 271828 + b * 314159) % 1000000007;
        a = b, items[i] = (uint32_t)(b = next);
    }
    return a << 32 | b;
}

// # powers (bytes, 8) folds
KERNEL(powers) {
    uint64_t power = 1, *items = out;
    for (size_t i = 0; i < bytes / 8; i++) items[i] = power, power *= seed;
    return power;
}

// # wide_permuted (bytes, 8) folds
KERNEL(wide_permuted) {
    uint128_t x = (uint128_t)seed << 61 | 5, increment = (uint128_t)seed * seed | 1;
    uint64_t *items = out;
    for (size_t i = 0; i < bytes / 8; i++) {
        x = x * ((uint128_t)2549297995355413924u << 64 | 4865540595714422341u) + increment;
        items[i] = rotate64((uint64_t)(x >> 64) ^ (uint64_t)x, (int)(-(x >> 122) & 63));
    }
    return (uint64_t)(x >> 40);
}

// # wide_product (bytes, 8) folds
KERNEL(wide_product) {
    uint128_t x = seed | 1;
    for (uint64_t *item = out, *end = item + bytes / 8; item != end; item++)
        *item = (uint64_t)((x *= 0xDA942042E4DD58B5u) >> 64);
    return (uint64_t)(x >> 40);
}

// # shifts (bytes, 4) folds
KERNEL(shifts) {
    uint32_t x = (uint32_t)seed, *items = out;
    for (size_t i = 0; i < bytes / 4; i++) items[i] = xorshift32(&x);
    return x;
}

// # shifts_to_bytes (bytes, 1) folds
KERNEL(shifts_to_bytes) {
    for (size_t i = 0; i < bytes; i++) ((uint8_t *)out)[i] = (uint8_t)(xorshift64(&seed) * 0x2545F4914F6CDD1D >> 56);
    return seed;
}

// # stream_cipher (bytes, 1) folds
KERNEL(stream_cipher) {
    uint32_t x = (uint32_t)seed;
    for (size_t i = 0; i < bytes; i++) ((uint8_t *)out)[i] = ((const uint8_t *)in)[i] + (uint8_t)(xorshift32(&x) >> 9);
    return x;
}

// # three_draws (bytes, 2) folds
KERNEL(three_draws) {
    uint32_t x = (uint32_t)seed;
    uint16_t *items = out;
    const uint16_t *data = in;
    for (size_t i = 0; i < bytes / 6; i++) {
        uint16_t red = data[3 * i], green = data[3 * i + 1], blue = data[3 * i + 2];
        items[3 * i] = red ^ (uint16_t)xorshift32(&x);
        items[3 * i + 1] = green + (uint16_t)xorshift32(&x);
        items[3 * i + 2] = blue - (uint16_t)xorshift32(&x);
    }
    return x;
}

// # four_words (bytes, 8) folds
// xoshiro256**, behind a pointer.
NOINLINE static void fill_four_words(uint64_t *s, uint64_t *items, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint64_t result = rotate64(s[1] * 5, 7) * 9, t = s[1] << 17;
        s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3], s[2] ^= t, s[3] = rotate64(s[3], 45);
        items[i] = result;
    }
}

KERNEL(four_words) {
    uint64_t state[4] = {seed, 1, seed * seed, 3};
    fill_four_words(state, out, bytes / 8);
    return state[0] + 3 * state[1] + 5 * state[2] + 7 * state[3];
}

// # four_half_words (bytes, 4) folds
KERNEL(four_half_words) {
    uint32_t a = (uint32_t)seed, b = 2, c = 3, d = (uint32_t)(seed >> 32), *items = out;
    for (size_t i = 0; i < bytes / 4; i++) {
        uint32_t t = b << 9;
        items[i] = rotate32(a + d, 7) + a;
        c ^= a, d ^= b, b ^= c, a ^= d, c ^= t, d = rotate32(d, 11);
    }
    return (uint64_t)(a ^ b) << 32 | (c + d);
}

// # two_words (bytes, 8) folds
KERNEL(two_words) {
    uint64_t a = seed, b = ~seed >> 3, *items = out;
    for (size_t i = 0; i < bytes / 8; i++) {
        uint64_t t = a ^ a << 23;
        a = b, b = t ^ b ^ t >> 17 ^ b >> 26;
        items[i] = a + b;
    }
    return a - b;
}

// # three_families (bytes, 4) folds
// Shifts, a congruential generator and a counter, each of which jumps in its own way.
KERNEL(three_families) {
    uint32_t x = (uint32_t)seed, y = (uint32_t)(seed >> 32), weyl = 6615241, *items = out;
    for (size_t i = 0; i < bytes / 4; i++) items[i] = xorshift32(&x) + (y = y * 69069 + 12345) + (weyl += 362437);
    return (uint64_t)(x ^ weyl) << 32 | y;
}

// # inverted (bytes, 4) folds
// A constant and an invariant are mixed in.
KERNEL(inverted) {
    uint32_t x = (uint32_t)seed, key = (uint32_t)(seed >> 32), *items = out;
    for (size_t i = 0; i < bytes / 4; i++) items[i] = x = ~xorshift32(&x) ^ key;
    return x;
}

// # whitening (bytes, 1) folds
// Some first states have a tenth bit, with which the step is not linear.
KERNEL(whitening) {
    uint16_t shift = seed & (seed % 3 ? 0x1FF : 0x3FF);
    for (size_t i = 0; i < bytes; i++) {
        ((uint8_t *)out)[i] = ((const uint8_t *)in)[i] ^ (uint8_t)shift;
        for (int bit = 0; bit < 8; bit++) shift = (uint16_t)(shift >> 1 | ((shift ^ shift >> 5) & 1) << 8);
    }
    return shift;
}

// # short_period (bytes, 4) folds
// Its period is 31, and shorter than a block.
KERNEL(short_period) {
    uint32_t shift = seed & 31, *items = out;
    for (size_t i = 0; i < bytes / 4; i++) {
        shift = (shift << 1 | ((shift >> 4 ^ shift >> 2) & 1)) & 31;
        items[i] = ((const uint32_t *)in)[i] + shift;
    }
    return shift;
}

// # test_pattern (bytes, 1) folds
// Each byte gathers eight bits of a register of 31, inverted.
KERNEL(test_pattern) {
    uint32_t shift = seed & 0x7FFFFFFF;
    for (size_t i = 0; i < bytes; i++) {
        uint8_t byte = 0;
        for (int bit = 0; bit < 8; bit++) {
            uint32_t fed = (shift >> 30 ^ shift >> 27) & 1;
            shift = (shift << 1 | fed) & 0x7FFFFFFF, byte = (uint8_t)(byte << 1 | fed);
        }
        ((uint8_t *)out)[i] = (uint8_t)~byte;
    }
    return shift;
}

// # galois (bytes, 2) folds
KERNEL(galois) {
    uint16_t shift = (uint16_t)seed, *items = out;
    for (size_t i = 0; i < bytes / 2; i++) items[i] = shift = shift & 1 ? shift >> 1 ^ 0xB400 : shift >> 1;
    return shift;
}

// # letters (bytes, 1) folds
// A table keeps these lanes in ordinary registers.
KERNEL(letters) {
    for (size_t i = 0; i < bytes; i++) ((char *)out)[i] = "0123456789abcdef"[xorshift64(&seed) >> 60];
    return seed;
}

// # below_a_bound (bytes, 4) folds
KERNEL(below_a_bound) {
    uint64_t x = seed, bound = seed % 1000 + 1;
    for (size_t i = 0; i < bytes / 4; i++) {
        x = x * 6364136223846793005u + 1;
        ((uint32_t *)out)[i] = (uint32_t)((x >> 33) % bound);
    }
    return x;
}

// # remainders_of_words (bytes, 2) folds
KERNEL(remainders_of_words) {
    for (size_t i = 0; i < bytes / 2; i++) ((int16_t *)out)[i] = (int16_t)((int64_t)xorshift64(&seed) % 1000);
    return seed;
}

// # quarter_circle (bytes, 1) folds
KERNEL(quarter_circle) {
    uint32_t state = (uint32_t)seed;
    uint64_t inside = 0;
    for (size_t point = 0; point < bytes; point++) {
        uint32_t x = xorshift32(&state) >> 17, y = xorshift32(&state) >> 17;
        if (x * x + y * y < 1u << 30) inside++;
    }
    return inside << 32 | state;
}

// # statistics (bytes, 1) folds
KERNEL(statistics) {
    uint32_t x = (uint32_t)seed, parity = 1, highest = 0, sixes = 7;
    int32_t lowest = 1 << 30;
    uint64_t sum = seed;
    for (size_t i = 0; i < bytes; i++) {
        x = x * 1664525 + 1013904223;
        uint32_t value = x ^ x >> 15;
        sum += value, parity ^= value, sixes += value % 6 == 5;
        if (value > highest) highest = value;
        if ((int32_t)value < lowest) lowest = (int32_t)value;
    }
    return sum + 3 * parity + 5 * highest + 7 * (uint32_t)lowest + 11 * sixes + x;
}

// # random_walk (bytes, 4) folds
KERNEL(random_walk) {
    uint32_t x = (uint32_t)seed, place = 0;
    for (size_t i = 0; i < bytes / 4; i++) {
        x = x * 22695477 + 1;
        ((uint32_t *)out)[i] = x >> 31 ? ++place : --place;
    }
    return place;
}

// # random_weights (bytes, 2) folds
KERNEL(random_weights) {
    uint32_t x = (uint32_t)seed, sum = 0;
    for (size_t i = 0; i < bytes / 2; i++) sum += ((const uint16_t *)in)[i] * (xorshift32(&x) >> 20);
    return (uint64_t)sum << 32 | x;
}

// # squares (bytes, 4) says: does not fold ... not linear, modular or bitwise
KERNEL(squares) {
    uint32_t x = (uint32_t)seed;
    for (size_t i = 0; i < bytes / 4; i++) ((uint32_t *)out)[i] = x += x * x | 5;
    return x;
}

// # multiply_with_carry (bytes, 4) folds
// The first carry need not be in range.
KERNEL(multiply_with_carry) {
    uint32_t *items = out;
    for (size_t i = 0; i < bytes / 4; i++) {
        seed = (uint64_t)(uint32_t)seed * 4164903690u + (seed >> 32);
        items[i] = (uint32_t)seed;
    }
    return seed;
}

// # kiss (bytes, 4) folds
KERNEL(kiss) {
    uint32_t x = (uint32_t)seed, y = x | 1, z = x >> 3, w = (uint32_t)(seed >> 34), *items = out;
    for (size_t i = 0; i < bytes / 4; i++) {
        z = 36969 * (z & 65535) + (z >> 16);
        w = 18000 * (w & 65535) + (w >> 16);
        x = 69069 * x + 1234567;
        items[i] = (((z << 16) + w) ^ x) + xorshift32(&y);
    }
    return x ^ y ^ z ^ w;
}
