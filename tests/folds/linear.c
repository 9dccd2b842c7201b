/* Sums and polynomial hashes, as people write them. */

#include "cases.h"

// # adler_subtract (bytes, 1) folds
// Adler's checksum, reduced by subtraction.
KERNEL(adler_subtract) {
    const uint8_t *data = in;
    uint32_t a = seed % 65521, b = 0;
    for (size_t i = 0; i < bytes; i++) {
        a += data[i];
        if (a >= 65521) a -= 65521;
        b += a;
        if (b >= 65521) b -= 65521;
    }
    return b << 16 | a;
}

// # adler_unrolled (bytes, 1) folds
// Adler's checksum in blocks, unrolled by 16 in long variables.
#define ONE(i) a += data[i], b += a
#define FOUR(i) ONE(i), ONE(i + 1), ONE(i + 2), ONE(i + 3)
#define SIXTEEN FOUR(0), FOUR(4), FOUR(8), FOUR(12)

KERNEL(adler_unrolled) {
    const uint8_t *data = in;
    unsigned long a = seed % 65521, b = 0;
    while (bytes >= 5552) {
        bytes -= 5552;
        unsigned n = 5552 / 16;
        do {
            SIXTEEN;
            data += 16;
        } while (--n);
        a %= 65521, b %= 65521;
    }
    for (; bytes >= 16; bytes -= 16, data += 16) {
        SIXTEEN;
    }
    while (bytes--) a += *data++, b += a;
    return b % 65521 << 16 | a % 65521;
}
#undef ONE
#undef FOUR
#undef SIXTEEN

// # byte_sum (bytes, 1) folds
// A sum of bytes in a wider variable.
KERNEL(byte_sum) {
    const uint8_t *data = in;
    for (size_t i = 0; i < bytes; i++) seed += data[i];
    return seed;
}

// # carry16 (bytes, 2) folds
// The Internet checksum in a variable of 16 bits, two words at a time.
KERNEL(carry16) {
    const uint16_t *words = in;
    uint16_t sum = seed;
    for (size_t n = bytes / 4; n; n--, words += 2) {
        sum += words[0];
        sum += sum < words[0];
        sum += words[1];
        sum += sum < words[1];
    }
    return sum;
}

// # carry32 (bytes, 4) folds
// A sum of 32-bit words that adds each carry back.
KERNEL(carry32) {
    const uint32_t *words = in;
    uint32_t sum = seed;
    for (size_t i = 0; i < bytes / 4; i++) {
        sum += words[i];
        if (sum < words[i]) sum++;
    }
    return sum;
}

// # carry64 (bytes, 8) folds
// A sum of 64-bit words that adds each carry back.
KERNEL(carry64) {
    const uint64_t *words = in;
    uint64_t sum = seed;
    for (size_t i = 0; i < bytes / 8; i++) {
        sum += words[i];
        if (sum < words[i]) sum++;
    }
    return sum;
}

// # carry_masked (bytes, 2) folds
// The Internet checksum of swapped words, which tests for the carry bit.
KERNEL(carry_masked) {
    const uint16_t *words = in;
    uint32_t sum = 0;
    for (size_t i = 0; i < bytes / 2; i++) {
        sum += __builtin_bswap16(words[i]);
        if (sum & 0xFFFF0000) sum = (sum & 0xFFFF) + 1;
    }
    return sum;
}

// # carry_unreduced (bytes, 2) folds
// The Internet checksum, continued from any partial sum.
KERNEL(carry_unreduced) {
    const uint16_t *words = in;
    uint32_t sum = seed;
    for (size_t i = 0; i < bytes / 2; i++) {
        sum += words[i];
        sum = (sum >> 16) + (sum & 0xFFFF);
    }
    return sum;
}

// # carry_unrolled (bytes, 4) folds
// A sum with end-around carries, four words at a time.
KERNEL(carry_unrolled) {
    const uint32_t *words = in;
    uint64_t sum = (uint32_t)seed;
    for (size_t n = bytes / 16; n; n--, words += 4) {
        sum += words[0];
        sum = (sum & 0xFFFFFFFF) + (sum >> 32);
        sum += words[1];
        sum = (sum & 0xFFFFFFFF) + (sum >> 32);
        sum += words[2];
        sum = (sum & 0xFFFFFFFF) + (sum >> 32);
        sum += words[3];
        sum = (sum & 0xFFFFFFFF) + (sum >> 32);
    }
    return sum;
}

// # carry_wide_words (bytes, 2) folds
// Two words at a time, with the carries folded twice.
KERNEL(carry_wide_words) {
    const uint16_t *words = in;
    uint32_t sum = 0;
    for (size_t n = bytes / 4; n; n--, words += 2) {
        sum += words[0] + words[1];
        sum = (sum & 0xFFFF) + (sum >> 16);
        sum = (sum & 0xFFFF) + (sum >> 16);
    }
    return sum;
}

// # case_folded (bytes, 1) folds
// A hash that ignores the case of letters.
KERNEL(case_folded) {
    const uint8_t *data = in;
    uint32_t hash = seed;
    for (size_t i = 0; i < bytes; i++) {
        if (data[i] >= 'A' && data[i] <= 'Z') hash = hash * 31 + data[i] + 32;
        else hash = hash * 31 + data[i];
    }
    return hash;
}

// # coupled_swapped (bytes, 4) folds
// Two sums that feed each other, over big-endian words.
KERNEL(coupled_swapped) {
    const uint32_t *words = in;
    uint32_t s1 = seed, s2 = seed >> 32;
    for (size_t i = 0; i < bytes / 8; i++) {
        s1 += __builtin_bswap32(words[2 * i]) + s2;
        s2 += __builtin_bswap32(words[2 * i + 1]) + s1;
    }
    return (uint64_t)s2 << 32 | s1;
}

// # djb2 (text, 1) folds
// Bernstein's hash of a string of plain chars.
KERNEL(djb2) {
    const char *text = in;
    unsigned hash = 5381;
    int c;
    while ((c = *text++)) hash = ((hash << 5) + hash) + c;
    return hash;
}

// # double_hash (bytes, 1) folds
// Two hashes with different moduli.
KERNEL(double_hash) {
    const uint8_t *data = in;
    uint64_t a = 0, b = 0;
    for (size_t i = 0; i < bytes; i++) {
        a = (a * 131 + data[i]) % 1000000007;
        b = (b * 137 + data[i]) % 998244353;
    }
    return a << 32 | b;
}

// # fletcher16 (bytes, 1) folds
// Fletcher's checksum in 16-bit variables, reduced after each byte.
KERNEL(fletcher16) {
    const uint8_t *data = in;
    uint16_t low = 0, high = 0;
    for (size_t i = 0; i < bytes; i++) {
        low = (low + data[i]) % 255;
        high = (high + low) % 255;
    }
    return high << 8 | low;
}

// # fletcher32 (bytes, 2) folds
// Fletcher's checksum of 16-bit words.
KERNEL(fletcher32) {
    const uint16_t *words = in;
    uint32_t low = seed % 65535, high = 0;
    for (size_t i = 0; i < bytes / 2; i++) {
        low = (low + words[i]) % 65535;
        high = (high + low) % 65535;
    }
    return high << 16 | low;
}

// # fletcher64 (bytes, 4) folds
// Fletcher's checksum of 32-bit words.
KERNEL(fletcher64) {
    const uint32_t *words = in;
    uint64_t low = seed % 0xFFFFFFFF, high = 0;
    for (size_t i = 0; i < bytes / 4; i++) {
        low = (low + words[i]) % 0xFFFFFFFF;
        high = (high + low) % 0xFFFFFFFF;
    }
    return high << 32 | low;
}

// # fletcher8 (bytes, 1) folds
// Two sums that wrap in bytes, as in a GPS receiver's packets.
KERNEL(fletcher8) {
    const uint8_t *data = in;
    uint8_t a = seed, b = seed >> 8;
    for (size_t i = 0; i < bytes; i++) {
        a += data[i];
        b += a;
    }
    return b << 8 | a;
}

// # fletcher_carry (bytes, 1) folds
// Fletcher's checksum with end-around carries after each byte.
KERNEL(fletcher_carry) {
    const uint8_t *data = in;
    unsigned a = 255, b = 255;
    for (size_t i = 0; i < bytes; i++) {
        a += data[i];
        a = (a & 255) + (a >> 8);
        b += a;
        b = (b & 255) + (b >> 8);
    }
    return b << 8 | a;
}

// # fletcher_subtract (bytes, 2) folds
// Fletcher's checksum of words in ones' complement, from zero.
KERNEL(fletcher_subtract) {
    const uint16_t *words = in;
    uint32_t a = 0, b = 0;
    for (size_t i = 0; i < bytes / 2; i++) {
        a += words[i];
        if (a > 0xFFFF) a -= 0xFFFF;
        b += a;
        if (b > 0xFFFF) b -= 0xFFFF;
    }
    return b << 16 | a;
}

// # hash_any_base (bytes, 1) folds
// A hash whose multiplier is known only at run time.
KERNEL(hash_any_base) {
    const uint8_t *data = in;
    uint64_t hash = 0;
    for (size_t i = 0; i < bytes; i++) hash = hash * seed + data[i];
    return hash;
}

// # hash_any_base32 (bytes, 1) folds
// A 32-bit hash of signed chars, which adds before it multiplies by a parameter.
KERNEL(hash_any_base32) {
    const signed char *text = in;
    uint32_t hash = 7, base = seed | 1;
    for (size_t i = 0; i < bytes; i++) hash = (hash + text[i]) * base;
    return hash;
}

// # hash_any_modulus (bytes, 1) folds
// A hash whose modulus is known only at run time.
KERNEL(hash_any_modulus) {
    const uint8_t *data = in;
    unsigned size = seed % 100000 + 2, hash = 0;
    for (size_t i = 0; i < bytes; i++) hash = (hash * 31 + data[i]) % size;
    return hash;
}

// # hash_any_powers (bytes, 1) folds
// A running power of a base that is known only at run time, modulo a prime.
KERNEL(hash_any_powers) {
    const uint8_t *data = in;
    uint64_t base = seed % 1000000007, hash = 0, power = 1;
    for (size_t i = 0; i < bytes; i++) {
        hash = (hash + data[i] * power) % 1000000007;
        power = power * base % 1000000007;
    }
    return hash << 32 | power;
}

// # hash_backwards (bytes, 1) folds
// A hash from the last byte to the first.
KERNEL(hash_backwards) {
    const uint8_t *data = in;
    uint32_t hash = seed;
    while (bytes--) hash = hash * 16777619 + data[bytes];
    return hash;
}

// # hash_chars_modular (text, 1) folds
// A hash of plain chars, which are not negative in text, modulo a prime.
KERNEL(hash_chars_modular) {
    long long hash = 0;
    for (const char *next = in; *next; next++) hash = (hash * 131 + *next) % 1000000007;
    return hash;
}

// # hash_hex (bytes, 1) folds
// The remainder of a hexadecimal number.
KERNEL(hash_hex) {
    const unsigned char *text = in;
    unsigned rest = 0;
    for (size_t i = 0; i < bytes; i++) rest = (rest * 16 + (text[i] <= '9' ? text[i] & 15 : (text[i] & 7) + 9)) % 65537;
    return rest;
}

// # hash_large_modulus (bytes, 1) folds
// A hash modulo a prime of 55 bits.
KERNEL(hash_large_modulus) {
    const uint8_t *data = in;
    uint64_t hash = seed % 36028797018963913;
    for (size_t i = 0; i < bytes; i++) hash = (hash << 8 | data[i]) % 36028797018963913;
    return hash;
}

// # hash_longs (bytes, 8) folds
// Java's hash of an array of longs.
KERNEL(hash_longs) {
    const uint64_t *values = in;
    uint32_t hash = 1;
    for (size_t i = 0; i < bytes / 8; i++) hash = 31 * hash + (uint32_t)(values[i] ^ values[i] >> 32);
    return hash;
}

// # hash_masked (bytes, 1) folds
// A hash that is masked to a table's size in each step.
KERNEL(hash_masked) {
    const uint8_t *data = in;
    unsigned hash = 0, mask = (1u << (seed % 20 + 4)) - 1;
    for (size_t i = 0; i < bytes; i++) hash = (hash * 37 + data[i]) & mask;
    return hash;
}

// # hash_mersenne (bytes, 1) folds
// A hash modulo 2^61 - 1, through a product of 128 bits.
KERNEL(hash_mersenne) {
    const uint8_t *data = in;
    const uint64_t prime = (1ull << 61) - 1;
    uint64_t hash = seed % prime;
    for (size_t i = 0; i < bytes; i++) {
        unsigned __int128 product = (unsigned __int128)hash * 1000003 + data[i];
        hash = (uint64_t)(product & prime) + (uint64_t)(product >> 61);
        if (hash >= prime) hash -= prime;
    }
    return hash;
}

// # hash_pixels (bytes, 1) folds
// A hash of the red and blue of pixels of three bytes.
KERNEL(hash_pixels) {
    const uint8_t *data = in;
    uint32_t hash = seed;
    for (size_t i = 0; i < bytes / 3; i++) hash = hash * 1000003 + (data[3 * i] << 8 | data[3 * i + 2]);
    return hash;
}

// # hash_powers (bytes, 1) folds
// A hash that keeps a running power.
KERNEL(hash_powers) {
    const char *text = in;
    const int p = 31, m = 1000000009;
    long long hash = 0, power = 1;
    for (size_t i = 0; i < bytes; i++) {
        hash = (hash + ((uint8_t)text[i] + 1) * power) % m;
        power = power * p % m;
    }
    return hash;
}

// # hash_powers_wrapping (bytes, 1) folds
// A wrapping hash that keeps a running power.
KERNEL(hash_powers_wrapping) {
    const signed char *text = in;
    uint64_t hash = 0, power = seed;
    for (size_t i = 0; i < bytes; i++) {
        hash += (text[i] - 'a' + 1) * power;
        power *= 53;
    }
    return hash ^ power;
}

// # hash_remainder128 (bytes, 1) folds
// A hash that takes the remainder of a product of 128 bits.
KERNEL(hash_remainder128) {
    const uint8_t *data = in;
    const uint64_t prime = (1ull << 61) - 1;
    uint64_t hash = seed % prime;
    for (size_t i = 0; i < bytes; i++) hash = ((unsigned __int128)hash * 0x1F3D5B79A2C4E687 + data[i]) % prime;
    return hash;
}

// # hash_short (bytes, 1) folds
// A hash in a variable of 16 bits.
KERNEL(hash_short) {
    const uint8_t *data = in;
    unsigned short hash = seed;
    for (size_t i = 0; i < bytes; i++) hash = hash * 61 - data[i];
    return hash;
}

// # hash_signed_modulus (bytes, 1) folds
// A hash in signed integers, as textbooks write it.
KERNEL(hash_signed_modulus) {
    const char *text = in;
    long long hash = 0;
    for (size_t i = 0; i < bytes; i++) hash = (hash * 256 + (unsigned char)text[i]) % 101;
    return hash;
}

// # hash_table (bytes, 1) folds
// A hash of bytes that go through a constant table.
static const uint8_t values[16] = {7, 200, 3, 91, 255, 0, 18, 64, 33, 129, 5, 77, 240, 12, 1, 160};

KERNEL(hash_table) {
    const uint8_t *data = in;
    uint32_t hash = seed % 65521;
    for (size_t i = 0; i < bytes; i++) hash = (hash * 257 + values[data[i] & 15]) % 65521;
    return hash;
}

// # hash_unreduced (bytes, 1) folds
// A modular hash whose seed is not reduced.
KERNEL(hash_unreduced) {
    const uint8_t *data = in;
    for (size_t i = 0; i < bytes; i++) seed = (seed * 257 + data[i]) % 1000003;
    return seed;
}

// # hash_unrolled (bytes, 1) folds
// A times-33 hash, unrolled by eight.
KERNEL(hash_unrolled) {
    const char *text = in;
    for (; bytes >= 8; bytes -= 8) {
        seed = ((seed << 5) + seed) + *text++;
        seed = ((seed << 5) + seed) + *text++;
        seed = ((seed << 5) + seed) + *text++;
        seed = ((seed << 5) + seed) + *text++;
        seed = ((seed << 5) + seed) + *text++;
        seed = ((seed << 5) + seed) + *text++;
        seed = ((seed << 5) + seed) + *text++;
        seed = ((seed << 5) + seed) + *text++;
    }
    while (bytes--) seed = ((seed << 5) + seed) + *text++;
    return seed;
}

// # hash_utf16 (bytes, 2) folds
// A hash of 16-bit characters, kept to 31 bits.
KERNEL(hash_utf16) {
    const uint16_t *text = in;
    uint32_t hash = seed & 0x7FFFFFFF;
    for (size_t i = 0; i < bytes / 2; i++) hash = (hash * 131 + text[i]) & 0x7FFFFFFF;
    return hash;
}

// # hash_wide (bytes, 4) folds
// A 64-bit hash of signed 32-bit words, which adds before it multiplies.
KERNEL(hash_wide) {
    const int32_t *values = in;
    for (size_t i = 0; i < bytes / 4; i++) seed = (seed + values[i]) * 0x9E3779B97F4A7C15;
    return seed;
}

// # hash_words (bytes, 4) folds
// Java's hash of an array of ints.
KERNEL(hash_words) {
    const int32_t *values = in;
    uint32_t hash = 1;
    for (size_t i = 0; i < bytes / 4; i++) hash = 31 * hash + values[i];
    return hash;
}

// # iban (digits, 1) folds
// The remainder of an account number, whose digits are not checked.
KERNEL(iban) {
    const unsigned char *digits = in;
    unsigned remainder = 0;
    for (size_t i = 0; i < bytes; i++) remainder = (remainder * 10 + (digits[i] - '0')) % 97;
    return remainder;
}

// # internet_big_endian (bytes, 1) folds
// The Internet checksum of big-endian words, read by bytes.
KERNEL(internet_big_endian) {
    const uint8_t *data = in;
    uint32_t sum = (uint16_t)seed;
    for (size_t i = 0; i + 1 < bytes; i += 2) {
        sum += data[i] << 8 | data[i + 1];
        if (sum > 0xFFFF) sum -= 0xFFFF;
    }
    return (uint16_t)~sum;
}

// # internet_deferred (bytes, 2) folds
// The Internet checksum, with the carries folded at the end.
KERNEL(internet_deferred) {
    const uint16_t *words = in;
    uint64_t sum = (uint16_t)seed;
    for (size_t i = 0; i < bytes / 2; i++) sum += words[i];
    while (sum >> 16) sum = (sum & 0xFFFF) + (sum >> 16);
    return (uint16_t)~sum;
}

// # luhn_weights (digits, 1) folds
// A check digit with weights of 1 and 3.
KERNEL(luhn_weights) {
    const char *digits = in;
    unsigned sum = 0;
    for (size_t i = 0; i < bytes / 2; i++) sum = (sum + (digits[2 * i] & 15) + 3 * (digits[2 * i + 1] & 15)) % 10;
    return sum;
}

// # remainder_limbs (bytes, 4) folds
// The remainder of a number of 32-bit limbs, from the highest.
KERNEL(remainder_limbs) {
    const uint32_t *limbs = in;
    uint64_t rest = 0;
    for (size_t i = bytes / 4; i > 0; i--) rest = (rest << 32 | limbs[i - 1]) % 1000000007;
    return rest;
}

// # rsync (bytes, 1) folds
// A rolling checksum's first value: signed bytes with an offset, four at a time.
KERNEL(rsync) {
    const signed char *data = in;
    uint32_t s1 = seed, s2 = 0;
    size_t i = 0;
    for (; i + 4 < bytes; i += 4) {
        s2 += 4 * (s1 + data[i]) + 3 * data[i + 1] + 2 * data[i + 2] + data[i + 3] + 10 * 31;
        s1 += data[i] + data[i + 1] + data[i + 2] + data[i + 3] + 4 * 31;
    }
    for (; i < bytes; i++) s1 += data[i] + 31, s2 += s1;
    return (s1 & 0xFFFF) + (s2 << 16);
}

// # sdbm (bytes, 1) folds
// The sdbm hash, spelt with shifts.
KERNEL(sdbm) {
    const uint8_t *data = in;
    unsigned long hash = seed;
    for (size_t i = 0; i < bytes; i++) hash = data[i] + (hash << 6) + (hash << 16) - hash;
    return hash;
}

// # sums_backwards (bytes, 2) folds
// Three sums of signed 16-bit words, from the last to the first.
KERNEL(sums_backwards) {
    const int16_t *words = in;
    uint64_t a = seed, b = 0, c = 0;
    for (size_t i = bytes / 2; i--;) a += words[i], b += a, c += b;
    return a ^ b * 3 ^ c * 5;
}

// # sums_mixed (bytes, 1)
// A sum in a byte, and a wider sum of the same data times a parameter.
KERNEL(sums_mixed) {
    const uint8_t *data = in;
    uint8_t a = 0;
    uint32_t b = 0, c = 0;
    for (size_t i = 0; i < bytes; i++) a += data[i], b += data[i] * (uint32_t)seed, c += b;
    return (uint64_t)c << 32 | (b ^ a);
}

// # weighted_sum (bytes, 1) folds
// Each byte times its distance from the end.
KERNEL(weighted_sum) {
    const uint8_t *data = in;
    uint32_t a = seed, b = 0;
    for (size_t i = 0; i < bytes; i++) {
        a += data[i];
        b += (bytes - i) * data[i];
    }
    return (uint64_t)b << 32 | a;
}
