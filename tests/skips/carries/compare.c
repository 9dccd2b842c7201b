// compare PLAIN FAST FUNCTION BYTES DIGITS TOP_DIGIT TOP_CARRY [far]
//
// Runs a generator from two libraries on the same states, and fails if their bytes differ. A state is so many digits
// of so many bytes, a carry, and zeros. With `far`, two huge jumps must also equal one.
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef void Generator(uint64_t n, void *state);
typedef struct {
    uint64_t words[520];
} State;
enum { ZEROS, TOPS, ONLY_CARRY, ONLY_DIGITS, EDGES, RANDOM, LARGE_CARRY, WILD, KINDS };

static uint64_t bytes, digits, top_digit, top_carry;

static uint64_t draw(uint64_t top) {
    static uint64_t x = 88172645463325252;
    x ^= x << 13, x ^= x >> 7, x ^= x << 17;
    return top == UINT64_MAX ? x : x % (top + 1);
}

static uint64_t word(int kind, int is_carry) {
    uint64_t top = is_carry ? top_carry : top_digit;
    switch (kind) {
    case ZEROS: return 0;
    case TOPS: return top;
    case ONLY_CARRY: return is_carry ? top : 0;
    case ONLY_DIGITS: return is_carry ? 0 : top;
    case EDGES: return draw(1) ? top - draw(1) : draw(1);
    case RANDOM: return draw(top);
    case LARGE_CARRY: return is_carry ? top + 1 + draw(top) : draw(top);
    default: return draw(UINT64_MAX);
    }
}

static State seeded(int kind) {
    State state = {0};
    for (uint64_t index = 0; index <= digits; index++) {
        uint64_t value = word(kind, index == digits);
        memcpy((char *)&state + index * bytes, &value, bytes);
    }
    return state;
}

static void agree(const State *a, const State *b, int kind, uint64_t n) {
    if (memcmp(a, b, sizeof *a) == 0) return;
    fprintf(stderr, "they differ after %llu steps from a state of kind %d\n", (unsigned long long)n, kind);
    exit(1);
}

static Generator *find(const char *library, const char *name) {
    return __extension__(Generator *) dlsym(dlopen(library, RTLD_NOW), name);
}

int main(int count, char **words) {
    Generator *plain = find(words[1], words[3]), *fast = find(words[2], words[3]);
    uint64_t *numbers[] = {&bytes, &digits, &top_digit, &top_carry};
    for (int index = 0; index < 4; index++) *numbers[index] = strtoull(words[4 + index], 0, 0);
    for (int kind = 0; kind < KINDS; kind++) {
        for (uint64_t n = 0; n < 20000; n += 1 + n * n / (20 + n)) {
            State a = seeded(kind), b = a;
            uint64_t before = draw(1) * draw(50);
            plain(before, &a), plain(before, &b);
            plain(n, &a), fast(n, &b);
            agree(&a, &b, kind, n);
        }
        if (count > 8 && kind != WILD) {
            State a = seeded(kind), b = a;
            uint64_t first = draw(UINT64_MAX / 2), second = draw(UINT64_MAX / 4);
            fast(first + second + 1000, &a);
            fast(first, &b), plain(1000, &b), fast(second, &b);
            agree(&a, &b, kind, first + second + 1000);
        }
    }
}
