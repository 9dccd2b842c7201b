/* After inlining, these loops are the same but for a constant, a starting value or a width. */

#include <stdint.h>
#include <stdio.h>

static volatile uint64_t steps = 100003, seed = 7;

static inline __attribute__((always_inline)) uint64_t skip(uint64_t x, uint64_t factor) {
    for (uint64_t n = steps; n > 0; n--) x = x * factor + 1;
    return x;
}

int main(void) {
    printf("%llu\n", (unsigned long long)skip(seed, 5));
    printf("%llu\n", (unsigned long long)skip(seed + 1, 5));
    printf("%llu\n", (unsigned long long)skip(seed, 13));
    printf("%llu\n", (unsigned long long)skip(3, 5));
    printf("%u\n", (unsigned)skip(seed, 5));
    return 0;
}
