/* Loops that keep their state in arrays. Each case has a heading of its name and pieces of a remark that it must get.
   It gives a digest of all its state after n passes. */

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define SKIP(name) uint64_t name(uint64_t n, uint64_t a, uint64_t b)
#define NOINLINE __attribute__((noinline))

NOINLINE static uint64_t digest(const void *state, size_t bytes) {
    uint64_t hash = 1;
    for (size_t i = 0; i < bytes; i++) hash = (hash ^ ((const uint8_t *)state)[i]) * 1099511628211u;
    return hash;
}

NOINLINE static void scatter(void *state, size_t bytes, uint64_t seed) {
    for (size_t i = 0; i < bytes; i++) ((uint8_t *)state)[i] = (uint8_t)((seed += seed * seed | 5) >> 56);
}

// # ages: jumps ... order 9
SKIP(ages) {
    uint64_t fish[9] = {[3] = a, [4] = b};
    for (uint64_t day = 0; day < n; day++) {
        uint64_t born = fish[0];
        memmove(fish, fish + 1, 8 * sizeof *fish);
        fish[6] += born, fish[8] = born;
    }
    return digest(fish, sizeof fish);
}

// # ages_in_a_ring: jumps ... order 9
SKIP(ages_in_a_ring) {
    uint64_t fish[9] = {[3] = a, [4] = b};
    for (uint64_t day = 0; day < n; day++) fish[(day + 7) % 9] += fish[day % 9];
    return digest(fish, sizeof fish);
}

// # shifted_down: jumps ... modulo 1000003
// The first terms need not be reduced.
SKIP(shifted_down) {
    uint32_t terms[40] = {(uint32_t)a, (uint32_t)b, 7};
    while (n--) {
        uint64_t sum = 11;
        for (unsigned j = 0; j < 40; j++) sum += (uint64_t)(j + 1) * terms[j];
        for (int j = 39; j > 0; j--) terms[j] = terms[j - 1];
        terms[0] = (uint32_t)(sum % 1000003);
    }
    return digest(terms, sizeof terms);
}

// # unknown_factors: jumps ... with a modulus
// Factors and moduli that are too large keep the plain loop.
SKIP(unknown_factors) {
    uint32_t factors[5], terms[5] = {1, 0, 1, 0, 1}, modulus = (uint32_t)(a >> (b & 63)) | 2;
    scatter(factors, sizeof factors, b);
    for (uint64_t i = 0; i < n; i++) {
        uint64_t sum = 0;
        for (int j = 0; j < 5; j++) sum = (sum + (uint64_t)factors[j] * terms[j]) % modulus;
        memmove(terms, terms + 1, 4 * sizeof *terms);
        terms[4] = (uint32_t)sum;
    }
    return digest(terms, sizeof terms);
}

// # subtractive: jumps ... order 55
// Its indices run down, and the bits above its mask may be set at first.
SKIP(subtractive) {
    uint32_t ring[55];
    scatter(ring, sizeof ring, a);
    for (int j = 23, k = 54; n > 0; n--) {
        ring[k] = (ring[k] - ring[j]) & 0x3FFFFFFF;
        if (--j < 0) j = 54;
        if (--k < 0) k = 54;
    }
    return digest(ring, sizeof ring) + b;
}

// # free_running: jumps ... order 55
struct lagged {
    uint32_t words[64], index;
};

NOINLINE static uint32_t draw(struct lagged *g) {
    uint32_t value = g->words[g->index & 63] = g->words[(g->index - 24) & 63] + g->words[(g->index - 55) & 63];
    g->index++;
    return value;
}

SKIP(free_running) {
    struct lagged generator;
    uint32_t last = 0;
    scatter(&generator, sizeof generator, a ^ b);
    while (n--) last = draw(&generator);
    return digest(&generator, sizeof generator) + last;
}

// # refilled: jumps ... order 100
static uint64_t block[100];
static int used;

NOINLINE static void refill(void) {
    for (int i = 0; i < 37; i++) block[i] += block[i + 63];
    for (int i = 37; i < 100; i++) block[i] += block[i - 37];
    used = 0;
}

SKIP(refilled) {
    uint64_t last = 0;
    scatter(block, sizeof block, a);
    used = (int)(b % 101);
    for (uint64_t i = 0; i < n; i++) {
        if (used >= 100) refill();
        last = block[used++];
    }
    return digest(block, sizeof block) + last + (uint64_t)used;
}

// # two_buffers: jumps
// The buffers may overlap.
NOINLINE static uint32_t *diffuse(uint32_t *now, uint32_t *next, uint64_t n) {
    while (n--) {
        for (int i = 0; i < 12; i++) next[i] = 2 * now[i] + now[(i + 1) % 12] - now[(i + 5) % 12] + 1;
        uint32_t *old = now;
        now = next, next = old;
    }
    return now;
}

SKIP(two_buffers) {
    uint32_t cells[24];
    scatter(cells, sizeof cells, a);
    return (uint64_t)(diffuse(cells, cells + (b % 3 ? 12 : 7), n) - cells) + digest(cells, sizeof cells);
}

// # rows_by_parity: jumps ... modulo 998244353
SKIP(rows_by_parity) {
    int64_t ways[2][10] = {{(int64_t)(a % 1000), (int64_t)(b % 1000)}};
    for (uint64_t i = 0; i < n; i++)
        for (int digit = 0; digit < 10; digit++)
            ways[(i + 1) & 1][digit] = (ways[i & 1][(digit + 3) % 10] + ways[i & 1][(digit + 4) % 10]) % 998244353;
    return digest(ways, sizeof ways);
}

// # walks: jumps ... order 6, modulo 1000000007
SKIP(walks) {
    uint8_t edge[6][6];
    uint64_t ways[6] = {b % 1000};
    scatter(edge, sizeof edge, a);
    while (n--) {
        uint64_t next[6] = {0};
        for (int from = 0; from < 6; from++)
            for (int to = 0; to < 6; to++)
                if (edge[from][to] & 1) next[to] = (next[to] + ways[from]) % 1000000007;
        memcpy(ways, next, sizeof ways);
    }
    return digest(ways, sizeof ways);
}

// # transformed: jumps ... order 16
SKIP(transformed) {
    uint64_t matrix[16][16], vector[16] = {b};
    scatter(matrix, sizeof matrix, a);
    for (uint64_t i = 0; i < n; i++) {
        uint64_t next[16];
        for (int row = 0; row < 16; row++) {
            next[row] = 0;
            for (int column = 0; column < 16; column++) next[row] += matrix[row][column] * vector[column];
        }
        for (int row = 0; row < 16; row++) vector[row] = next[row];
    }
    return digest(vector, sizeof vector);
}

// # with_a_total: jumps
// A total and a generator of its own go along with the ring.
SKIP(with_a_total) {
    uint16_t ring[17], total = 0;
    scatter(ring, sizeof ring, a);
    for (unsigned front = 5, rear = 0; n != 0; n--, front = (front + 1) % 17, rear = (rear + 1) % 17) {
        total += ring[front] += ring[rear];
        b = b * 5 + 1;
    }
    return digest(ring, sizeof ring) + total + b;
}

// # moving_pointers: jumps ... order 31
SKIP(moving_pointers) {
    uint32_t ring[31], *front = ring + 3, *rear = ring;
    scatter(ring, sizeof ring, a + b);
    for (uint64_t i = 0; i < n; i++) {
        *front += *rear;
        if (++front == ring + 31) front = ring;
        if (++rear == ring + 31) rear = ring;
    }
    return digest(ring, sizeof ring);
}

// # warmed_up: jumps ... order 31
// Only another function tells how far apart the indices are.
struct additive {
    uint32_t ring[31];
    int front, rear;
};

NOINLINE static void seed_additive(struct additive *g, uint64_t seed) {
    scatter(g->ring, sizeof g->ring, seed);
    g->front = 3, g->rear = 0;
}

NOINLINE static void discard(struct additive *g, uint64_t n) {
    while (n--) {
        g->ring[g->front] += g->ring[g->rear];
        g->front = (g->front + 1) % 31, g->rear = (g->rear + 1) % 31;
    }
}

SKIP(warmed_up) {
    struct additive generator;
    seed_additive(&generator, a);
    discard(&generator, b % 100), discard(&generator, n);
    return digest(&generator, sizeof generator);
}

// # other_cycle: jumps
// Most starts are on other cycles of the indices than the one that jumps.
SKIP(other_cycle) {
    uint32_t ring[7];
    scatter(ring, sizeof ring, a);
    for (uint64_t i = 0, front = b % 7, rear = 0; i < n % 100000; i++) {
        ring[front] += 3 * ring[rear];
        front = front == 6 ? 0 : front + 1, rear = rear == 6 ? 0 : rear + 1;
    }
    return digest(ring, sizeof ring);
}

// # subtracted_as_needed: jumps ... order 30, modulo 1000000007
SKIP(subtracted_as_needed) {
    uint32_t ways[30] = {(uint32_t)a, (uint32_t)b};
    while (n--) {
        uint32_t sum = 0;
        for (int i = 0; i < 30; i++)
            if ((sum += ways[i]) >= 1000000007) sum -= 1000000007;
        memmove(ways + 1, ways, sizeof ways - sizeof *ways);
        ways[0] = sum;
    }
    return digest(ways, sizeof ways);
}

// # clamped: jumps ... order 55, modulo 2147483647
// No difference of two residues is as large as the one that is clamped.
SKIP(clamped) {
    int32_t ring[55];
    for (unsigned i = 0; i < 55; i++) ring[i] = (int32_t)((a * i * i + b) % 2147483647);
    for (uint64_t i = 0; i < n; i++) {
        int32_t next = ring[i % 55] - ring[(i + 21) % 55];
        if (next == 2147483647) next--;
        ring[i % 55] = next < 0 ? next + 2147483647 : next;
    }
    return digest(ring, sizeof ring);
}

// # only_written: jumps ... order 3
// LLVM carries the rows round in registers, and the loop reads neither.
SKIP(only_written) {
    uint64_t *first = malloc(24), *second = malloc(24), *now = first, *next = second;
    now[0] = a, now[1] = b, now[2] = next[0] = next[1] = next[2] = 1;
    while (n--) {
        uint64_t x = now[0], y = now[1], z = now[2], *old = now;
        next[0] = y + z, next[1] = x + 2 * z, next[2] = x + y;
        now = next, next = old;
    }
    uint64_t result = digest(first, 24) + 3 * digest(second, 24);
    free(first), free(second);
    return result;
}

// # zeros_left_out: jumps ... modulo 1000000007
// No move leads to most of the states.
SKIP(zeros_left_out) {
    uint64_t ways[20] = {a, b}, next[20];
    while (n--) {
        memset(next, 0, sizeof next);
        for (unsigned from = 0; from < 20; from++) {
            if (ways[from] == 0) continue;
            for (unsigned to = from % 2 * 10; to % 10 < 3; to++) next[to] = (next[to] + ways[from]) % 1000000007;
        }
        memcpy(ways, next, sizeof ways);
    }
    return digest(ways, sizeof ways);
}

#define SPREAD(name, left_out)                                                                                         \
    SKIP(name) {                                                                                                       \
        uint8_t ways[19] = {(uint8_t)a, (uint8_t)b}, next[19];                                                         \
        while (n--) {                                                                                                  \
            memset(next, 0, sizeof next);                                                                              \
            for (unsigned from = 0; from < 19; from++)                                                                 \
                if (ways[from] != left_out) next[from * 10 % 19] += ways[from], next[(from + 1) % 19] += ways[from];   \
            memcpy(ways, next, sizeof ways);                                                                           \
        }                                                                                                              \
        return digest(ways, sizeof ways);                                                                              \
    }

// # zeros_not_added: jumps ... order 19
SPREAD(zeros_not_added, 0)

// # ones_not_added: loop
SPREAD(ones_not_added, 1)

// # stepping_back: jumps ... order 607
SKIP(stepping_back) {
    uint32_t ring[607];
    scatter(ring, sizeof ring, a + b);
    for (int tap = 0, feed = 334; n > 0; n--) {
        if (--tap < 0) tap += 607;
        if (--feed < 0) feed += 607;
        ring[feed] += ring[tap];
    }
    return digest(ring, sizeof ring);
}

// # inclusive_range: jumps ... order 17
// This is how Rust counts from 1 to n.
SKIP(inclusive_range) {
    uint32_t ring[17];
    scatter(ring, sizeof ring, a + b);
    for (uint64_t i = 1, is_last = 0; !is_last && i <= n; i += !is_last) {
        ring[i % 17] += ring[(i + 5) % 17];
        is_last = i >= n;
    }
    return digest(ring, sizeof ring);
}

// # wide_remainder: jumps ... order 6, modulo 1000000007
// LLVM carries the newest term in 64 bits, and stores it in 32.
SKIP(wide_remainder) {
    int ways[6] = {0, 0, 0, 0, (int)(b % 1000), (int)(a % 1000)};
    while (n--) {
        long long sum = 0;
        for (int j = 0; j < 6; j++) sum += ways[j];
        for (int j = 0; j < 5; j++) ways[j] = ways[j + 1];
        ways[5] = (int)(sum % 1000000007);
    }
    return (uint64_t)ways[5];
}

// # chosen_card: jumps ... repeat
SKIP(chosen_card) {
    char cards[16];
    scatter(cards, sizeof cards, b);
    while (n--) {
        char last = cards[15], chosen = cards[a % 16];
        cards[a % 16] = cards[4], cards[4] = chosen;
        memmove(cards + 1, cards, 15);
        cards[0] = last;
    }
    return digest(cards, sizeof cards);
}

// # totals_alone: folds
// LLVM keeps the array in registers. They are all running totals, so the lanes have no generator.
SKIP(totals_alone) {
    uint64_t s[33];
    scatter(s, sizeof s, a + b);
    for (uint64_t i = 0; i < n; i++) {
        for (unsigned j = 0; j < 33; j += 2) s[j] ^= s[(j + 32) % 33] ^ s[(j + 15) % 33] << 3;
    }
    return digest(s, sizeof s);
}

// # products: does not jump
SKIP(products) {
    uint64_t ring[17];
    scatter(ring, sizeof ring, a + b);
    for (uint64_t i = 0; i < n; i++) ring[i % 17] = ring[i % 17] * ring[(i + 5) % 17] + 1;
    return digest(ring, sizeof ring);
}
