/* A workload for zlib: compresses, expands, and combines checksums. */

#include <stdio.h>
#include <string.h>
#include <zlib.h>

enum { SIZE = 1 << 22 };
static unsigned char text[SIZE], packed[SIZE + SIZE / 8], unpacked[SIZE];

int main(void) {
    for (unsigned long i = 0; i < SIZE; i++) text[i] = (unsigned char)('a' + i * i / 977 % 23);
    for (int level = 0; level <= 9; level++) {
        uLongf packed_size = sizeof packed, size = SIZE;
        if (compress2(packed, &packed_size, text, SIZE, level) || uncompress(unpacked, &size, packed, packed_size))
            return 1;
        uLong crc = crc32(0, packed, (uInt)packed_size), adler = adler32(1, packed, (uInt)packed_size);
        printf("%lx %lx %d\n", crc32_combine(crc, 1, SIZE), adler32_combine(adler, 1, SIZE),
               memcmp(text, unpacked, SIZE));
    }
    return 0;
}
