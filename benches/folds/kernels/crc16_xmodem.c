// XMODEM's CRC, by shifts and xors.
// class: crc
// input: bytes
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    const uint8_t *message = in;
    uint16_t crc = (uint16_t)seed;
    for (size_t at = 0; at < bytes; at++) {
        uint8_t top = (uint8_t)(crc >> 8 ^ message[at]);
        top ^= top >> 4;
        crc = (uint16_t)(crc << 8 ^ top << 12 ^ top << 5 ^ top);
    }
    return crc;
}
