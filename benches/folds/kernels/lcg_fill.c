// Fills a buffer from a 32-bit linear congruential generator.
// class: generator
// input: none
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    uint32_t *words = out, state = (uint32_t)seed;
    for (size_t i = 0; i < bytes / 4; i++) {
        state = state * 1664525 + 1013904223;
        words[i] = state ^ state >> 16;
    }
    return state;
}
