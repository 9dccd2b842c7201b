/* Compares each case as the plugin built it with its plain build, on data between two pages that fault.
   A case that writes is also tried with its output at every distance at which it overlaps its input.

   It prints a line for each case: its name, its answer for "123456789" repeated, whether folds gave that answer
   every time, and for each of UNIT_SETS the units whose versions were run. */

#include "cases.h"

#ifndef UNIT_SETS
#define UNIT_SETS 0
#endif
#ifndef LONGEST
#define LONGEST 1200000
#endif

enum { PAGE = 1 << 16, ROOM = (LONGEST / PAGE + 2) * PAGE, EVERY_LENGTH = 420, REPEATS = 1000, RANDOM = -1 };
enum { OVERLAPPED = LONGEST > 100000 ? 1096 : 328 };
enum Place { FIRST, LAST, BETWEEN };

/* Each ends with a case that has no kernel. */
extern const struct Case plain_cases[], fast_cases[];

/* Where folds keep the units of the processor, a bit for each. At 0 they ask it. */
uint8_t units __asm__("aggc.units.v1");
static const uint8_t unit_sets[] = {UNIT_SETS};

/* A version of a fold sets the bit of its unit here. */
volatile uint8_t units_run;
static uint8_t units_seen[sizeof unit_sets];
static bool always_folded, has_written;

static uint8_t *in_area, *out_area, samples[3][ROOM];
static _Alignas(64) uint8_t wanted[ROOM];

#ifdef __aarch64__
enum { WRITE = 64, EXIT = 93, PROTECT = 226 };

static long call_linux(long number, long first, long second, long third) {
    register long x8 __asm__("x8") = number, x0 __asm__("x0") = first;
    register long x1 __asm__("x1") = second, x2 __asm__("x2") = third;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2) : "memory");
    return x0;
}

__asm__(".globl _start\n_start: bl run");
#else
enum { WRITE = 1, EXIT = 60, PROTECT = 10 };

static long call_linux(long number, long first, long second, long third) {
    __asm__ volatile("syscall" : "+a"(number) : "D"(first), "S"(second), "d"(third) : "rcx", "r11", "memory");
    return number;
}

__asm__(".globl _start\n_start: call run");
#endif

void *memcpy(void *restrict to, const void *restrict from, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) ((uint8_t *)to)[i] = ((const uint8_t *)from)[i];
    return to;
}

void *memset(void *to, int byte, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) ((uint8_t *)to)[i] = (uint8_t)byte;
    return to;
}

size_t strlen(const char *text) {
    size_t length = 0;
    while (text[length]) length++;
    return length;
}

static void print(const char *text) { call_linux(WRITE, 1, (long)text, (long)strlen(text)); }

static void print_number(const char *label, uint64_t number) {
    char digits[21] = {0}, *first = digits + 20;
    do *--first = (char)('0' + number % 10);
    while (number /= 10);
    print(label), print(first);
}

/* SplitMix64. */
static uint64_t draw(void) {
    static uint64_t state;
    uint64_t z = state += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
}

static uint8_t *between_fences(uint8_t *memory) {
    uint8_t *area = memory + PAGE + -(uintptr_t)memory % PAGE;
    if (call_linux(PROTECT, (long)(area - PAGE), PAGE, 0) || call_linux(PROTECT, (long)(area + ROOM), PAGE, 0))
        print("no fences"), call_linux(EXIT, 2, 0, 0);
    return area;
}

static bool is_as_wanted(const uint8_t *out, size_t bytes) {
    uint8_t difference = 0;
    for (size_t i = 0; i < bytes; i++) difference |= out[i] ^ wanted[i];
    return !difference;
}

/* The answer, on which all builds must agree, as on what they write. */
static uint64_t compare(size_t index, const uint8_t *in, size_t bytes, uint64_t seed) {
    uint8_t *out = out_area + (in - in_area);
    uint64_t answer = plain_cases[index].kernel(memset(wanted, 0, bytes), in, bytes, seed);
    for (size_t i = 0; bytes == EVERY_LENGTH && i < bytes; i++) has_written |= wanted[i];
    always_folded = true;
    for (size_t set = 0; set < sizeof unit_sets; set++) {
        if (unit_sets[set]) units = unit_sets[set];
        units_run = 0;
        uint64_t got = fast_cases[index].kernel(memset(out, 0, bytes), in, bytes, seed);
        units_seen[set] |= units_run, always_folded &= units_run != 0;
        if (got == answer && is_as_wanted(out, bytes)) continue;
        print_number(" gives ", got), print_number(" for ", answer), print_number(", at length ", bytes);
        print_number(", offset ", (uint64_t)(in - in_area)), print_number(", first byte ", bytes ? *in : 0);
        print_number(", seed ", seed), print_number(", units ", units);
        call_linux(EXIT, 1, 0, 0);
    }
    return answer;
}

/* `byte` fills the data, unless it is RANDOM. BETWEEN + n is n bytes past a multiple of 64. */
static void try(size_t index, size_t bytes, size_t place, int byte) {
    const struct Case *test = &plain_cases[index];
    size_t offset = place == FIRST ? 0 : place == LAST ? ROOM - bytes - (test->input == TEXT) : 64 + place - BETWEEN;
    uint8_t *in = in_area + offset - offset % test->alignment;
    /* Digits pass the guards of folds that take only small bytes. */
    if (byte == RANDOM) memcpy(in, samples[draw() % 4 ? test->input : DIGITS] + draw() % (ROOM - bytes), bytes);
    else memset(in, test->input == DIGITS ? (byte ? '9' : '0') : test->input == TEXT && !byte ? 1 : byte, bytes);
    /* One odd byte, for loops that may stop at it. */
    if (bytes && draw() % 8 == 0) in[draw() % bytes] = (uint8_t)(draw() % 2 ? draw() : draw() % 12);
    if (test->input == TEXT) in[bytes] = 0;
    compare(index, in, bytes, draw() % 8 ? draw() : -(draw() % 2));
}

/* The output starts `shift` bytes after the input. */
static void try_overlap(size_t index, long shift, size_t set) {
    const uint8_t *sample = samples[BYTES] + draw() % 1000;
    uint8_t *in = (uint8_t *)memcpy(out_area, sample, 3 * OVERLAPPED) + OVERLAPPED;
    uint8_t *plain_in = (uint8_t *)memcpy(wanted, sample, 3 * OVERLAPPED) + OVERLAPPED;
    uint64_t seed = draw(), answer = plain_cases[index].kernel(plain_in + shift, plain_in, OVERLAPPED, seed);
    if (unit_sets[set]) units = unit_sets[set];
    uint64_t got = fast_cases[index].kernel(in + shift, in, OVERLAPPED, seed);
    if (got == answer && is_as_wanted(out_area, 3 * OVERLAPPED)) return;
    print_number(shift < 0 ? " differs with its output before its input by "
                           : " differs with its output after its input by ",
                 (uint64_t)(shift < 0 ? -shift : shift));
    print_number(", seed ", seed), print_number(", units ", units);
    call_linux(EXIT, 1, 0, 0);
}

static void check_overlaps(size_t index) {
    for (size_t set = 0; set < sizeof unit_sets; set++) try_overlap(index, 0, set);
    for (long shift = -OVERLAPPED; shift <= OVERLAPPED; shift += (long)plain_cases[index].alignment)
        try_overlap(index, shift, sizeof unit_sets - 1);
}

static void check(size_t index) {
    static const int extremes[] = {0xFF, 0x80, 0x7F, 0};
    for (size_t bytes = 0; bytes <= EVERY_LENGTH; bytes++) {
        try(index, bytes, FIRST, RANDOM), try(index, bytes, LAST, RANDOM);
        try(index, bytes, BETWEEN + draw() % 64, extremes[draw() % 4]);
    }
    for (size_t shift = 0; shift < 64; shift++) try(index, EVERY_LENGTH + draw() % 2000, BETWEEN + shift, RANDOM);
    for (size_t power = 512; power <= 65536; power *= 2)
        for (size_t bytes = power - 1; bytes <= power + 1; bytes++) try(index, bytes, draw() % 2, RANDOM);
    for (size_t i = 0; i < 8; i++) try(index, 4000 + draw() % 60000, i % 2, i < 4 ? extremes[i] : RANDOM);
    /* Long enough for narrow sums to overflow. */
    try(index, LONGEST, LAST, 0xFF);
}

void run(void) {
    static uint8_t memory[2][ROOM + 3 * PAGE];
    in_area = between_fences(memory[0]), out_area = between_fences(memory[1]);
    for (size_t i = 0; i < ROOM; i++) {
        uint64_t random = draw();
        samples[BYTES][i] = (uint8_t)random;
        samples[TEXT][i] = (uint8_t)(' ' + random % 224);
        samples[DIGITS][i] = (uint8_t)('0' + random % 10);
    }
    for (size_t index = 0; plain_cases[index].kernel; index++) {
        print(plain_cases[index].name);
        memset(units_seen, 0, sizeof units_seen);
        has_written = false;
        check(index);
        if (has_written && plain_cases[index].input == BYTES) check_overlaps(index);
        for (size_t i = 0; i < REPEATS; i++) memcpy(in_area + 9 * i, "123456789", 10);
        print_number(" ", compare(index, in_area, 9 * REPEATS, 0)), print_number(" ", always_folded);
        for (size_t set = 0; set < sizeof unit_sets; set++) print_number(" ", units_seen[set]);
        print("\n");
    }
    call_linux(EXIT, 0, 0, 0);
}
