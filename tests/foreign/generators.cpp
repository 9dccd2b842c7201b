// Skips far ahead in generators of many shapes, which ends in time only if every loop jumps.
// With an argument it skips a short way, and prints what the plain build must print too.

#include <boost/random/linear_congruential.hpp>
#include <cstdint>
#include <cstdio>
#include <random>

__extension__ typedef unsigned __int128 uint128_t;

namespace {

uint32_t global_state = 1;

template <class Word> struct Congruential {
    Word state = 1;
    void step() { state = static_cast<Word>(state * static_cast<Word>(0x2360ED051FC65DA5) + 11u); }
};

struct Global {
    uint32_t &state = global_state;
    static void step() { global_state = global_state * 69069 + 1; }
};

struct Xorshift8 {
    uint8_t state = 1;
    void step() {
        state ^= static_cast<uint8_t>(state << 3);
        state ^= static_cast<uint8_t>(state >> 5);
    }
};

struct Galois16 {
    uint16_t state = 0xACE1;
    void step() { state = static_cast<uint16_t>(state >> 1 ^ (-(state & 1u) & 0xB400u)); }
};

struct Xoshiro256 {
    uint64_t words[4] = {1, 2, 3, 4}, &state = words[0];
    void step() {
        uint64_t shifted = words[1] << 17;
        words[2] ^= words[0];
        words[3] ^= words[1];
        words[1] ^= words[2];
        words[0] ^= words[3];
        words[2] ^= shifted;
        words[3] = words[3] << 45 | words[3] >> 19;
    }
};

constexpr uint64_t MERSENNE = (uint64_t{1} << 61) - 1, MULTIPLIER = 437799614237992725;

struct Lehmer61 {
    uint64_t state = 1;
    void step() { state = static_cast<uint64_t>(uint128_t{state} * MULTIPLIER % MERSENNE); }
};

struct Folded61 {
    uint64_t state = 1;
    void step() {
        uint128_t product = uint128_t{state} * MULTIPLIER;
        state = static_cast<uint64_t>(product & MERSENNE) + static_cast<uint64_t>(product >> 61);
        if (state >= MERSENNE) state -= MERSENNE;
    }
};

// LLVM turns the inner loop into a table.
struct Crc32 {
    uint32_t state = 1;
    void step() {
        state ^= 0xFF;
        for (int bit = 0; bit < 8; bit++) state = state & 1 ? state >> 1 ^ 0xEDB88320 : state >> 1;
    }
};

struct Parity32 {
    uint32_t state = 1;
    void step() { state = state << 1 | static_cast<uint32_t>(__builtin_parity(state & 0x80200003)); }
};

struct Months {
    uint64_t state = 0, month = 1;
    void step() {
        static const int8_t excess[] = {1, -2, 1, 0, 1, 0, 1, 1, 0, 1, 0, 1};
        state += static_cast<uint64_t>(30 + excess[month - 1]);
        month = month == 12 ? 1 : month + 1;
    }
};

[[gnu::noinline]] uint64_t sum_over_triples(uint64_t n) {
    uint64_t sum = 0;
    for (uint64_t i = 0; i < n; i++) {
        for (uint64_t j = 0; j < i; j++) {
            for (uint64_t k = 0; k < j; k++) sum += i + j + k;
        }
    }
    return sum;
}

[[gnu::noinline]] uint64_t steps_until_overflow(uint64_t stride, uint64_t n) {
    uint64_t steps = 0;
    for (uint64_t sum = 0; steps < n && !__builtin_add_overflow(sum, stride, &sum);) steps++;
    return steps;
}

template <class Generator> [[gnu::noinline]] void skip(Generator &generator, uint64_t n) {
    for (uint64_t i = 0; i < n; i++) generator.step();
}

// Skipping in two parts must give what skipping at once does.
template <class Generator> bool composes(uint64_t n) {
    Generator at_once, in_parts;
    global_state = 1;
    skip(at_once, n);
    auto expected = at_once.state;
    global_state = 1;
    skip(in_parts, n / 3);
    skip(in_parts, n - n / 3);
    std::printf("%llu\n", static_cast<unsigned long long>(expected));
    return in_parts.state == expected;
}

template <class Standard, class Boost> bool agrees_with_boost(uint64_t n) {
    Standard ours(20261221);
    Boost theirs(20261221);
    ours.discard(n);
    theirs.discard(n);
    auto drawn = ours();
    std::printf("%llu\n", static_cast<unsigned long long>(drawn));
    return drawn == theirs();
}

} // namespace

int main(int count, char **) {
    uint64_t n = count > 1 ? 100003 : 1000000000000000000;
    using boost::random::linear_congruential_engine;
    bool is_right = agrees_with_boost<std::minstd_rand, boost::random::minstd_rand>(n) &&
                    agrees_with_boost<std::minstd_rand0, boost::random::minstd_rand0>(n) &&
                    agrees_with_boost<std::linear_congruential_engine<uint32_t, 1664525, 1013904223, 0>,
                                      linear_congruential_engine<uint32_t, 1664525, 1013904223, 0>>(n) &&
                    agrees_with_boost<std::linear_congruential_engine<uint32_t, 40014, 7, 2147483563>,
                                      linear_congruential_engine<uint32_t, 40014, 7, 2147483563>>(n) &&
                    composes<Congruential<uint8_t>>(n) && composes<Congruential<uint32_t>>(n) &&
                    composes<Congruential<uint128_t>>(n) && composes<Global>(n) && composes<Xorshift8>(n) &&
                    composes<Galois16>(n) && composes<Xoshiro256>(n) && composes<Lehmer61>(n) &&
                    composes<Folded61>(n) && composes<Crc32>(n) && composes<Parity32>(n) && composes<Months>(n);
    std::printf("%llu %llu\n", static_cast<unsigned long long>(sum_over_triples(n / 1000)),
                static_cast<unsigned long long>(steps_until_overflow(UINT64_MAX / n * 7, n)));
    return is_right ? 0 : 1;
}
