// The standard library's Mersenne Twisters, unchanged, against the standard's 10,000th outputs, Boost's jump, and
// the bytes that single calls leave.

#include <boost/random/mersenne_twister.hpp>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <random>

namespace {

template <class Engine> [[gnu::noinline]] void discard(Engine &engine, uint64_t n) { engine.discard(n); }

template <class Engine> [[gnu::noinline]] void call(Engine &engine, uint64_t n) {
    for (uint64_t i = 0; i < n; i++) engine();
}

template <class Engine> [[gnu::noinline, clang::optnone]] void step(Engine &engine, uint64_t n) {
    while (n--) engine();
}

template <class Engine, class Boost> const char *check(void skip(Engine &, uint64_t), uint64_t published) {
    Engine engine;
    skip(engine, 9999);
    if (engine() != published) return "differs from the standard";

    Engine twin = engine;
    for (uint64_t n = 0; n < 300000; n += n / 2 + 1) {
        skip(engine, n);
        step(twin, n);
        if (std::memcmp(&engine, &twin, sizeof engine)) return "differs from stepping";
    }
    for (uint64_t n : {uint64_t{1000000000000012345}, uint64_t{624} << 40, UINT64_MAX}) {
        Engine ours(20261221);
        Boost theirs(20261221);
        skip(ours, n);
        theirs.discard(n);
        for (int i = 0; i < 1000; i++) {
            if (ours() != theirs()) return "differs from Boost";
        }
    }
    return "right";
}

template <class Engine, class Boost> void check_both(uint64_t published) {
    std::printf("%s, %s\n", check<Engine, Boost>(discard, published), check<Engine, Boost>(call, published));
}

} // namespace

int main() {
    check_both<std::mt19937, boost::random::mt19937>(4123659995);
    check_both<std::mt19937_64, boost::random::mt19937_64>(9981545732273789042u);
}
