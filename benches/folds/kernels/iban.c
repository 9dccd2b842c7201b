// A decimal number modulo 97, as in the check of a bank account's number.
// class: hash
// input: digits
#include "kernel.h"

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    const uint8_t *digits = in;
    uint32_t rest = seed & 63;
    for (size_t at = 0; at < bytes; at++) rest = (10 * rest + (digits[at] & 15)) % 97;
    return rest;
}
