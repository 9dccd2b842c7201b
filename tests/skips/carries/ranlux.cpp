// The standard library's generators with a borrow. Above each stand the arguments for `compare.c`.
#include <cstdint>
#include <random>

// Also gives the output that follows `n` others.
#define ENGINE(name)                                                                                                   \
    extern "C" [[gnu::noinline]] void name(uint64_t n, std::name *engine) { engine->discard(n); }                      \
    extern "C" uint64_t name##_after(uint64_t n) {                                                                     \
        std::name engine;                                                                                              \
        name(n, &engine);                                                                                              \
        return engine();                                                                                               \
    }

// jumps: ranlux24_base 8 24 0xffffff 1
ENGINE(ranlux24_base)
// jumps: ranlux48_base 8 12 0xffffffffffff 1
ENGINE(ranlux48_base)
// jumps: ranlux24 8 24 0xffffff 1
ENGINE(ranlux24)
// jumps: ranlux48 8 12 0xffffffffffff 1
ENGINE(ranlux48)
