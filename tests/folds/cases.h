/* What the cases and their driver share. It needs no C library, so it builds for any processor.

   A case starts with a heading of its name, its input, the alignment of that, and what aggc must do:

       // # adler (bytes, 1) folds
       // # fnv (bytes, 1) says: does not fold ... exclusive or

   "folds" means that a remark says so, and that a version of the fold is run. After "says:" come the pieces
   of one of its remarks. With or without these, a case must give the answers that it gives without the plugin. */

#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* It may read `bytes` bytes of `in`, and the zero after a text, and write `bytes` bytes of `out`. */
#define KERNEL(name) uint64_t name(void *out, const void *in, size_t bytes, uint64_t seed)
#define NOINLINE __attribute__((noinline))

typedef KERNEL(Kernel);

struct Case {
    Kernel *kernel;
    const char *name;
    enum Input { BYTES, TEXT, DIGITS } input;
    size_t alignment;
};

void *memcpy(void *restrict to, const void *restrict from, size_t bytes);
void *memset(void *to, int byte, size_t bytes);
size_t strlen(const char *text);
