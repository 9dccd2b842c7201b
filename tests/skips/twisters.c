// Large generators over GF(2), as people write them. Prints a hash of each one's bytes after runs of many lengths.
// With an argument, checks instead that a huge run is the same as two that add up to it.

#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define SKIP __attribute__((noinline)) static void

enum { N = 624, M = 397 };

typedef union {
    struct {
        unsigned long words[N];
        int index;
    } classic;
    struct {
        uint64_t words[312];
        int index;
    } wide;
    struct {
        uint32_t words[N];
        unsigned index;
    } narrow;
} State;

static void refill(State *state) {
    static unsigned long mag01[2] = {0, 0x9908b0dfUL};
    unsigned long *mt = state->classic.words, y;
    int k;
    for (k = 0; k < N - M; k++) {
        y = (mt[k] & 0x80000000UL) | (mt[k + 1] & 0x7fffffffUL);
        mt[k] = mt[k + M] ^ (y >> 1) ^ mag01[y & 1];
    }
    for (; k < N - 1; k++) {
        y = (mt[k] & 0x80000000UL) | (mt[k + 1] & 0x7fffffffUL);
        mt[k] = mt[k + (M - N)] ^ (y >> 1) ^ mag01[y & 1];
    }
    y = (mt[N - 1] & 0x80000000UL) | (mt[0] & 0x7fffffffUL);
    mt[N - 1] = mt[M - 1] ^ (y >> 1) ^ mag01[y & 1];
    state->classic.index = 0;
}

SKIP classic(State *state, uint64_t n) {
    while (n--) {
        if (state->classic.index >= N) refill(state);
        state->classic.index++;
    }
}

SKIP twister_64(State *state, uint64_t n) {
    uint64_t *mt = state->wide.words;
    for (uint64_t done = 0; done < n; done++) {
        if (state->wide.index == 312) {
            for (int i = 0; i < 312; i++) {
                uint64_t x = (mt[i] & ~0x7fffffffULL) + (mt[(i + 1) % 312] & 0x7fffffff);
                mt[i] = mt[(i + 156) % 312] ^ (x % 2 ? x / 2 ^ 0xb5026f5aa96619e9 : x / 2);
            }
            state->wide.index = 0;
        }
        state->wide.index++;
    }
}

SKIP twister_on_a_ring(State *state, uint64_t n) {
    uint32_t *x = state->narrow.words;
    while (n--) {
        unsigned i = state->narrow.index, next = (i + 1) % N;
        uint32_t y = (x[i] & 0x80000000) | (x[next] & 0x7fffffff);
        x[i] = x[(i + M) % N] ^ y >> 1 ^ (y & 1) * 0x9908b0df;
        state->narrow.index = next;
    }
}

SKIP well_512(State *state, uint64_t n) {
    uint32_t *s = state->narrow.words;
    unsigned i = state->narrow.index;
    while (n--) {
        uint32_t a = s[i], c = s[(i + 13) & 15], b = a ^ c ^ a << 16 ^ c << 15;
        c = s[(i + 9) & 15];
        c ^= c >> 11;
        a = s[i] = b ^ c;
        uint32_t d = a ^ (a << 5 & 0xda442d24);
        i = (i + 15) & 15;
        s[i] ^= b ^ d ^ s[i] << 2 ^ b << 18 ^ c << 28;
    }
    state->narrow.index = i;
}

#define V(offset, size) state->narrow.words[(state->narrow.index + (offset)) % (size)]

SKIP well_1024(State *state, uint64_t n) {
    while (n--) {
        uint32_t z0 = V(31, 32), z1 = V(0, 32) ^ V(3, 32) ^ V(3, 32) >> 8;
        uint32_t z2 = V(24, 32) ^ V(24, 32) << 19 ^ V(10, 32) ^ V(10, 32) << 14;
        V(0, 32) = z1 ^ z2;
        V(31, 32) = z0 ^ z0 << 11 ^ z1 ^ z1 << 7 ^ z2 ^ z2 << 13;
        state->narrow.index = (state->narrow.index + 31) % 32;
    }
}

SKIP well_19937(State *state, uint64_t n) {
    while (n--) {
        uint32_t z0 = (V(N - 1, N) & 0x80000000) | (V(N - 2, N) & 0x7fffffff);
        uint32_t z1 = V(0, N) ^ V(0, N) << 25 ^ V(70, N) ^ V(70, N) >> 27;
        uint32_t z2 = V(179, N) >> 9 ^ V(449, N) ^ V(449, N) >> 1, z3 = z1 ^ z2;
        V(0, N) = z3;
        V(N - 1, N) = z0 ^ z1 ^ z1 << 9 ^ z2 ^ z2 << 21 ^ z3 ^ z3 >> 21;
        state->narrow.index = (state->narrow.index + N - 1) % N;
    }
}

SKIP xorshift_1024(State *state, uint64_t n) {
    uint64_t *s = state->wide.words;
    while (n--) {
        uint64_t s0 = s[state->wide.index], s1 = s[state->wide.index = (state->wide.index + 1) & 15];
        s1 ^= s1 << 31;
        s[state->wide.index] = s1 ^ s0 ^ s1 >> 11 ^ s0 >> 30;
    }
}

SKIP r250(State *state, uint64_t n) {
    while (n--) {
        unsigned i = state->narrow.index;
        state->narrow.words[i] ^= state->narrow.words[i >= 147 ? i - 147 : i + 103];
        state->narrow.index = i >= 249 ? 0 : i + 1;
    }
}

// The complement and the key make it affine.
SKIP keyed(State *state, uint64_t n) {
    uint32_t key = state->narrow.words[N - 1], *x = state->narrow.words;
    while (n--) {
        uint32_t new = ~(x[0] << 7 | x[0] >> 25) ^ x[24] ^ key;
        memmove(x, x + 1, 54 * sizeof *x);
        x[54] = new;
    }
}

// With a sum for one exclusive or, it is in no family.
SKIP near_miss(State *state, uint64_t n) {
    uint64_t *s = state->wide.words;
    while (n--) {
        uint64_t s0 = s[state->wide.index], s1 = s[state->wide.index = (state->wide.index + 1) & 15];
        s[state->wide.index] = (s1 ^ s1 << 31) + (s0 ^ s0 >> 30);
    }
}

static State seeded(uint64_t mask, size_t index_at) {
    State state;
    uint64_t x = 1;
    for (size_t at = 0; at < sizeof state; at += 8) {
        x = x * 6364136223846793005 + 1442695040888963407;
        uint64_t word = at == index_at ? 5 : (x ^ x >> 29) & mask;
        memcpy((char *)&state + at, &word, 8);
    }
    return state;
}

static uint64_t hash(const State *state) {
    uint64_t sum = 0;
    for (size_t at = 0; at < sizeof *state; at++) sum = (sum ^ ((const uint8_t *)state)[at]) * 0x100000001b3;
    return sum;
}

// Rubbish in the upper halves of the classic words fails a guard, so that run takes plain steps.
int main(int argc, char **argv) {
    (void)argv;
    const struct {
        void (*skip)(State *, uint64_t);
        uint64_t mask;
        size_t index_at;
    } generators[] = {{classic, UINT32_MAX, 8 * N},    {classic, UINT64_MAX, 8 * N},
                      {twister_64, UINT64_MAX, 4 * N}, {twister_on_a_ring, UINT64_MAX, 4 * N},
                      {well_512, UINT64_MAX, 4 * N},   {well_1024, UINT64_MAX, 4 * N},
                      {well_19937, UINT64_MAX, 4 * N}, {xorshift_1024, UINT64_MAX, 4 * N},
                      {r250, UINT64_MAX, 4 * N},       {keyed, UINT64_MAX, 4 * N},
                      {near_miss, UINT64_MAX, 4 * N}};
    for (size_t which = 0; which < sizeof generators / sizeof *generators; which++) {
        void (*skip)(State *, uint64_t) = generators[which].skip;
        State state = seeded(generators[which].mask, generators[which].index_at), twin = state;
        if (argc == 1) {
            for (uint64_t n = 0; n < 300000; n += n / 2 + 1) {
                skip(&state, n);
                printf("%zu %llu %llx\n", which, (unsigned long long)n, (unsigned long long)hash(&state));
            }
        } else if (skip != near_miss && (skip != classic || generators[which].mask == UINT32_MAX)) {
            skip(&state, 1000000000000012345);
            skip(&twin, 333333333333333333);
            skip(&twin, 1000000000000012345 - 333333333333333333);
            if (memcmp(&state, &twin, sizeof state)) return 1;
        }
    }
}
