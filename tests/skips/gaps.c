// Scalar loops that each just miss the plainest form of a family. Prints their results for runs of many lengths.
// With an argument, only runs them for very long.

#include <stdint.h>
#include <stdio.h>

#define SEED __attribute__((unused)) uint64_t
#define LOOP(name) __attribute__((noinline)) static uint64_t name(uint64_t n, SEED a, SEED b)

LOOP(clock_with_continue) {
    uint64_t seconds = a % 60, minutes = b % 60, hours = 0;
    while (n--) {
        if (++seconds < 60) continue;
        seconds = 0;
        if (++minutes < 60) continue;
        minutes = 0, hours++;
    }
    return hours * 10000 + minutes * 100 + seconds;
}

// The outer loop reads its own `start` after the inner one has moved a copy on, so the two are not one loop.
LOOP(laps) {
    uint64_t start = a % 8, total = b;
    for (;;) {
        uint64_t place = start;
        do {
            if (!n--) return total + place;
        } while (++place != 1000);
        total += start, start = 3, n &= 0xFFFF;
    }
}

LOOP(put_right) {
    int64_t p = (int64_t)(a % 10007);
    while (n--) {
        p = (-31 * p - 4321) % 10007;
        if (p < 0) p += 10007;
    }
    return (uint64_t)p;
}

LOOP(put_right_in_32_bits) {
    int p = a % 997, q = b % 997;
    while (n--) {
        int r = (5 * p - 7 * q) % 997;
        q = p, p = r < 0 ? r + 997 : r;
    }
    return (uint64_t)p;
}

LOOP(put_right_by_a_mask) {
    int64_t p = a % 1000003;
    while (n--) {
        p = (12 - 777 * p) % 1000003;
        p += p >> 63 & 1000003;
    }
    return (uint64_t)p;
}

LOOP(put_right_by_a_remainder) {
    int64_t p = a % 1000000007;
    while (n--) p = ((-3 * p - 1) % 1000000007 + 1000000007) % 1000000007;
    return (uint64_t)p;
}

LOOP(put_right_at_run_time) {
    int64_t m = (int64_t)(b % 100000 + 2), p = (int64_t)(a % (uint64_t)m), factor = (int8_t)b;
    while (n--) {
        p = (factor * p - 9) % m;
        if (p < 0) p += m;
    }
    return (uint64_t)p;
}

LOOP(two_remainders) {
    uint64_t p = a % 10007;
    while (n--) p = (p + 77) % 10007 * 19 % 10007;
    return p;
}

LOOP(two_narrow_remainders) {
    uint32_t p = a % 251;
    while (n--) p = ((p + 200) % 251 * 33 + 5) % 251;
    return p;
}

LOOP(subtraction_and_remainder) {
    uint64_t m = b % 1000000 + 100, p = a % m, factor = b % 1000;
    while (n--) {
        p += 77;
        if (p >= m) p -= m;
        p = p * factor % m;
    }
    return p;
}

LOOP(remainders_of_two_widths) {
    uint64_t m = b % 1000003 + 2, p = a % m;
    while (n--) p = (p * 7 % m + a % 1000) % m;
    return p;
}

LOOP(shuffled_card) {
    int64_t p = (int64_t)(a % 10007);
    while (n--) {
        p = 10006 - p;
        p = (p - 3000 + 10007) % 10007;
        p = p * 65 % 10007;
        p = (p + 41) % 10007;
        p = p * 7 % 10007;
    }
    return (uint64_t)p;
}

LOOP(exit_on_16_bits) {
    uint16_t k = (uint16_t)b;
    for (uint64_t i = 0; i < n; i++) {
        k += 6;
        if (k == 1001) break;
        a = a * 3 + 1;
    }
    return a + k;
}

LOOP(exit_on_a_signed_byte) {
    int8_t k = (int8_t)a;
    for (uint64_t i = 0; i < n && k != (int)(b % 400) - 200; i++) k -= 12, a += i;
    return a + (uint64_t)k;
}

LOOP(exit_on_a_mask) {
    uint32_t k = b & 4095, stride = a % 64;
    while (n--) {
        k = (k + stride) & 4095;
        if (k == 77) break;
        a = a * 5 + 3;
    }
    return a + k;
}

LOOP(exit_on_32_bits) {
    uint32_t k = (uint32_t)a;
    for (uint64_t i = 0; i < n && k != b; i++) k += 10, a += 3;
    return a;
}

LOOP(exit_where_counters_meet) {
    uint16_t k = (uint16_t)b, j = (uint16_t)a;
    for (uint64_t i = 0; i < n; i++) {
        k += 6, j += 10;
        if (k == j) break;
        a = a * 5 + 1;
    }
    return a;
}

LOOP(xor_of_a_range) {
    for (uint64_t i = 1; i <= n; i++) a ^= i;
    return a;
}

LOOP(xor_downwards) {
    uint32_t x = 0;
    while (n--) x ^= a - 8 * n, x ^= b, b -= 2;
    return x;
}

LOOP(xor_of_gray_codes) {
    for (uint64_t i = b; i != b + n; i++) a ^= ~(i ^ i >> 1) ^ b;
    return a;
}

LOOP(xor_of_a_narrow_counter) {
    for (int16_t k = (int16_t)b; n--; k += 7) a ^= (uint64_t)k;
    return a;
}

LOOP(xor_of_a_progression) {
    uint64_t x = 0;
    for (uint64_t i = 0; i < n; i++) x ^= a + i * b;
    return x;
}

LOOP(last_power_of_two) {
    for (int64_t size = (int64_t)n; size >= (int64_t)(a & 15); size--)
        for (b = 1; (int64_t)b < size;) b *= 2;
    return b;
}

LOOP(last_power_of_ten) {
    for (uint64_t i = 0; i < n; i++)
        for (b = 1; b <= i;) b *= 10;
    return b;
}

LOOP(last_capacity) {
    for (uint64_t i = 0; i < n; i++)
        for (b = 2 + a % 16; b < i;) b += b / 2;
    return b;
}

LOOP(last_narrow_power) {
    uint32_t power = (uint32_t)b;
    for (uint64_t i = 0; i < n; i++) {
        for (power = 1; power < (a & 0xffff);) power <<= 1;
        power += (uint32_t)i;
    }
    return power;
}

LOOP(last_digit_sum) {
    for (uint64_t i = 0; i < n; i++) {
        a = a * 3 + 1, b = 0;
        for (int64_t rest = (int64_t)a; rest != 0; rest /= 10) b += (uint64_t)(rest % 10);
    }
    return b;
}

LOOP(last_hash) {
    for (uint64_t i = 0; i < n; i++) {
        b = i;
        for (uint64_t round = 0; round < a % 50; round++) b = b * b + round;
    }
    return b;
}

LOOP(last_divisor) {
    for (uint64_t i = 1; i <= n; i++) {
        b = a;
        for (uint64_t other = i, rest; other != 0; b = other, other = rest) rest = b % other;
    }
    return b;
}

int main(int argc, char **argv) {
    (void)argv;
    uint64_t (*const loops[])(uint64_t, uint64_t, uint64_t) = {clock_with_continue,
                                                               laps,
                                                               put_right,
                                                               put_right_in_32_bits,
                                                               put_right_by_a_mask,
                                                               put_right_by_a_remainder,
                                                               put_right_at_run_time,
                                                               two_remainders,
                                                               two_narrow_remainders,
                                                               subtraction_and_remainder,
                                                               remainders_of_two_widths,
                                                               shuffled_card,
                                                               exit_on_16_bits,
                                                               exit_on_a_signed_byte,
                                                               exit_on_a_mask,
                                                               exit_on_32_bits,
                                                               exit_where_counters_meet,
                                                               xor_of_a_range,
                                                               xor_downwards,
                                                               xor_of_gray_codes,
                                                               xor_of_a_narrow_counter,
                                                               xor_of_a_progression,
                                                               last_power_of_two,
                                                               last_power_of_ten,
                                                               last_capacity,
                                                               last_narrow_power,
                                                               last_digit_sum,
                                                               last_hash,
                                                               last_divisor};
    for (size_t which = 0; which < sizeof loops / sizeof *loops; which++) {
        uint64_t seed = 1, sum = 0;
        for (uint64_t n = 0; n < 30000; n += n / 8 + 1) {
            seed = seed * 6364136223846793005 + 1442695040888963407;
            uint64_t length = argc == 1 ? n : 1000000000000000000 + n;
            sum = sum * 31 + loops[which](length, seed >> (seed >> 58), (seed ^ seed >> 31) >> (n % 4 * 17));
        }
        printf("%zu %llx\n", which, (unsigned long long)sum);
    }
}
