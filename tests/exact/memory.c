/* Calls exact objects under a leak checker: with an output that is also the input, down the error
   exits, and counting what a steady loop allocates. */

#include <gmp.h>
#include <stdint.h>
#include <stdlib.h>

int32_t fib(mpz_srcptr n, mpz_ptr fib);
int32_t steady(mpz_srcptr x, mpz_srcptr n, mpz_ptr y, mpz_ptr out_x);

static int allocations;

static void *allocate(size_t size) { return allocations++, malloc(size); }
static void *reallocate(void *old, size_t old_size, size_t size) {
    return (void)old_size, allocations++, realloc(old, size);
}

static int allocations_for(unsigned long steps) {
    mpz_t x, n;
    mpz_init_set_str(x, "123456789012345678901234567890", 10);
    mpz_init_set_ui(n, steps);
    allocations = 0;
    int status = steady(x, n, x, n), counted = allocations;
    /* The old x comes out in n, although x was written first. */
    if (status != (steps == 0) || (steps > 0 && mpz_sizeinbase(n, 2) != 97)) exit(2);
    mpz_clears(x, n, NULL);
    return counted;
}

/* GMP gives this zero a limb, and writes nothing to it. */
static int takes_a_fresh_zero(void) {
    mpz_t zero, result;
    mpz_init(result);
    mpz_init2(zero, 64);
    int is_right = fib(zero, result) == 0 && mpz_cmp_ui(result, 1) == 0;
    mpz_clears(zero, result, NULL);
    return is_right;
}

int main(void) {
    mp_set_memory_functions(allocate, reallocate, NULL);
    mpz_t n, expected;
    mpz_inits(n, expected, NULL);
    mpz_fib_ui(expected, 20000);
    mpz_set_ui(n, 20000);
    int is_right = fib(n, n) == 0 && mpz_cmp(n, expected) == 0 && fib(n, n) == 2 && mpz_cmp(n, expected) == 0;
    mpz_clears(n, expected, NULL);
    allocations_for(0);
    return is_right && takes_a_fresh_zero() && allocations_for(3000) == allocations_for(300) ? 0 : 1;
}
