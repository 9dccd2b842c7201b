/* The kernels as people write them in C. `KERNEL` gives each the interface of its while version. */

#include <stdbool.h>
#include <stdint.h>

#define KERNEL(name, ...) int32_t kernel_##name(__VA_ARGS__)
#define GIVE(value) return *out = (int64_t)(value), 0

KERNEL(adler_zeros, int64_t byte, int64_t n, int64_t *out) {
    uint32_t a = 1, b = 0;
    for (int64_t i = 0; i < n; i++) {
        a = (a + (uint8_t)byte) % 65521;
        b = (b + a) % 65521;
    }
    GIVE(b << 16 | a);
}

KERNEL(bresenham, int64_t dx, int64_t dy, int64_t n, int64_t *out) {
    int64_t y = 0, error = 0;
    for (int64_t x = 0; x < n; x++) {
        error += dy;
        if (2 * error >= dx) y++, error -= dx;
    }
    GIVE(y);
}

static bool is_leap(int64_t year) { return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0); }

KERNEL(calendar, int64_t days, int64_t *out, int64_t *day) {
    int64_t year = 1970;
    for (;; year++) {
        int length = is_leap(year) ? 366 : 365;
        if (days < length) break;
        days -= length;
    }
    *day = days;
    GIVE(year);
}

KERNEL(collatz, int64_t n, int64_t *out) {
    int steps = 0;
    for (; n > 1; steps++) n = n % 2 == 0 ? n / 2 : 3 * n + 1;
    GIVE(steps);
}

KERNEL(crc_zeros, int64_t seed, int64_t n, int64_t *out) {
    uint32_t crc = (uint32_t)seed;
    while (n-- > 0) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
    GIVE(crc);
}

KERNEL(digit_sum, int64_t n, int64_t *out) {
    int64_t sum = 0;
    for (; n > 0; n /= 10) sum += n % 10;
    GIVE(sum);
}

KERNEL(elimination, int64_t n, int64_t *out) {
    int64_t operations = 0;
    for (int64_t pivot = 0; pivot < n; pivot++) {
        for (int64_t row = pivot + 1; row < n; row++) {
            operations++;
            for (int64_t column = pivot; column < n; column++) operations += 2;
        }
    }
    GIVE(operations);
}

KERNEL(even_fibonacci, int64_t n, int64_t *out) {
    uint64_t a = 0, b = 1, sum = 0;
    for (int64_t i = 0; i < n; i++) {
        if (a % 2 == 0) sum += a;
        uint64_t next = a + b;
        a = b;
        b = next;
    }
    GIVE(sum);
}

KERNEL(fib, int64_t n, int64_t *out) {
    uint64_t previous = 1, current = 1;
    for (int64_t i = 2; i < n; i++) {
        uint64_t next = previous + current;
        previous = current;
        current = next;
    }
    GIVE(current);
}

KERNEL(fib_mod, int64_t n, int64_t *out) {
    int a = 0, b = 1;
    while (n-- > 0) {
        int next = (a + b) % 1000000007;
        a = b;
        b = next;
    }
    GIVE(a);
}

KERNEL(gcd, int64_t a, int64_t b, int64_t *out) {
    while (b) {
        int64_t rest = a % b;
        a = b;
        b = rest;
    }
    GIVE(a);
}

KERNEL(gcd_subtract, int64_t a, int64_t b, int64_t *out) {
    while (a != b) {
        if (a > b) a -= b;
        else b -= a;
    }
    GIVE(a);
}

KERNEL(geometric, int64_t z, int64_t n, int64_t *out) {
    uint64_t sum = 0, term = 1;
    for (int64_t i = 0; i != n; i++, term *= (uint64_t)z) sum += term;
    GIVE(sum);
}

KERNEL(hash_until, int64_t seed, int64_t *out) {
    uint64_t tries = 0;
    for (uint64_t x = (uint64_t)seed; x & 255; tries++) {
        x = (x ^ x >> 31) * 6364136223846793005 + tries;
        x ^= x >> 29;
    }
    GIVE(tries);
}

KERNEL(isqrt, int64_t n, int64_t *out) {
    int64_t root = 0;
    for (int64_t square = 1, odd = 1; square <= n; square += odd) {
        root++;
        odd += 2;
    }
    GIVE(root);
}

KERNEL(lcg, int64_t seed, int64_t increment, int64_t n, int64_t *out) {
    uint64_t state = (uint64_t)seed;
    for (int64_t i = 0; i < n; i++) state = state * 6364136223846793005u + (uint64_t)increment;
    GIVE(state);
}

KERNEL(loan, int64_t debt, int64_t payment, int64_t grace, int64_t *out, int64_t *fees) {
    int64_t months = 0, paid = 0;
    for (; debt > 0; months++) {
        debt -= months < grace ? payment / 2 : payment;
        paid += 3;
    }
    *fees = paid;
    GIVE(months);
}

KERNEL(mandelbrot, int64_t cr, int64_t ci, int64_t *out) {
    int i = 0;
    for (int64_t x = 0, y = 0; i < 256 && x * x + y * y <= INT64_C(4) << 48; i++) {
        int64_t next = ((x * x - y * y) >> 24) + cr;
        y = (x * y >> 23) + ci;
        x = next;
    }
    GIVE(i);
}

KERNEL(minstd, int64_t seed, int64_t n, int64_t *out) {
    uint32_t x = (uint32_t)seed;
    for (int64_t i = 0; i < n; i++) x = (uint32_t)((uint64_t)x * 48271 % 2147483647);
    GIVE(x);
}

KERNEL(multiples, int64_t n, int64_t *out) {
    int64_t sum = 0;
    for (int i = 0; i < (int)n; i++) {
        if (i % 3 == 0 || i % 5 == 0) sum += i;
    }
    GIVE(sum);
}

KERNEL(pow_mod, int64_t base, int64_t m, int64_t n, int64_t *out) {
    int64_t result = 1;
    while (n-- > 0) result = result * base % m;
    GIVE(result);
}

KERNEL(projectile, int64_t speed, int64_t gravity, int64_t *out, int64_t *distance) {
    int64_t height = 1, ticks = 0;
    do {
        height += speed;
        speed -= gravity;
        ticks++;
    } while (height > 0);
    *distance = 7 * ticks;
    GIVE(ticks);
}

KERNEL(ramp, int64_t limit, int64_t n, int64_t *out) {
    int64_t speed = 0, position = 0;
    for (int64_t t = 0; t < n; t++) {
        if (speed < limit) speed++;
        position += speed;
    }
    GIVE(position);
}

KERNEL(ring_buffer, int64_t record, int64_t size, int64_t n, int64_t *out) {
    int64_t position = 0;
    for (int64_t i = 0; i < n; i++) {
        position += record;
        if (position >= size) position -= size;
    }
    GIVE(position);
}

KERNEL(rolling_hash, int64_t base, int64_t n, int64_t *out) {
    int64_t hash = 0;
    for (int64_t i = 0; i < n; i++) hash = (hash * base + i) % 998244353;
    GIVE(hash);
}

KERNEL(rounds, int64_t inner, int64_t n, int64_t *out) {
    uint64_t x = 1, total = 0;
    for (int64_t i = 0; i < n; i++) {
        for (int64_t j = 0; j < inner; j++) x = 5 * x + 3;
        total += x;
    }
    GIVE(total);
}

KERNEL(scrambler, int64_t seed, int64_t n, int64_t *out) {
    uint16_t bits = (uint16_t)seed;
    while (n-- > 0) bits = (uint16_t)(bits >> 1 | ((bits ^ bits >> 1) & 1) << 14);
    GIVE(bits);
}

KERNEL(slow_divide, int64_t a, int64_t b, int64_t *out, int64_t *remainder) {
    int64_t quotient = 0;
    for (; a >= b; a -= b) quotient++;
    *remainder = a;
    GIVE(quotient);
}

KERNEL(sum_cubes, int64_t n, int64_t *out) {
    uint64_t sum = 0;
    for (uint64_t i = 1; i <= (uint64_t)n; i++) sum += i * i * i;
    GIVE(sum);
}

KERNEL(tariff, int64_t units, int64_t age, int64_t member, int64_t *out) {
    int64_t price = 0;
    if (units > 100) price += 5 * (units - 100);
    if (units > 500) price += 3 * (units - 500);
    if (units > 1000) price += 2 * (units - 1000);
    if (units > 2000) price -= 4 * (units - 2000);
    if (units <= 100 && !member) price += 50;
    if (age < 18 || age >= 65) price -= units > 500 ? 200 : 20;
    if (member && age >= 65 && units > 1000) price -= 300;
    if (member && units > 2000) price -= units;
    GIVE(price < 0 ? 0 : price);
}

KERNEL(toggle, int64_t n, int64_t *out, int64_t *out_y) {
    enum { ADD, SCALE, SUBTRACT } state = ADD;
    uint64_t x = 1, y = 0;
    while (n-- > 0) {
        switch (state) {
        case ADD: x += y + 1, state = SCALE; break;
        case SCALE: y = 3 * y + x, state = SUBTRACT; break;
        case SUBTRACT: x -= 2 * y, state = ADD; break;
        }
    }
    *out_y = (int64_t)y;
    GIVE(x);
}

KERNEL(token_bucket, int64_t rate, int64_t capacity, int64_t n, int64_t *out, int64_t *out_area) {
    int64_t tokens = 0, area = 0;
    for (; n; n--) {
        tokens += rate;
        if (tokens > capacity) tokens = capacity;
        area += tokens;
    }
    *out_area = area;
    GIVE(tokens);
}

KERNEL(triangle, int64_t n, int64_t *out) {
    int64_t sum = 0;
    for (int64_t i = 0; i < n; i++) {
        for (int64_t j = 0; j < i; j++) sum += i * j + 1;
    }
    GIVE(sum);
}

KERNEL(tribonacci, int64_t n, int64_t *out) {
    uint64_t terms[3] = {0, 0, 1};
    for (int64_t i = 0; i < n; i++) {
        uint64_t next = terms[0] + terms[1] + terms[2];
        terms[0] = terms[1];
        terms[1] = terms[2];
        terms[2] = next;
    }
    GIVE(terms[0]);
}

KERNEL(workdays, int64_t first, int64_t n, int64_t *out) {
    int day = (int)first, working = 0;
    for (int64_t i = 0; i < n; i++) {
        if (day < 5) working++;
        if (++day == 7) day = 0;
    }
    GIVE(working);
}

KERNEL(xorshift, int64_t seed, int64_t n, int64_t *out) {
    uint64_t x = (uint64_t)seed;
    while (n-- > 0) {
        x ^= x << 13;
        x ^= x >> 7;
        x ^= x << 17;
    }
    GIVE(x);
}
