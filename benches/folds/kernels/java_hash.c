// Java's hash of an array of signed bytes.
// class: hash
// input: bytes
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    const int8_t *message = in;
    uint32_t hash = (uint32_t)seed;
    for (size_t at = 0; at < bytes; at++) hash = 31 * hash + (uint32_t)message[at];
    return hash;
}
