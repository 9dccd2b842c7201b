// A polynomial hash modulo a prime.
// class: hash
// input: bytes
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    const uint8_t *message = in;
    uint64_t hash = seed & 0xFFFF;
    for (size_t at = 0; at < bytes; at++) hash = (hash * 257 + message[at]) % 998244353;
    return hash;
}
