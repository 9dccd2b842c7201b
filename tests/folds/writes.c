/* Loops that write an array: generators and running totals. */

#include "cases.h"

// # congruential (bytes, 4) folds
// A tempered generator of 32 bits.
KERNEL(congruential) {
    uint32_t x = (uint32_t)(seed);
    uint32_t *items = out;
    for (size_t i = 0; i < bytes / sizeof *items; i++) {
        x = x * 1664525 + 1013904223;
        items[i] = (uint32_t)(x ^ x >> 16);
    }
    return x;
}

// # masked (bytes, 1) folds
// That of many C libraries, a byte at a time.
KERNEL(masked) {
    uint32_t x = (uint32_t)(seed);
    uint8_t *items = out;
    for (size_t i = 0; i < bytes / sizeof *items; i++) {
        x = (x * 1103515245 + 12345) & 0x7FFFFFFF;
        items[i] = (uint8_t)(x >> 16);
    }
    return x;
}

// # forty_eight (bytes, 4) folds
// Forty-eight bits in a word.
KERNEL(forty_eight) {
    uint64_t x = (uint64_t)(seed);
    int32_t *items = out;
    for (size_t i = 0; i < bytes / sizeof *items; i++) {
        x = (x * 0x5DEECE66D + 11) & 0xFFFFFFFFFFFF;
        items[i] = (int32_t)(x >> 16);
    }
    return x;
}

// # dice (bytes, 1) folds
// A division after the step.
KERNEL(dice) {
    uint32_t x = (uint32_t)(seed);
    uint8_t *items = out;
    for (size_t i = 0; i < bytes / sizeof *items; i++) {
        x = x * 214013 + 2531011;
        items[i] = (uint8_t)(1 + (x >> 16) % 6);
    }
    return x;
}

// # permuted (bytes, 4) folds
// PCG, with its state and its increment behind a pointer.
struct pcg {
    uint64_t state, increment;
};

NOINLINE static void fill_permuted(struct pcg *pcg, uint32_t *items, size_t count) {
    while (count--) {
        uint64_t old = pcg->state;
        pcg->state = old * 6364136223846793005u + pcg->increment;
        uint32_t mixed = (uint32_t)((old >> 18 ^ old) >> 27), turn = (uint32_t)(old >> 59);
        *items++ = mixed >> turn | mixed << (-turn & 31);
    }
}

KERNEL(permuted) {
    struct pcg pcg = {seed, seed >> 7 | 1};
    fill_permuted(&pcg, out, bytes / 4);
    return pcg.state;
}

// # keystream (bytes, 1) folds
// A generator that is mixed with the data, and a count of what it gave.
KERNEL(keystream) {
    const uint8_t *plain = in;
    uint8_t *mixed = out;
    uint32_t x = (uint32_t)seed, sum = 0;
    for (size_t i = 0; i < bytes; i++) {
        x = x * 69069 + 1;
        mixed[i] = plain[i] ^ (uint8_t)(x >> 24);
        sum += mixed[i];
    }
    return (uint64_t)sum << 32 | x;
}

// # overlapping (bytes, 4) folds
// In place, and with the output some items before or after the input.
NOINLINE static uint32_t accumulate(uint32_t *items, const uint32_t *values, size_t count) {
    uint32_t total = 0;
    for (size_t i = 0; i < count; i++) items[i] = total += values[i];
    return total;
}

KERNEL(overlapping) {
    size_t count = bytes / 4, from = seed % 3, to = seed / 3 % 3;
    uint32_t *items = out;
    if (count < 3) return 0;
    memcpy(out, in, bytes);
    return accumulate(items + to, items + from, count - 2);
}

// # overwritten (bytes, 4) folds
// The state may lie in the array that it fills.
NOINLINE static void fill_tempered(uint32_t *state, uint32_t *items, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint32_t x = *state = *state * 22695477 + 1;
        items[i] = x >> 8;
    }
}

KERNEL(overwritten) {
    uint32_t *items = out, apart = (uint32_t)seed;
    if (bytes < 4) return 0;
    memcpy(out, in, bytes);
    fill_tempered(seed & 1 ? &apart : items + seed / 2 % (bytes / 4), items, bytes / 4);
    return apart;
}
