// Loops whose state repeats, and near misses. Each takes a count and two seeds.
// A name that starts with `never` gets no search. One that starts with `near` need not reach 10^18.
#include <stdint.h>
#include <string.h>

typedef uint64_t u64;

u64 collatz_with_reset(u64 n, u64 a, u64 b) {
    u64 seed = a % 1000 + 1, x = seed, peak = 0, odd = b;
    while (n--) {
        odd += x & 1;
        x = x == 1 ? seed : x & 1 ? 3 * x + 1 : x / 2;
        if (x > peak) peak = x;
    }
    return x + 1000 * peak + odd;
}

u64 squares_of_digits(u64 n, u64 a, u64 b) {
    unsigned x = (unsigned)a;
    u64 digits = b;
    for (u64 i = 0; i < n; i++) {
        unsigned sum = 0;
        for (; x; x /= 10, digits++) sum += (x % 10) * (x % 10);
        x = sum;
    }
    return digits * 1000 + x;
}

u64 middle_square(u64 n, u64 a, u64 b) {
    u64 x = a % 100000000;
    for (u64 i = 0; i < n; i++) {
        x = x * x / 10000 % 100000000;
        b ^= x;
    }
    return x + b;
}

u64 quadratic_map(u64 n, u64 a, u64 b) {
    u64 m = b % 100000 + 2, x = a % m;
    for (; n; n--) x = (x * x + 1) % m;
    return x;
}

u64 pisano_zeros(u64 n, u64 a, u64 b) {
    unsigned x = a % 1000, y = b % 1000;
    u64 zeros = 0;
    for (u64 i = 0; i < n; i++) {
        unsigned next = (x + y) % 1000;
        x = y, y = next;
        if (x % 10 == 0) zeros++;
    }
    return zeros * 1000 + x;
}

u64 dice_to_a_goal(u64 n, u64 a, u64 b) {
    unsigned place = a % 10, die = b % 100;
    u64 score = 0, rolls = 0;
    while (score < n) {
        die = (die + 3) % 100, rolls += 3;
        place = (place + 3 * die + 6) % 10;
        score += place + 1;
    }
    return rolls * 31 + score;
}

u64 sundays(u64 n, u64 a, u64 b) {
    static const int lengths[12] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    u64 count = 0, first = a % 3000;
    int weekday = b % 7;
    for (u64 year = first; year < first + n; year++)
        for (int month = 0; month < 12; month++) {
            int is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
            count += weekday == 0;
            weekday = (weekday + lengths[month] + (month == 1 && is_leap)) % 7;
        }
    return count * 7 + weekday;
}

u64 rule_30(u64 n, u64 a, u64 b) {
    uint16_t cells = (uint16_t)a;
    while (n--) {
        cells = (uint16_t)((cells >> 1 | cells << 15) ^ (cells | cells << 1 | cells >> 15));
        b += cells & 1;
    }
    return b << 16 | cells;
}

u64 automaton_in_an_array(u64 n, u64 a, u64 b) {
    uint8_t now[14], next[14];
    u64 alive = b;
    for (int i = 0; i < 14; i++) now[i] = a >> i & 1;
    while (n--) {
        for (int i = 0; i < 14; i++) next[i] = 110 >> (now[(i + 13) % 14] * 4 + now[i] * 2 + now[(i + 1) % 14]) & 1;
        for (int i = 0; i < 14; i++) alive += now[i] = next[i];
    }
    return alive * 2 + now[3];
}

u64 permutation(u64 n, u64 a, u64 b) {
    int order[23], deck[23], spare[23];
    for (int i = 0; i < 23; i++) order[i] = (i * (a % 22 + 1) + b % 23) % 23, deck[i] = i;
    for (u64 round = 0; round < n; round++) {
        for (int i = 0; i < 23; i++) spare[i] = deck[order[i]];
        for (int i = 0; i < 23; i++) deck[i] = spare[i];
    }
    return deck[0] + 23 * deck[5] + 529 * deck[22];
}

u64 robot(u64 n, u64 a, u64 b) {
    int x = 0, y = 0, dx = 1, dy = 0, width = a % 9 + 2, height = b % 7 + 2;
    u64 turns = 0;
    for (u64 i = 0; i < n; i++) {
        if (x + dx < 0 || x + dx >= width || y + dy < 0 || y + dy >= height) {
            int old = dx;
            dx = -dy, dy = old, turns++;
        } else {
            x += dx, y += dy;
        }
    }
    return turns * 100 + x * 10 + y;
}

u64 follow_a_table(u64 n, u64 a, u64 b) {
    uint8_t next[64];
    for (int i = 0; i < 64; i++) next[i] = (a = a * 6364136223846793005u + b) >> 58;
    u64 at = 0, sum = 0;
    for (u64 i = 0; i < n; i++) sum += at = next[(at + i % 3) & 63];
    return sum;
}

u64 wide_bounce(u64 n, u64 a, u64 b) {
    int64_t width = a % 5000 + 300, x = b % 300, speed = 1;
    u64 hits = 0;
    while (n--) {
        x += speed;
        if (x >= width) speed = -1, hits++;
        if (x <= 0) speed = 1;
    }
    return hits * 10000 + x;
}

// The clock wraps early in the run, and its remainder skips there.
u64 near_wrapping_clock(u64 n, u64 a, u64 b) {
    uint32_t clock = -(uint32_t)(a % 50000), x = b % 11;
    u64 sum = 0;
    for (u64 i = 0; i < n; i++) sum += x = (x * x + clock++ % 7) % 11;
    return sum;
}

u64 near_change_of_sign(u64 n, u64 a, u64 b) {
    int64_t year = -(int64_t)(a % 50000), x = b % 11, sum = 0;
    for (u64 i = 0; i < n; i++) sum += x = (x * x + year++ % 7 + 7) % 11;
    return sum;
}

// The state that it remembers repeats, but a store goes past that.
static uint8_t outside[8], *volatile elsewhere = outside;
u64 near_stray_store(u64 n, u64 a, u64 b) {
    uint8_t inside[8] = {0}, *now = inside, *other = elsewhere;
    for (int i = 0; i < 8; i++) other[i] = (uint8_t)(b >> i);
    for (u64 i = 0; i < n; i++) {
        uint8_t *held = now;
        now[i % 3] = (uint8_t)((now[i % 3] * now[i % 3] * now[i % 3] + inside[(a + i) % 8]) % 251);
        now = other, other = held;
    }
    return outside[0] + 256u * outside[1] + 65536u * outside[2];
}

u64 near_long_orbit(u64 n, u64 a, u64 b) {
    unsigned x = a & 0xFFFFFF, sum = 0;
    for (u64 i = 0; i < n; i++) {
        x = (x + (x * x | 5)) & 0xFFFFFF;
        sum += x;
    }
    return sum + b;
}

u64 dance(u64 n, u64 a, u64 b) {
    char line[16], spun[16];
    for (int i = 0; i < 16; i++) line[i] = (char)('a' + i);
    while (n--) {
        for (unsigned i = 0; i < 16; i++) spun[(i + a) % 16] = line[i];
        for (int i = 0; i < 16; i++) line[i] = spun[i] == 'c' ? 'k' : spun[i] == 'k' ? 'c' : spun[i];
        char held = line[b % 16];
        line[b % 16] = line[5], line[5] = held;
    }
    u64 order = 0;
    for (int i = 0; i < 16; i++) order = order << 4 | (u64)(line[i] - 'a');
    return order;
}

u64 life_on_a_torus(u64 n, u64 a, u64 b) {
    uint8_t grid[6][6], next[6][6];
    for (int i = 0; i < 36; i++) grid[i / 6][i % 6] = (a * 0x9E3779B97F4A7C15u + b) >> i & 1;
    for (u64 generation = 0; generation < n; generation++) {
        for (int y = 0; y < 6; y++)
            for (int x = 0; x < 6; x++) {
                int around = -grid[y][x];
                for (int dy = 5; dy <= 7; dy++)
                    for (int dx = 5; dx <= 7; dx++) around += grid[(y + dy) % 6][(x + dx) % 6];
                next[y][x] = around == 3 || (around == 2 && grid[y][x]);
            }
        memcpy(grid, next, sizeof grid);
    }
    u64 cells = 0;
    for (int i = 0; i < 36; i++) cells = 2 * cells + grid[i / 6][i % 6];
    return cells;
}

u64 prison_cells(u64 n, u64 a, u64 b) {
    int cells[8], next[8] = {0};
    for (int i = 0; i < 8; i++) cells[i] = (a ^ b) >> i & 1;
    while (n--) {
        for (int i = 1; i < 7; i++) next[i] = cells[i - 1] == cells[i + 1];
        memcpy(cells, next, sizeof cells);
    }
    u64 row = 0;
    for (int i = 0; i < 8; i++) row = 2 * row + (u64)cells[i];
    return row;
}

static int towns[1000];
u64 teleporter(u64 n, u64 a, u64 b) {
    for (u64 i = 0; i < 1000; i++) towns[i] = (int)((i * i * (a % 97) + b) % 1000);
    int town = 0;
    for (u64 i = 0; i < n; i++) town = towns[town];
    return (u64)town;
}

u64 plus_its_digits(u64 n, u64 a, u64 b) {
    int x = (int)(a % 100000);
    while (n--) {
        int sum = 0;
        for (int rest = x; rest > 0; rest /= 10) sum += rest % 10;
        x = (x + sum) % 100000;
    }
    return (u64)x + b;
}

u64 tent_map(u64 n, u64 a, u64 b) {
    int64_t top = (int64_t)(b % 5000 + 10), x = (int64_t)(a % 10);
    for (u64 i = 0; i < n; i++) x = 2 * x < top ? 2 * x : 2 * (top - x);
    return (u64)x;
}

u64 logistic_map(u64 n, u64 a, u64 b) {
    u64 x = a & 0xFFFF, above = b;
    for (u64 i = 0; i < n; i++) {
        x = x * (65536 - x) * 39 / 10 >> 16;
        above += x > 32768;
    }
    return above + x;
}

u64 newtons_root(u64 n, u64 a, u64 b) {
    u64 square = (a >> 2) + 1, x = b % 1000 + 1;
    while (n--) x = (x + square / x) / 2;
    return x;
}

u64 billiards(u64 n, u64 a, u64 b) {
    int width = (int)(a % 90 + 5), height = (int)(b % 70 + 5), x = 1, y = 2, dx = 1, dy = 1;
    u64 bounces = 0;
    for (u64 i = 0; i < n; i++) {
        x += dx, y += dy;
        if (x == 0 || x == width) dx = -dx, bounces++;
        if (y == 0 || y == height) dy = -dy, bounces++;
    }
    return bounces * 10000 + (u64)(100 * x + y);
}

u64 friday_the_13th(u64 n, u64 a, u64 b) {
    static const int lengths[13] = {0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    int64_t year = (int64_t)(1900 + a % 200), unlucky = 0;
    int month = 1, day = 1, weekday = (int)(b % 7);
    while (n--) {
        unlucky += day == 13 && weekday == 5;
        weekday = (weekday + 1) % 7;
        int is_leap = (year % 4 == 0 && year % 100 != 0) || year % 400 == 0;
        if (++day > lengths[month] + (month == 2 && is_leap)) {
            day = 1;
            if (++month == 13) month = 1, year++;
        }
    }
    return (u64)(unlucky * 1000 + year + 40 * month + day);
}

// The fields are not known to be apart, so they stay in memory.
static unsigned fields[2], *volatile first_field = fields, *volatile second_field = fields + 1;
u64 behind_pointers(u64 n, u64 a, u64 b) {
    unsigned *x = first_field, *y = second_field;
    *x = a % 101, *y = b % 101;
    while (n--) *x = (*x * *y + 1) % 101, *y = (*y + *x) % 101;
    return *x * 101 + *y;
}

// It may end at any time.
u64 never_early_exit(u64 n, u64 a, u64 b) {
    u64 x = a % 1009, i = 0;
    for (; i < n && x != b % 1009; i++) x = (x * x + 1) % 1009;
    return i;
}

u64 never_saturation(u64 n, u64 a, u64 b) {
    int64_t level = 0, top = (int64_t)(a % 5000);
    while (n--) {
        if (++level > top) level = top;
        b += (u64)level;
    }
    return b;
}

u64 never_factorial(u64 n, u64 a, u64 b) {
    for (u64 i = 1; i <= n; i++) a = a * i % (b | 1);
    return a;
}

u64 never_bit_reversal(u64 n, u64 a, u64 b) {
    while (n--) b = (b | (a & 1)) << 1, a >>= 1;
    return b;
}

u64 never_hash(u64 n, u64 a, u64 b) {
    while (n--) a = (a ^ a >> 31) * 0x9E3779B97F4A7C15u + b;
    return a;
}

u64 never_carry(u64 n, u64 a, u64 b) {
    while (n--) a = (a << 13 | a >> 51) + (b ^= a);
    return a;
}
