// Counts random points inside a circle. It touches no memory.
// class: generator
// input: none
#include "kernel.h"

static float uniform(uint32_t *state) {
    *state ^= *state << 13;
    *state ^= *state >> 17;
    *state ^= *state << 5;
    return (float)(*state >> 8) * 0x1p-24f;
}

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    uint32_t state = (uint32_t)seed;
    uint64_t inside = 0;
    for (size_t point = 0; point < bytes; point++) {
        float x = uniform(&state), y = uniform(&state);
        if (x * x + y * y < 1) inside++;
    }
    return inside << 32 | state;
}
