/* What the generated `check` needs, on a system without a C library. */

#include <stdint.h>

enum { COLUMNS = 64, ROWS = 11 };

int64_t in[COLUMNS][ROWS], out[COLUMNS][ROWS];

int check(void);

const int64_t *fill(int column, int64_t value) {
    for (int row = 0; row < ROWS; row++) in[column][row] = value;
    return in[column];
}

/* 93 is Linux's `exit`. */
#if defined(__aarch64__)
__asm__(".globl _start\n_start: bl check\nmov x8, 93\nsvc 0");
#elif defined(__riscv)
__asm__(".globl _start\n_start: call check\nli a7, 93\necall");
#endif
