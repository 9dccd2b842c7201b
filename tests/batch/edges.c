/* Calls a batch with arrays that end at a page which may not be touched, for every small number of
   rows, and compares it with the function for one row. Floating-point traps are on. */
#define _GNU_SOURCE
#include <fenv.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

int32_t kernel(int64_t a, int64_t b, int64_t *out);
size_t kernel_batch(size_t rows, const int64_t *a, const int64_t *b, int64_t *out, uint8_t *status);

enum { PAGE = 1 << 16, MAX_ROWS = 200 };

static char *guarded_end(void) {
    char *pages = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(pages + PAGE, PAGE, PROT_NONE);
    return pages + PAGE;
}

int main(void) {
    static const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
    char *ends[] = {guarded_end(), guarded_end(), guarded_end(), guarded_end()};
    feenableexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW);
    uint64_t random = 1;
    for (size_t rows = 0; rows <= MAX_ROWS; rows++) {
        int64_t *a = (int64_t *)ends[0] - rows, *b = (int64_t *)ends[1] - rows, expected[MAX_ROWS];
        /* Every other time the output is an input, and there is no status. */
        int64_t *out = rows % 2 ? a : (int64_t *)ends[2] - rows;
        uint8_t *status = rows % 2 ? NULL : (uint8_t *)ends[3] - rows, expected_status[MAX_ROWS];
        size_t failures = 0;
        for (size_t row = 0; row < rows; row++) {
            random = random * 6364136223846793005u + 1442695040888963407u;
            a[row] = (int64_t)random >> (random >> 20) % 64;
            b[row] = (int64_t)(random >> 32) % 12 - 2;
            expected[row] = out[row];
            failures += expected_status[row] = (uint8_t)kernel(a[row], b[row], &expected[row]);
        }
        fesetround(modes[rows / 2 % 4]);
        if (kernel_batch(rows, a, b, out, status) != failures) return 1;
        if (memcmp(out, expected, rows * sizeof *out)) return 2;
        if (status && memcmp(status, expected_status, rows)) return 3;
    }
    return 0;
}
