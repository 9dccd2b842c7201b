// Adler-32, as its definition has it.
// class: sum
// input: bytes
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    const uint8_t *next = in;
    uint32_t sum = seed & 0x7FFF, total = seed >> 16 & 0x7FFF;
    while (bytes--) {
        sum = (sum + *next++) % 65521;
        total = (total + sum) % 65521;
    }
    return total << 16 | sum;
}
