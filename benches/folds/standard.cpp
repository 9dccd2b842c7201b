// Algorithms of the C++ library that write a buffer.

#include <algorithm>
#include <cstdint>
#include <functional>
#include <numeric>
#include <random>

#define KERNEL(name) extern "C" uint64_t name(void *out, [[maybe_unused]] const void *in, size_t bytes, uint64_t seed)

KERNEL(generate_by_reference) {
    std::minstd_rand generator(seed);
    auto *words = static_cast<uint32_t *>(out);
    std::generate(words, words + bytes / sizeof *words, std::ref(generator));
    return generator();
}

KERNEL(generate_by_value) {
    auto *words = static_cast<std::minstd_rand::result_type *>(out);
    std::generate(words, words + bytes / sizeof *words, std::minstd_rand(seed));
    return 0;
}

KERNEL(partial_sum) {
    const auto *values = static_cast<const uint32_t *>(in);
    std::partial_sum(values, values + bytes / sizeof *values, static_cast<uint32_t *>(out));
    return seed;
}
