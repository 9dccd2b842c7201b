// Adler-32, reduced only as often as 32 bits need.
// class: sum
// input: bytes
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    const uint8_t *message = in;
    uint32_t sum = seed & 0x7FFF, total = seed >> 16 & 0x7FFF;
    for (size_t at = 0; at < bytes; sum %= 65521, total %= 65521) {
        size_t end = bytes - at < 5552 ? bytes : at + 5552;
        for (; at < end; at++) sum += message[at], total += sum;
    }
    return total << 16 | sum;
}
