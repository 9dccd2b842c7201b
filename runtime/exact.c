/* Exact integers for generated code, on GMP. This is linked into each module as bitcode, so the
   short cases are inlined and an object needs only GMP.

   A word is either a 63-bit integer shifted left by one, or the address of an mpz plus one. A value
   that fits the first form always has it. Each operation in the program owns one slot for its
   result, and so does each variable; slots keep their memory, so a steady loop allocates nothing. */

#include <gmp.h>
#include <stdbool.h>
#include <stdint.h>

#define INLINE __attribute__((always_inline))
#define SELDOM static __attribute__((noinline, cold))
#define USUALLY(condition) __builtin_expect(condition, 1)

_Static_assert(sizeof(long) == 8 && GMP_NUMB_BITS == 64, "words, longs and limbs must be 64 bits");

typedef int64_t Word;

/* The state of one call. The slots are made when a value first needs one. */
typedef struct {
    mpz_ptr slots;
    uint64_t slot_count, max_bits, is_too_large;
} Frame;

typedef enum { ADD, SUBTRACT, MULTIPLY, DIVIDE, REMAINDER, AND, OR, XOR, SHIFT_LEFT, SHIFT_RIGHT } Operation;

/* Room to see a short value as an mpz. */
typedef struct {
    mpz_t number;
    mp_limb_t limb;
} View;

static bool are_short(Word a, Word b) { return !((a | b) & 1); }
static bool fits_short(int64_t value) { return value >= -(INT64_C(1) << 62) && value < INT64_C(1) << 62; }
static mpz_ptr address_of(Word word) { return (mpz_ptr)(uintptr_t)(word - 1); }

static mpz_srcptr see(Word word, View *view) {
    if (word & 1) return address_of(word);
    view->limb = (mp_limb_t)(word < 0 ? -(word >> 1) : word >> 1);
    return mpz_roinit_n(view->number, &view->limb, word < 0 ? -1 : 1);
}

static mpz_ptr slot_at(Frame *frame, uint64_t index) {
    if (!frame->slots) {
        void *(*allocate)(size_t);
        mp_get_memory_functions(&allocate, NULL, NULL);
        frame->slots = allocate(frame->slot_count * sizeof(mpz_t));
        for (uint64_t each = 0; each < frame->slot_count; each++) mpz_init(frame->slots + each);
    }
    return frame->slots + index;
}

static Word give_up(Frame *frame) {
    frame->is_too_large = true;
    return 0;
}

static Word word_of(Frame *frame, mpz_srcptr value) {
    if (mpz_size(value) <= 1 && mpz_fits_slong_p(value) && fits_short(mpz_get_si(value))) return mpz_get_si(value) * 2;
    if (mpz_size(value) * 64 > frame->max_bits && mpz_sizeinbase(value, 2) > frame->max_bits) return give_up(frame);
    return (Word)(uintptr_t)value + 1;
}

SELDOM Word compute(Frame *frame, uint64_t slot, Operation operation, Word left, Word right) {
    if (frame->is_too_large) return 0;
    View views[2];
    mpz_srcptr a = see(left, views), b = see(right, views + 1);
    mpz_ptr result = slot_at(frame, slot);
    mp_bitcnt_t distance = mpz_sgn(b) < 0 ? 0 : right & 1 ? INT64_MAX : (mp_bitcnt_t)right >> 1;
    switch (operation) {
    case ADD: mpz_add(result, a, b); break;
    case SUBTRACT: mpz_sub(result, a, b); break;
    case MULTIPLY:
        if (left && right && mpz_sizeinbase(a, 2) + mpz_sizeinbase(b, 2) - 1 > frame->max_bits) return give_up(frame);
        mpz_mul(result, a, b);
        break;
    case DIVIDE: right ? mpz_tdiv_q(result, a, b) : mpz_set_ui(result, 0); break;
    case REMAINDER: right ? mpz_tdiv_r(result, a, b) : mpz_set(result, a); break;
    case AND: mpz_and(result, a, b); break;
    case OR: mpz_ior(result, a, b); break;
    case XOR: mpz_xor(result, a, b); break;
    case SHIFT_LEFT:
        if (left && mpz_sizeinbase(a, 2) + distance > frame->max_bits) return give_up(frame);
        mpz_mul_2exp(result, a, left ? distance : 0);
        break;
    case SHIFT_RIGHT: mpz_fdiv_q_2exp(result, a, distance); break;
    }
    return word_of(frame, result);
}

/* Defines an operation whose `result` is right for short values if `is_done` holds. */
#define BINARY(name, operation, is_done)                                                                               \
    INLINE Word aggc_##name(Frame *frame, uint64_t slot, Word a, Word b) {                                             \
        Word result = 0;                                                                                               \
        if (USUALLY(are_short(a, b) && (is_done))) return result;                                                      \
        return compute(frame, slot, operation, a, b);                                                                  \
    }

BINARY(add, ADD, !__builtin_add_overflow(a, b, &result))
BINARY(subtract, SUBTRACT, !__builtin_sub_overflow(a, b, &result))
BINARY(multiply, MULTIPLY, !__builtin_mul_overflow(a, b >> 1, &result))
BINARY(divide, DIVIDE, b != 0 && !__builtin_mul_overflow(a / b, 2, &result))
BINARY(remainder, REMAINDER, b != 0 && (result = a % b & ~INT64_C(1), true))
BINARY(and, AND, (result = a & b, true))
BINARY(or, OR, (result = a | b, true))
BINARY(xor, XOR, (result = a ^ b, true))
BINARY(shift_left, SHIFT_LEFT, (uint64_t)b < 124 && !__builtin_mul_overflow(a, INT64_C(1) << (b >> 1), &result))
BINARY(shift_right, SHIFT_RIGHT, (uint64_t)b < 128 && (result = a >> (b >> 1) & ~INT64_C(1), true))

SELDOM int compare(Word a, Word b) {
    View views[2];
    return mpz_cmp(see(a, views), see(b, views + 1));
}

INLINE Word aggc_is_less(Word a, Word b) { return USUALLY(are_short(a, b)) ? a < b : compare(a, b) < 0; }
INLINE Word aggc_is_equal(Word a, Word b) { return USUALLY(!(a & b & 1)) ? a == b : compare(a, b) == 0; }

INLINE Word aggc_trailing_zeros(Word a) {
    if (USUALLY(!(a & 1))) return a ? 2 * (__builtin_ctzll((uint64_t)a) - 1) : 0;
    return 2 * (Word)mpz_scan1(address_of(a), 0);
}

/* Moves the words of a parallel assignment into their variables' slots, each of which has a spare
   after it. A value that nothing needs any more is taken rather than copied: that is one in a slot
   from `first_temporary` on, or in that of a variable being assigned. */
__attribute__((noinline)) void aggc_keep(Frame *frame, uint64_t first_temporary, uint64_t count, Word *words,
                                         const uint64_t *homes) {
    mpz_ptr slots = slot_at(frame, 0);
    for (uint64_t index = 0; index < count; index++) {
        if (!(words[index] & 1)) continue;
        mpz_ptr value = address_of(words[index]);
        uint64_t slot = ((uintptr_t)value - (uintptr_t)slots) / sizeof(mpz_t);
        bool is_free = slot >= first_temporary && slot < frame->slot_count, is_shared = false;
        for (uint64_t other = 0; other < count; other++) {
            is_free |= value == slots + homes[other];
            is_shared |= other > index && words[other] == words[index];
        }
        is_free && !is_shared ? mpz_swap(slots + homes[index] + 1, value) : mpz_set(slots + homes[index] + 1, value);
    }
    for (uint64_t index = 0; index < count; index++) {
        if (!(words[index] & 1)) continue;
        mpz_swap(slots + homes[index], slots + homes[index] + 1);
        words[index] = (Word)(uintptr_t)(slots + homes[index]) + 1;
    }
}

/* An input is copied, so that an output may be the same mpz. */
SELDOM Word load_long(Frame *frame, uint64_t slot, mpz_srcptr input) {
    mpz_set(slot_at(frame, slot), input);
    return word_of(frame, slot_at(frame, slot));
}

INLINE Word aggc_load(Frame *frame, uint64_t slot, mpz_srcptr input) {
    /* The size has the number's sign, so a product needs no branch on that. The limb of 0 may never
       have been written. */
    Word size = input->_mp_size;
    mp_limb_t magnitude = size ? input->_mp_d[0] : 0;
    if (USUALLY(size >= -1 && size <= 1) && USUALLY(magnitude >> 62 == 0)) return 2 * size * (Word)magnitude;
    return load_long(frame, slot, input);
}

INLINE void aggc_store(mpz_ptr output, Word word) {
    if (!USUALLY(!(word & 1) && output->_mp_alloc > 0)) {
        word & 1 ? mpz_set(output, address_of(word)) : mpz_set_si(output, word >> 1);
        return;
    }
    /* The call would cost more than a short program. GMP's manual describes these fields. */
    output->_mp_d[0] = (mp_limb_t)(word < 0 ? -(word >> 1) : word >> 1);
    output->_mp_size = (word > 0) - (word < 0);
}

INLINE void aggc_open(Frame *frame, uint64_t slot_count, uint64_t max_bits) {
    *frame = (Frame){.slot_count = slot_count, .max_bits = max_bits};
}

INLINE Word aggc_is_too_large(const Frame *frame) { return (Word)frame->is_too_large; }

SELDOM void release_slots(Frame *frame) {
    void (*release)(void *, size_t);
    mp_get_memory_functions(NULL, NULL, &release);
    for (uint64_t each = 0; each < frame->slot_count; each++) mpz_clear(frame->slots + each);
    release(frame->slots, frame->slot_count * sizeof(mpz_t));
}

INLINE void aggc_close(Frame *frame) {
    if (frame->slots) release_slots(frame);
}
