// Each kernel's jump as an expert has it: written by hand, or taken from a library.

#include <boost/random/linear_congruential.hpp>
#include <cstdint>
#include <pcg_random.hpp>
#include <zlib.h>

namespace {

uint64_t bits(int64_t value) { return static_cast<uint64_t>(value); }

int32_t give(int64_t *out, uint64_t value) {
    *out = static_cast<int64_t>(value);
    return 0;
}

inline uint64_t square_and_multiply(uint64_t result, uint64_t base, uint64_t exponent, uint64_t modulus) {
    for (; exponent > 0; exponent >>= 1) {
        if (exponent & 1) result = result * base % modulus;
        base = base * base % modulus;
    }
    return result;
}

// PCG keeps its general jump for subclasses.
struct Pcg : pcg32 {
    static uint64_t jump(uint64_t state, uint64_t steps, uint64_t increment) {
        return advance(state, steps, multiplier(), increment);
    }
};

} // namespace

extern "C" {

int32_t fib_by_fast_doubling(int64_t n, int64_t *out) {
    if (n < 2) return give(out, 1);
    uint64_t current = 0, next = 1;
    for (int bit = 63 - __builtin_clzll(bits(n)); bit >= 0; bit--) {
        uint64_t even = current * (2 * next - current), odd = current * current + next * next;
        bool is_odd = n >> bit & 1;
        current = is_odd ? odd : even;
        next = is_odd ? even + odd : odd;
    }
    return give(out, current);
}

int32_t minstd_by_squaring(int64_t x, int64_t n, int64_t *out) {
    return give(out, square_and_multiply(bits(x), 48271, bits(n), 2147483647));
}

int32_t minstd_by_boost(int64_t x, int64_t n, int64_t *out) {
    boost::random::minstd_rand engine(static_cast<uint32_t>(x));
    engine.discard(bits(n) - 1);
    return give(out, engine());
}

int32_t pow_mod_by_squaring(int64_t base, int64_t m, int64_t n, int64_t *out) {
    return give(out, square_and_multiply(1, bits(base), bits(n), bits(m)));
}

int32_t lcg_by_pcg(int64_t state, int64_t increment, int64_t n, int64_t *out) {
    return give(out, Pcg::jump(bits(state), bits(n), bits(increment)));
}

// zlib counts bytes, so the last few bits are stepped.
int32_t crc_zeros_by_zlib(int64_t crc, int64_t n, int64_t *out) {
    uint64_t state = crc32_combine(bits(crc), 0, n / 8);
    for (int64_t bit = 0; bit < n % 8; bit++) state = state >> 1 ^ (state & 1 ? 0xEDB88320 : 0);
    return give(out, state);
}
}
