// Times stb_image_write on a picture of 64 KiB. The line has a name, the result and the least nanoseconds.

#define _POSIX_C_SOURCE 200809L
#define STB_IMAGE_WRITE_IMPLEMENTATION
#include <stb/stb_image_write.h>
#include <stdio.h>
#include <time.h>

enum { SIDE = 128, CHANNELS = 4, ROUNDS = 60 };

static long nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

int main(void) {
    static unsigned char pixels[SIDE * SIDE * CHANNELS];
    for (unsigned i = 0; i < sizeof pixels; i++) pixels[i] = (unsigned char)(i / 700 + (i * 2654435761u >> 29));
    long least = 0;
    unsigned long digest = 0;
    for (int round = 0; round < ROUNDS; round++) {
        int length;
        long start = nanoseconds();
        unsigned char *png = stbi_write_png_to_mem(pixels, 0, SIDE, SIDE, CHANNELS, &length);
        long time = nanoseconds() - start;
        if (round == 0 || time < least) least = time;
        for (int i = 0; i < length; i++) digest = (digest ^ png[i]) * 0x100000001B3u;
        free(png);
    }
    printf("`stb_image_write`, a PNG\t%lx\t%ld\n", digest, least);
}
