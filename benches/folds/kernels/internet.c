// The Internet's checksum, with the carry added back at each word.
// class: sum
// input: bytes
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    const uint16_t *words = in;
    uint32_t sum = (uint16_t)seed;
    for (size_t at = 0; at < bytes / 2; at++) {
        sum += words[at];
        if (sum > 0xFFFF) sum -= 0xFFFF;
    }
    return (uint16_t)~sum;
}
