// Fills a buffer with doubles from the MINSTD generator.
// class: generator
// input: none
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    double *samples = out;
    uint32_t state = (uint32_t)(seed % 2147483646 + 1);
    for (size_t i = 0; i < bytes / 8; i++) {
        state = (uint32_t)((uint64_t)state * 48271 % 2147483647);
        samples[i] = state * (1.0 / 2147483647);
    }
    return state;
}
