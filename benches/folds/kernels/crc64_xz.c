// xz's CRC, with no table.
// class: crc
// input: bytes
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    uint64_t crc = ~seed;
    for (const uint8_t *next = in; bytes > 0; bytes--) {
        crc ^= *next++;
        for (int shifts = 8; shifts > 0; shifts--) crc = crc >> 1 ^ (crc & 1) * 0xC96C5795D7870F42;
    }
    return ~crc;
}
