// Generators with a carry whose state is in variables. Each keeps it in `s`, with the carry last.
// Above each stand the arguments for `compare.c`.
#include <stdint.h>

typedef uint32_t u32;
typedef uint64_t u64;
typedef unsigned __int128 u128;

// jumps: halves 8 1 0xffffffff 4294957664
void halves(u64 n, u64 *s) {
    u32 x = s[0], c = s[1];
    while (n--) {
        u64 t = (u64)x * 4294957665u + c;
        x = t, c = t >> 32;
    }
    s[0] = x, s[1] = c;
}

// jumps: packed 8 0 0 2422800383
void packed(u64 n, u64 *s) {
    u32 z = s[0];
    while (n--) z = 36969 * (z & 65535) + (z >> 16);
    s[0] = z;
}

// jumps: mwc64x 8 0 0 18446383549859758079
void mwc64x(u64 n, u64 *s) {
    u64 state = s[0];
    for (u64 i = 0; i < n; i++) {
        u32 c = state >> 32, x = state & 0xffffffff;
        state = x * (u64)4294883355u + c;
    }
    s[0] = state;
}

// jumps: high_and_low 8 1 0xffffffff 4294883354
void high_and_low(u64 n, u64 *s) {
    u32 x = s[0], c = s[1];
    while (n--) {
        u32 high = (u64)x * 4294883355u >> 32;
        x = x * 4294883355u + c;
        c = high + (x < c);
    }
    s[0] = x, s[1] = c;
}

// jumps: mwc128 8 1 0xffffffffffffffff 0xffebb71d94fcdaf8
void mwc128(u64 n, u64 *s) {
    u64 x = s[0], c = s[1];
    while (n--) {
        u128 t = 0xffebb71d94fcdaf9 * (u128)x + c;
        x = t, c = t >> 64;
    }
    s[0] = x, s[1] = c;
}

// jumps: mwc256 8 3 0xffffffffffffffff 0xfff62cf2ccc0cdae
void mwc256(u64 n, u64 *s) {
    u64 x = s[0], y = s[1], z = s[2], c = s[3];
    while (n--) {
        u128 t = 0xfff62cf2ccc0cdaf * (u128)x + c;
        x = y, y = z, z = t, c = t >> 64;
    }
    s[0] = x, s[1] = y, s[2] = z, s[3] = c;
}

// jumps: mother 8 4 0xffffffff 2111119493
void mother(u64 n, u64 *s) {
    u32 a = s[0], b = s[1], c = s[2], d = s[3], carry = s[4];
    while (n--) {
        u64 sum = 2111111111ull * a + 1492ull * b + 1776ull * c + 5115ull * d + carry;
        a = b, b = c, c = d, d = sum, carry = sum >> 32;
    }
    s[0] = a, s[1] = b, s[2] = c, s[3] = d, s[4] = carry;
}

// jumps: complementary 8 2 0xffffffff 987654977
void complementary(u64 n, u64 *s) {
    u32 x = s[0], y = s[1], c = s[2];
    while (n--) {
        u64 t = 987654978ull * x + c;
        x = y, y = ~(u32)t, c = t >> 32;
    }
    s[0] = x, s[1] = y, s[2] = c;
}

// jumps: decimal 8 1 999 671
void decimal(u64 n, u64 *s) {
    u32 x = s[0], c = s[1];
    while (n--) {
        u32 t = 672 * x + c;
        x = t % 1000, c = t / 1000;
    }
    s[0] = x, s[1] = c;
}

// jumps: borrow 8 3 0xffffffff 1
void borrow(u64 n, u64 *s) {
    u32 x = s[0], y = s[1], z = s[2], c = s[3];
    while (n--) {
        u32 t = y - x - c;
        c = (u64)y < (u64)x + c;
        x = y, y = z, z = t;
    }
    s[0] = x, s[1] = y, s[2] = z, s[3] = c;
}

// jumps: add_decimal 8 2 999999999 1
void add_decimal(u64 n, u64 *s) {
    u32 x = s[0], y = s[1], c = s[2];
    while (n--) {
        u32 t = x + y + c;
        if (t >= 1000000000) t -= 1000000000, c = 1;
        else c = 0;
        x = y, y = t;
    }
    s[0] = x, s[1] = y, s[2] = c;
}

// jumps: kiss99 8 4 0xffffffff 1179647999
void kiss99(u64 n, u64 *s) {
    u32 jsr = s[0], jcong = s[1], last = s[2], z = s[3], w = s[4];
    while (n--) {
        z = 36969 * (z & 65535) + (z >> 16);
        w = 18000 * (w & 65535) + (w >> 16);
        jsr ^= jsr << 17, jsr ^= jsr >> 13, jsr ^= jsr << 5;
        jcong = 69069 * jcong + 1234567;
        last = (((z << 16) + w) ^ jcong) + jsr;
    }
    s[0] = jsr, s[1] = jcong, s[2] = last, s[3] = z, s[4] = w;
}

// A near miss: `t` wraps where `c` is 2^58 and `x` ends in six ones.
// stays: kiss64 8 3 0xffffffffffffffff 288230376151711744
void kiss64(u64 n, u64 *s) {
    u64 x = s[0], y = s[1], z = s[2], c = s[3];
    while (n--) {
        u64 t = (x << 58) + c;
        c = x >> 6, x += t, c += x < t;
        y ^= y << 13, y ^= y >> 17, y ^= y << 43;
        z = 6906969069 * z + 1234567;
    }
    s[0] = x, s[1] = y, s[2] = z, s[3] = c;
}

// jumps: jkiss 8 3 0xffffffff 4294584392
void jkiss(u64 n, u64 *s) {
    u32 x = s[0], y = s[1], z = s[2], c = s[3];
    while (n--) {
        x = 314527869 * x + 1234567;
        y ^= y << 5, y ^= y >> 7, y ^= y << 22;
        u64 t = 4294584393ull * z + c;
        c = t >> 32, z = t;
    }
    s[0] = x, s[1] = y, s[2] = z, s[3] = c;
}

// jumps: jkiss32 8 4 0x7fffffff 1
void jkiss32(u64 n, u64 *s) {
    u32 x = s[0], y = s[1], z = s[2], w = s[3], c = s[4];
    while (n--) {
        y ^= y << 5, y ^= y >> 7, y ^= y << 22;
        int t = z + w + c;
        z = w, c = t < 0, w = t & 2147483647;
        x += 1411392427;
    }
    s[0] = x, s[1] = y, s[2] = z, s[3] = w, s[4] = c;
}

// jumps: kiss64_wide 8 3 0xffffffffffffffff 288230376151711744
void kiss64_wide(u64 n, u64 *s) {
    u64 x = s[0], y = s[1], z = s[2], c = s[3];
    while (n--) {
        u128 t = ((u128)x << 58) + x + c;
        x = t, c = t >> 64;
        y ^= y << 13, y ^= y >> 17, y ^= y << 43;
        z = 6906969069 * z + 1234567;
    }
    s[0] = x, s[1] = y, s[2] = z, s[3] = c;
}

// jumps: signed_sum 8 2 0xffffffff 77777
void signed_sum(u64 n, u64 *s) {
    u32 x = s[0], y = s[1];
    int64_t sum = -(int64_t)s[2];
    while (n--) {
        sum = (sum >> 32) + x - 77777ll * y;
        y = x, x = sum;
    }
    s[0] = x, s[1] = y, s[2] = -sum;
}

// jumps: odd_base 8 2 0xfffffffe 18781
void odd_base(u64 n, u64 *s) {
    u32 x = s[0], y = s[1], c = s[2];
    while (n--) {
        u64 t = 18782ull * x + c;
        x = y, y = 0xfffffffe - t % 0xffffffff, c = t / 0xffffffff;
    }
    s[0] = x, s[1] = y, s[2] = c;
}
