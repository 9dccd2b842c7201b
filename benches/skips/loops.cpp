// One loop for each way of jumping. Each is built by itself, with all that stands above the first heading.

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <random>

using u32 = uint32_t;
using u64 = uint64_t;

#define LOOP(name) extern "C" u64 name(u64 n, u64 a, u64 b)

template <typename Engine> u64 after_discarding(u64 n, u64 seed) {
    Engine engine(static_cast<typename Engine::result_type>(seed));
    engine.discard(n);
    return engine();
}

// # population
LOOP(population) {
    std::array<u64, 9> by_age{0, a, 0, b};
    for (u64 day = 0; day < n; day++) {
        std::rotate(by_age.begin(), by_age.begin() + 1, by_age.end());
        by_age[6] += by_age[8];
    }
    return std::accumulate(by_age.begin(), by_age.end(), u64{0});
}

// # lagged_fibonacci
LOOP(lagged_fibonacci) {
    u32 ring[55];
    for (u32 &word : ring) word = u32((a = a * a + b) >> 32);
    for (unsigned front = 31, rear = 0; n > 0; n--) {
        ring[rear] += ring[front];
        if (++front == 55) front = 0;
        if (++rear == 55) rear = 0;
    }
    return std::accumulate(ring, ring + 55, u64{0});
}

// # walks
LOOP(walks) {
    std::array<u64, 8> ways{b % 1000};
    while (n--) {
        std::array<u64, 8> next{};
        for (unsigned from = 0; from < 8; from++)
            for (unsigned to = 0; to < 8; to++)
                next[to] = (next[to] + (a >> (8 * from + to) & 1) * ways[from]) % 1000000007;
        ways = next;
    }
    return ways[3];
}

// # mt19937
LOOP(mt19937) { return after_discarding<std::mt19937>(n, a + b); }

// # mt19937_64
LOOP(mt19937_64) { return after_discarding<std::mt19937_64>(n, a + b); }

// # ranlux24
LOOP(ranlux24) { return after_discarding<std::ranlux24>(n, a + b); }

// # ranlux48_base
LOOP(ranlux48_base) { return after_discarding<std::ranlux48_base>(n, a + b); }

// # multiply_with_carry
LOOP(multiply_with_carry) {
    u32 x = u32(a), carry = u32(b % 1000);
    while (n--) {
        u64 product = u64{4294957665} * x + carry;
        x = u32(product), carry = u32(product >> 32);
    }
    return u64{carry} << 32 | x;
}

// # bresenham
LOOP(bresenham) {
    u64 run = a % 5000 + 5000, rise = b % 5000, error = run / 2, y = 0;
    while (n--)
        if ((error += rise) >= run) error -= run, y++;
    return y + error;
}

// # wall_clock
LOOP(wall_clock) {
    u64 seconds = a % 60, minutes = b % 60, hours = 0;
    while (n--) {
        if (++seconds < 60) continue;
        seconds = 0;
        if (++minutes == 60) minutes = 0, hours++;
    }
    return hours * 10000 + minutes * 100 + seconds;
}

// # squares
LOOP(squares) {
    u64 x = a % 65521, total = b;
    while (n--) total += x = (x * x + 3) % 65521;
    return total;
}

// # shuffle
LOOP(shuffle) {
    std::array<uint8_t, 16> cards;
    std::iota(cards.begin(), cards.end(), uint8_t(b));
    while (n--) {
        for (unsigned move = 0; move < 12; move++) std::swap(cards[move], cards[a >> (4 * move) & 15]);
    }
    return std::accumulate(cards.begin(), cards.end(), u64{0}, [](u64 hash, u64 card) { return 31 * hash + card; });
}
