// bzip2's CRC, highest bit first, with a table that is filled at run time.
// class: crc
// input: bytes
#include "kernel.h"

static uint32_t table[256];

__attribute__((constructor)) static void fill_table(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t entry = byte << 24;
        for (int shifts = 8; shifts > 0; shifts--) entry = entry << 1 ^ (entry >> 31) * 0x04C11DB7;
        table[byte] = entry;
    }
}

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    const uint8_t *next = in;
    uint32_t crc = ~(uint32_t)seed;
    while (bytes--) crc = crc << 8 ^ table[crc >> 24 ^ *next++];
    return ~crc;
}
