// The first output of a Mersenne Twister after it discards n. ENGINE is the standard library's, or Boost's.

#include <boost/random/mersenne_twister.hpp>
#include <cstdint>
#include <random>

#ifndef ENGINE
#define ENGINE std::mt19937
#endif

extern "C" uint64_t discard(uint64_t n) {
    ENGINE engine;
    engine.discard(n);
    return engine();
}
