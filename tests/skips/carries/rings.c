// Generators with a carry whose digits are in an array. The carry follows them, and then come the indices.
// Above each stand the arguments for `compare.c`.
#include <stdbool.h>
#include <stdint.h>

typedef uint32_t u32;
typedef uint64_t u64;

#define RING(type, length)                                                                                             \
    struct {                                                                                                           \
        type q[length], carry, i;                                                                                      \
    }

// jumps: subtract_with_borrow 4 24 0xffffff 1
void subtract_with_borrow(u64 n, void *state) {
    RING(u32, 24) *g = state;
    while (n--) {
        int32_t d = g->q[(g->i + 14) % 24] - g->q[g->i] - g->carry;
        if (d < 0) d += 1 << 24, g->carry = 1;
        else g->carry = 0;
        g->q[g->i] = d;
        if (++g->i == 24) g->i = 0;
    }
}

// jumps: prime_base 4 43 4294967290 1
void prime_base(u64 n, void *state) {
    RING(u32, 43) *g = state;
    u32 i = g->i;
    bool borrow = g->carry;
    while (n--) {
        int64_t d = (int64_t)g->q[i < 22 ? i + 21 : i - 22] - g->q[i] - borrow;
        borrow = d < 0;
        g->q[i] = borrow ? d + 4294967291 : d;
        i = i == 42 ? 0 : i + 1;
    }
    g->carry = borrow, g->i = i;
}

// jumps: add_with_carry 4 21 0xffffffff 1
void add_with_carry(u64 n, void *state) {
    RING(u32, 21) *g = state;
    while (n--) {
        u64 t = (u64)g->q[g->i] + g->q[(g->i + 13) % 21] + g->carry;
        g->q[g->i] = t, g->carry = t >> 32;
        g->i = (g->i + 1) % 21;
    }
}

// jumps: mwc_ring 4 256 0xffffffff 809430659
void mwc_ring(u64 n, void *state) {
    RING(u32, 256) *g = state;
    u32 c = g->carry;
    uint8_t i = g->i;
    while (n--) {
        u64 t = 809430660ull * g->q[++i] + c;
        c = t >> 32, g->q[i] = t;
    }
    g->carry = c, g->i = i;
}

// jumps: cmwc1024 4 1024 0xffffffff 123471785
void cmwc1024(u64 n, void *state) {
    RING(u32, 1024) *g = state;
    u32 c = g->carry, i = g->i;
    while (n--) {
        i = (i + 1) & 1023;
        u64 t = 123471786ull * g->q[i] + c;
        c = t >> 32, g->q[i] = ~t;
    }
    g->carry = c, g->i = i;
}

// jumps: long_digits 8 8 0xffffffffffffffff 0xff377e26f82da749
void long_digits(u64 n, void *state) {
    RING(u64, 8) *g = state;
    while (n--) {
        unsigned __int128 t = (unsigned __int128)g->q[g->i] * 0xff377e26f82da74a + g->carry;
        g->q[g->i] = t, g->carry = t >> 64;
        g->i = (g->i + 1) & 7;
    }
}

// jumps: shifted 4 5 0xffffffff 2111117717
void shifted(u64 n, void *state) {
    RING(u32, 5) *g = state;
    while (n--) {
        u64 t = 2111111111ull * g->q[4] + 1492ull * g->q[2] + 5115ull * g->q[0] + g->carry;
        for (int i = 4; i > 0; i--) g->q[i] = g->q[i - 1];
        g->q[0] = t, g->carry = t >> 32;
    }
}

// A near miss: where `t + c` ends in 32 ones, it stores a digit that is too large for the base 2^32 - 1.
// stays: folded 4 8 0xfffffffe 716514397
void folded(u64 n, void *state) {
    RING(u32, 8) *g = state;
    u32 c = g->carry, i = g->i;
    while (n--) {
        i = (i + 1) & 7;
        u64 t = 716514398ull * g->q[i] + c;
        c = t >> 32;
        u32 x = t + c;
        if (x < c) x++, c++;
        g->q[i] = 0xfffffffe - x;
    }
    g->carry = c, g->i = i;
}
