// Castagnoli's CRC, with a constant table for half a byte.
// class: crc
// input: bytes
#include "kernel.h"

static const uint32_t table[16] = {0x00000000, 0x105EC76F, 0x20BD8EDE, 0x30E349B1, 0x417B1DBC, 0x5125DAD3,
                                   0x61C69362, 0x7198540D, 0x82F63B78, 0x92A8FC17, 0xA24BB5A6, 0xB21572C9,
                                   0xC38D26C4, 0xD3D3E1AB, 0xE330A81A, 0xF36E6F75};

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    const uint8_t *message = in;
    uint32_t crc = (uint32_t)seed;
    for (size_t at = 0; at < bytes; at++) {
        crc = table[(crc ^ message[at]) & 15] ^ crc >> 4;
        crc = table[(crc ^ message[at] >> 4) & 15] ^ crc >> 4;
    }
    return crc;
}
