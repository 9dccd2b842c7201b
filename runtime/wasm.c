/* The operations on 128 bits that LLVM calls a library for on WebAssembly. Each object gets its own
   copy, so that it needs none. They work on halves, or they would call themselves. */

#include <stdint.h>

__extension__ typedef unsigned __int128 Wide;

static uint64_t high(Wide value) { return (uint64_t)(value >> 64); }
static uint64_t low(Wide value) { return (uint64_t)value; }
static Wide join(uint64_t upper, uint64_t lower) { return (Wide)upper << 64 | lower; }

Wide __multi3(Wide a, Wide b) {
    uint64_t a0 = low(a) & UINT32_MAX, a1 = low(a) >> 32, b0 = low(b) & UINT32_MAX, b1 = low(b) >> 32;
    uint64_t first = a1 * b0 + (a0 * b0 >> 32), second = a0 * b1 + (first & UINT32_MAX);
    uint64_t carried = a1 * b1 + (first >> 32) + (second >> 32);
    return join(carried + high(a) * low(b) + low(a) * high(b), low(a) * low(b));
}

Wide __ashlti3(Wide value, uint32_t distance) {
    if (distance >= 64) return join(low(value) << (distance - 64), 0);
    return join(high(value) << distance | low(value) >> 1 >> (63 - distance), low(value) << distance);
}

/* `fill` is the word that comes in from above. */
static Wide shift_right(Wide value, uint32_t distance, uint64_t fill) {
    uint64_t upper = distance >= 64 ? fill : high(value), lower = distance >= 64 ? high(value) : low(value);
    distance &= 63;
    return join(upper >> distance | fill << 1 << (63 - distance), lower >> distance | upper << 1 << (63 - distance));
}

Wide __lshrti3(Wide value, uint32_t distance) { return shift_right(value, distance, 0); }
Wide __ashrti3(Wide value, uint32_t distance) { return shift_right(value, distance, -(high(value) >> 63)); }
