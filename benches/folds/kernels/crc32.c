// gzip's CRC, with no table.
// class: crc
// input: bytes
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    uint32_t crc = ~(uint32_t)seed;
    for (const uint8_t *next = in; bytes > 0; bytes--) {
        crc ^= *next++;
        for (int shifts = 8; shifts > 0; shifts--) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
    }
    return ~crc;
}
