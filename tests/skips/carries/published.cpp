// Checks the engines of `ranlux.cpp` against the C++ standard's 10,000th outputs, and against Boost.
// The outputs after 10^18 others come from a modular power on Python's integers.
#include <boost/random/ranlux.hpp>
#include <cassert>
#include <cstdint>

extern "C" uint64_t ranlux24_base_after(uint64_t), ranlux48_base_after(uint64_t), ranlux24_after(uint64_t),
    ranlux48_after(uint64_t);

template <class Engine> void check(uint64_t after(uint64_t), uint64_t required, uint64_t far) {
    assert(after(9999) == required);
    assert(after(1000000000000000000) == far);
    // For less than the lag, Boost's `discard` differs from its own stepping.
    for (uint64_t n = 24; n < 1000000; n += n / 2 + 1) {
        Engine engine;
        engine.discard(n);
        assert(after(n) == engine());
    }
}

int main() {
    check<boost::random::ranlux24_base>(ranlux24_base_after, 7937952, 12034361);
    check<boost::random::ranlux48_base>(ranlux48_base_after, 61839128582725, 45635956111398);
    check<boost::random::ranlux24>(ranlux24_after, 9901578, 13586969);
    check<boost::random::ranlux48>(ranlux48_after, 249142670248501, 104804390505628);
}
