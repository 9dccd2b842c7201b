/* Loops that the plugin must not touch, each for its own reason. */

extern void observe(unsigned value);

unsigned with_a_call(unsigned x, unsigned n) {
    while (n--) observe(x = x * 5 + 1);
    return x;
}

void with_a_volatile(volatile unsigned *x, unsigned n) {
    while (n--) *x = *x * 5 + 1;
}

void with_an_atomic(_Atomic unsigned *x, unsigned n) {
    while (n--) *x += n;
}

unsigned without_a_family(unsigned x, unsigned n) {
    while (n--) x = x * x + 1;
    return x;
}

__attribute__((optnone)) unsigned not_to_be_optimised(unsigned x, unsigned n) {
    while (n--) x = x * 5 + 1;
    return x;
}

__attribute__((minsize)) unsigned to_be_small(unsigned x, unsigned n) {
    while (n--) x = x * 5 + 1;
    return x;
}
