// sdbm's hash of a string, in 64 bits.
// class: hash
// input: text
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    uint64_t hash = seed;
    for (const uint8_t *next = in; *next; next++) hash = *next + (hash << 6) + (hash << 16) - hash;
    return hash;
}
