// Fletcher's checksum of 16-bit words.
// class: sum
// input: bytes
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    const uint16_t *words = in;
    uint32_t sum = seed & 0x7FFF, total = seed >> 16 & 0x7FFF;
    for (size_t at = 0; at < bytes / 2; at++) {
        sum = (sum + words[at]) % 65535;
        total = (total + sum) % 65535;
    }
    return total << 16 | sum;
}
