#include <inttypes.h>
#include <stdio.h>

#include "fib.h"

int main(void) {
    int64_t value;
    if (fib(90, &value) != 0) return 1;
    printf("fib(90) = %" PRId64 "\n", value);
    return 0;
}
