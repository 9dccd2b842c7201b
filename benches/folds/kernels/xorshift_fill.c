// Fills a buffer from a xorshift generator whose state is behind a pointer.
// class: generator
// input: none
#include "kernel.h"

struct generator {
    uint64_t state;
};

static uint64_t next(struct generator *generator) {
    uint64_t x = generator->state;
    x ^= x << 13;
    x ^= x >> 7;
    return generator->state = x ^ x << 17;
}

__attribute__((noinline)) static void fill(struct generator *generator, uint64_t *words, size_t count) {
    for (size_t i = 0; i < count; i++) words[i] = next(generator);
}

uint64_t kernel(void *out, const void *in, size_t bytes, uint64_t seed) {
    struct generator generator = {seed};
    fill(&generator, out, bytes / 8);
    return generator.state;
}
