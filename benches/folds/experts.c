/* The generators and scans as an expert writes them for AVX2. These assume that `out` and `in` do not overlap. */

#include <stdint.h>
#include <string.h>

#ifdef __AVX2__

#include <immintrin.h>

#define EXPERT(name) uint64_t expert_##name(void *out, const void *in, size_t bytes, uint64_t seed)
#define PREPARE(name) __attribute__((constructor)) static void prepare_##name(void)

typedef uint32_t U32 __attribute__((vector_size(32), aligned(1), may_alias));
typedef uint64_t U64 __attribute__((vector_size(32), aligned(1), may_alias));

static inline __m256i load(const void *address) { return _mm256_loadu_si256(address); }
static inline __m128i half(const void *address) { return _mm_loadu_si128(address); }
static inline uint32_t total(__m256i lanes) { return __builtin_reduce_add((U32)lanes); }

// A vector's prefix sums take a shift and an addition for each doubling.
EXPERT(prefix_sum) {
    const uint32_t *values = in;
    uint32_t *totals = out;
    __m256i carry = _mm256_set1_epi32(seed);
    size_t i = 0, n = bytes / 4;
    for (; i + 8 <= n; i += 8) {
        __m256i x = load(values + i);
        x = _mm256_add_epi32(x, _mm256_slli_si256(x, 4)), x = _mm256_add_epi32(x, _mm256_slli_si256(x, 8));
        __m256i ends = _mm256_shuffle_epi32(x, 255), swapped = _mm256_permute2x128_si256(ends, ends, 1);
        x = _mm256_add_epi32(x, _mm256_blend_epi32(swapped, _mm256_setzero_si256(), 15));
        _mm256_storeu_si256((void *)(totals + i), _mm256_add_epi32(x, carry));
        carry = _mm256_add_epi32(carry, _mm256_add_epi32(ends, swapped));
    }
    uint32_t sum = _mm256_extract_epi32(carry, 0);
    for (; i < n; i++) totals[i] = sum += values[i];
    return sum;
}

EXPERT(undo_delta) {
    const uint8_t *deltas = in;
    uint8_t *row = out;
    __m128i last = {0}, spread = _mm_setr_epi8(13, 14, 15, 13, 14, 15, 13, 14, 15, 13, 14, 15, 13, 14, 15, 13);
    size_t i = 0;
    for (; i + 16 <= bytes; i += 16) {
        __m128i x = half(deltas + i);
        x = _mm_add_epi8(x, _mm_slli_si128(x, 3)), x = _mm_add_epi8(x, _mm_slli_si128(x, 6)),
        x = _mm_add_epi8(x, _mm_slli_si128(x, 12));
        _mm_storeu_si128((void *)(row + i), last = _mm_add_epi8(x, _mm_shuffle_epi8(last, spread)));
    }
    for (; i < bytes; i++) row[i] = deltas[i] + (i < 3 ? 0 : row[i - 3]);
    return 0;
}

// Neighbouring lanes hold neighbouring states, and each leaps by the number of lanes.
EXPERT(lcg_fill) {
    uint32_t *words = out, state = seed, factor = 1, term = 0;
    size_t i = 0, n = bytes / 4;
    if (n >= 64) {
        U32 lanes[4];
        for (int k = 0; k < 32; k++)
            factor *= 1664525, term = term * 1664525 + 1013904223, lanes[k / 8][k % 8] = factor * state + term;
        for (; i + 32 <= n; i += 32, state = state * factor + term)
            for (int k = 0; k < 4; k++)
                *(U32 *)(words + i + 8 * k) = lanes[k] ^ lanes[k] >> 16, lanes[k] = lanes[k] * factor + term;
    }
    for (; i < n; i++) state = state * 1664525 + 1013904223, words[i] = state ^ state >> 16;
    return state;
}

EXPERT(minstd_doubles) {
    double *samples = out;
    uint64_t state = seed % 2147483646 + 1, factor = 1;
    size_t i = 0, n = bytes / 8;
    if (n >= 64) {
        U64 lanes[4];
        for (int k = 0; k < 16; k++)
            factor = factor * 48271 % 2147483647, lanes[k / 4][k % 4] = factor * state % 2147483647;
        for (; i + 16 <= n; i += 16, state = state * factor % 2147483647)
            for (int k = 0; k < 4; k++) {
                _mm256_storeu_pd(samples + i + 4 * k,
                                 ((__m256d)(lanes[k] | 0x4330000000000000) - 0x1p52) * (1.0 / 2147483647));
                U64 p = (U64)_mm256_mul_epu32((__m256i)lanes[k], _mm256_set1_epi64x(factor));
                p = (p & 2147483647) + (p >> 31),
                lanes[k] = (U64)_mm256_min_epu32((__m256i)p, (__m256i)(p - 2147483647));
            }
    }
    for (; i < n; i++) state = state * 48271 % 2147483647, samples[i] = state * (1.0 / 2147483647);
    return state;
}

// Where a leap costs more than a step, each lane takes its own stretch and a table jumps to its start.
enum { STRETCH = 256 };
static uint64_t jump64[16][16], jump32[8][16];
#define SHIFT64(x) (x ^= x << 13, x ^= x >> 7, x ^= x << 17)
#define SHIFT32(x) (x ^= x << 13, x ^= x >> 17, x ^= x << 5)

PREPARE(jumps) {
    for (int place = 0; place < 16; place++)
        for (uint64_t digit = 0; digit < 16; digit++) {
            uint64_t x = digit << 4 * place;
            uint32_t y = x;
            for (int i = 0; i < STRETCH; i++) SHIFT64(x), SHIFT32(y), SHIFT32(y);
            jump64[place][digit] = x;
            if (place < 8) jump32[place][digit] = y;
        }
}

static uint64_t jump(uint64_t table[][16], int places, uint64_t state) {
    uint64_t later = 0;
    for (int place = 0; place < places; place++) later ^= table[place][state >> 4 * place & 15];
    return later;
}

EXPERT(xorshift_fill) {
    uint64_t *words = out;
    size_t n = bytes / 8;
    for (; n >= 8 * STRETCH; n -= 8 * STRETCH, words += 8 * STRETCH) {
        U64 lanes[2];
        for (int k = 0; k < 8; k++) lanes[k / 4][k % 4] = seed, seed = jump(jump64, 16, seed);
        for (int i = 0; i < STRETCH; i += 2)
            for (int k = 0; k < 2; k++) {
                __m256i a = (__m256i)SHIFT64(lanes[k]), b = (__m256i)SHIFT64(lanes[k]);
                uint64_t *at = words + 4 * k * STRETCH + i;
                _mm256_storeu2_m128i((void *)(at + 2 * STRETCH), (void *)at, _mm256_unpacklo_epi64(a, b));
                _mm256_storeu2_m128i((void *)(at + 3 * STRETCH), (void *)(at + STRETCH), _mm256_unpackhi_epi64(a, b));
            }
    }
    while (n--) *words++ = SHIFT64(seed);
    return seed;
}

EXPERT(monte_carlo) {
    uint32_t state = seed;
    uint64_t inside = 0;
    for (; bytes >= 32 * STRETCH; bytes -= 32 * STRETCH) {
        U32 lanes[4], hits = {0};
        for (int k = 0; k < 32; k++) lanes[k / 8][k % 8] = state, state = jump(jump32, 8, state);
        for (int i = 0; i < STRETCH; i++)
            for (int k = 0; k < 4; k++) {
                __m256 x = _mm256_cvtepi32_ps((__m256i)(SHIFT32(lanes[k]) >> 8)) * 0x1p-24f;
                __m256 y = _mm256_cvtepi32_ps((__m256i)(SHIFT32(lanes[k]) >> 8)) * 0x1p-24f;
                hits -= (U32)(x * x + y * y < 1);
            }
        inside += total((__m256i)hits);
    }
    while (bytes--) {
        float x = (SHIFT32(state) >> 8) * 0x1p-24f, y = (SHIFT32(state) >> 8) * 0x1p-24f;
        inside += x * x + y * y < 1;
    }
    return inside << 32 | state;
}

// The register has 511 states, so its whole sequence is a table.
static uint8_t keys[1022];
static uint16_t states[511], positions[512];

PREPARE(whiten) {
    for (int i = 0, shift = 1; i < 511; i++) {
        keys[i] = keys[i + 511] = states[i] = shift, positions[shift] = i;
        for (int bit = 0; bit < 8; bit++) shift = shift >> 1 | ((shift ^ shift >> 5) & 1) << 8;
    }
}

EXPERT(whiten) {
    if (!(seed & 0x1FF)) return memcpy(out, in, bytes), 0;
    size_t at = positions[seed & 0x1FF];
    for (size_t done = 0, n; done < bytes; done += n, at = (at + n) % 511) {
        n = bytes - done < 512 ? bytes - done : 512;
        for (size_t i = 0; i < n; i++) ((uint8_t *)out)[done + i] = ((const uint8_t *)in)[done + i] ^ keys[at + i];
    }
    return states[at];
}

#endif
