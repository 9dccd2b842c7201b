/* The peers of the exact kernels, and a driver that gives a digest of the results. */

#include <gmp.h>
#include <stdint.h>

typedef int32_t Unary(mpz_srcptr, mpz_ptr);
typedef int32_t Binary(mpz_srcptr, mpz_srcptr, mpz_ptr);
typedef int32_t Ternary(mpz_srcptr, mpz_srcptr, mpz_srcptr, mpz_ptr);

int32_t fib_by_loop(mpz_srcptr n, mpz_ptr fib) {
    mpz_t previous;
    mpz_init_set_ui(previous, 1);
    mpz_set_ui(fib, 1);
    for (unsigned long left = mpz_get_ui(n); left > 2; left--) {
        mpz_add(previous, previous, fib);
        mpz_swap(previous, fib);
    }
    mpz_clear(previous);
    return 0;
}

int32_t fib_by_gmp(mpz_srcptr n, mpz_ptr fib) { return mpz_fib_ui(fib, mpz_get_ui(n)), 0; }

int32_t pow_mod_by_gmp(mpz_srcptr base, mpz_srcptr m, mpz_srcptr n, mpz_ptr r) { return mpz_powm(r, base, n, m), 0; }

/* Calls a function of `inputs` inputs and one output on rows of numbers of `limbs` limbs each. */
uint64_t drive(void (*kernel)(void), int inputs, int limbs, mp_limb_t *rows, uint64_t count) {
    mpz_t out;
    mpz_init(out);
    uint64_t digest = 0;
    for (; count > 0; count--) {
        mpz_t in[3];
        for (int index = 0; index < inputs; index++, rows += limbs) {
            /* Without a call, as the wrapping peer has none either. */
            mpz_t number = MPZ_ROINIT_N(rows, rows[limbs - 1] == 0 ? 0 : limbs);
            *in[index] = *number;
        }
        if (inputs == 1) ((Unary *)kernel)(in[0], out);
        else if (inputs == 2) ((Binary *)kernel)(in[0], in[1], out);
        else ((Ternary *)kernel)(in[0], in[1], in[2], out);
        digest += mpz_get_ui(out) ^ count;
    }
    mpz_clear(out);
    return digest;
}
