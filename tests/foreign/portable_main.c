/* Prints what the loops of portable.c give, on runs that are long enough to jump. */

#include <inttypes.h>
#include <stdio.h>

uint32_t linear(uint32_t, uint32_t), xorshift(uint32_t, uint32_t), modular(uint32_t, uint32_t, uint32_t);
uint32_t power(uint64_t, uint32_t, uint32_t);
uint64_t wide(uint64_t, uint32_t), strides(uint64_t, uint64_t, uint64_t);

int main(void) {
    uint64_t x = 1;
    for (unsigned round = 0; round < 100; round++) {
        x = x * 6364136223846793005u + 1442695040888963407u;
        uint32_t low = (uint32_t)x, n = (uint32_t)(x >> 48), m = (uint32_t)(x >> 20) >> round % 30 | 1;
        uint64_t stride = (x >> (18 + round % 40)) + 1;
        printf("%u %u %u %u ", linear(low, n), xorshift(low, n), modular(low, m, n), power(x, m, n));
        printf("%" PRIu64 " %" PRIu64 "\n", wide(x, n), strides(x >> 2, stride, (x >> 2) + stride * n + round));
    }
}
