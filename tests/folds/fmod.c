/* Generators that reduce with `fmod`. It prints a digest of their values, and `errno`, for each of some seeds. */

#include <errno.h>
#include <math.h>
#include <stdio.h>

enum { COUNT = 1000 };

__attribute__((noinline)) static void in_a_double(double x, double factor, double *values) {
    for (int i = 0; i < COUNT; i++) values[i] = x = fmod(factor * x + 1, 0x1p32);
}

__attribute__((noinline)) static void in_an_integer(int x, double *values) {
    for (int i = 0; i < COUNT; i++) {
        x = (int)fmod(69069.0 * x, 0x1p31);
        values[i] = x / 3.0;
    }
}

static void print(const double *values) {
    double digest = 0;
    for (int i = 0; i < COUNT; i++) digest += values[i] * i;
    printf("%a %d\n", fabs(digest), errno);
}

int main(void) {
    static double values[COUNT];
    volatile double seeds[] = {12345, 0, 0x1p32 - 1, 0x1p40 + 1, -7, 2.5, INFINITY};
    volatile double factors[] = {1664525, 0x1p23 + 5, 1.5};
    volatile int integers[] = {1, 2147483647, -5};
    for (int i = 0; i < 3; i++) in_an_integer(integers[i], values), print(values);
    for (int i = 0; i < 21; i++) in_a_double(seeds[i / 3], factors[i % 3], values), print(values);
}
