/* Loops that are almost folds. */

#include "cases.h"

#define BIT(crc) ((crc) >> 1 ^ ((crc) & 1 ? 0xEDB88320u : 0))
#define NIBBLE(crc) BIT(BIT(BIT(BIT(crc))))
#define FOUR(first) NIBBLE(first), NIBBLE(first + 1), NIBBLE(first + 2), NIBBLE(first + 3)

static inline void fill_table(uint32_t *table, uint32_t polynomial) {
    for (uint32_t i = 0; i < 256; i++) {
        uint32_t crc = i;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (polynomial & -(crc & 1));
        table[i] = crc;
    }
}

// # wrong_constant_entry (bytes, 1) says: does not fold ... entry 11 of its table
KERNEL(wrong_constant_entry) {
    static const uint32_t table[16] = {FOUR(0u),    FOUR(4u),          NIBBLE(8u), NIBBLE(9u),
                                       NIBBLE(10u), NIBBLE(11u) ^ 256, FOUR(12u)};
    const uint8_t *data = in;
    uint32_t crc = (uint32_t)seed;
    for (size_t i = 0; i < bytes; i++) {
        crc ^= data[i];
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return crc;
}

// # changing_entry (bytes, 1) folds
// In every other call or so, one bit of one entry is wrong.
uint32_t changing_table[256];

KERNEL(changing_entry) {
    const uint8_t *data = in;
    if (!changing_table[1]) fill_table(changing_table, 0xEDB88320);
    uint32_t crc = (uint32_t)seed, error = (uint32_t)(seed >> 32 & 1) << (seed >> 33 & 31);
    changing_table[seed >> 56] ^= error;
    for (size_t i = 0; i < bytes; i++) crc = crc >> 8 ^ changing_table[(crc ^ data[i]) & 255];
    changing_table[seed >> 56] ^= error;
    return crc;
}

// # each_wrong_entry (bytes, 1) folds
// A run with the right table, then one with a wrong entry. Some calls go through all the entries.
NOINLINE uint32_t crc_by(const uint32_t table[static 256], uint32_t crc, const uint8_t *data, size_t bytes) {
    while (bytes--) crc = crc >> 8 ^ table[(crc ^ *data++) & 255];
    return crc;
}

KERNEL(each_wrong_entry) {
    uint32_t table[256];
    fill_table(table, 0xEDB88320);
    uint32_t crc = crc_by(table, (uint32_t)seed, in, bytes);
    for (size_t entry = 0; entry < (bytes == 8192 ? 256 : 1); entry++) {
        table[entry] ^= 1u << entry % 32;
        crc = crc_by(table, crc, in, bytes);
        table[entry] ^= 1u << entry % 32;
    }
    return crc;
}

// # changing_polynomial (bytes, 1) folds
// Each call has another table, and each of them is right.
uint32_t refilled_table[256];

KERNEL(changing_polynomial) {
    const uint8_t *data = in;
    fill_table(refilled_table, seed & 1 ? 0xEDB88320 : (uint32_t)(seed >> 32));
    uint32_t crc = (uint32_t)seed;
    for (size_t i = 0; i < bytes; i++) crc = crc >> 8 ^ refilled_table[(crc ^ data[i]) & 255];
    return crc;
}

// # linear_table (bytes, 1) says: folds ... checked at run time
// The table is linear, but is that of no polynomial.
uint32_t mixed_table[256];

KERNEL(linear_table) {
    const uint8_t *data = in;
    for (uint32_t bit = 1; bit < 256; bit *= 2)
        for (uint32_t low = 0; low < bit; low++)
            mixed_table[bit + low] = mixed_table[low] ^ (uint32_t)(seed * (2 * bit + 1) >> 32);
    uint32_t crc = (uint32_t)seed;
    for (size_t i = 0; i < bytes; i++) crc = crc >> 8 ^ mixed_table[(crc ^ data[i]) & 255];
    return crc;
}

// # overflowing_product (bytes, 1) says: does not fold ... modulo ... can wrap
KERNEL(overflowing_product) {
    const uint8_t *data = in;
    uint32_t hash = (uint32_t)seed % 1000000007;
    for (size_t i = 0; i < bytes; i++) hash = (hash * 31 + data[i]) % 1000000007;
    return hash;
}

// # overflowing_sum (bytes, 4) says: does not fold ... modulo ... can wrap
KERNEL(overflowing_sum) {
    const uint32_t *data = in;
    uint32_t low = (uint16_t)seed % 65521, high = 0;
    for (size_t i = 0; i < bytes / 4; i++) low = (low + data[i]) % 65521, high = (high + low) % 65521;
    return high << 16 | low;
}

// # overflowing_blocks (bytes, 1) folds
// Adler's sums in blocks that are too long. The inner loop folds, and must overflow as it did.
KERNEL(overflowing_blocks) {
    const uint8_t *data = in;
    uint32_t low = (uint16_t)seed, high = (uint16_t)(seed >> 16);
    while (bytes) {
        size_t block = bytes < 9000 ? bytes : 9000;
        for (bytes -= block; block; block--) low += *data++, high += low;
        low %= 65521, high %= 65521;
    }
    return high << 16 | low;
}

// # too_few_subtractions (bytes, 1) says: folds ... modulo 251 ... for data from 0 to
// A byte can exceed the modulus, so one subtraction is no reduction.
KERNEL(too_few_subtractions) {
    const uint8_t *data = in;
    uint32_t low = (uint8_t)seed % 251, high = 0;
    for (size_t i = 0; i < bytes; i++) {
        low += data[i];
        if (low >= 251) low -= 251;
        high += low;
        if (high >= 251) high -= 251;
    }
    return (uint64_t)high << 32 | low;
}

// # negative_remainder (bytes, 1) says: folds ... modulo 101 ... for data from 0 to
// The sign of a remainder depends on the order of the terms.
KERNEL(negative_remainder) {
    const int8_t *data = in;
    int32_t hash = (int16_t)seed;
    for (size_t i = 0; i < bytes; i++) hash = (hash * 3 + data[i]) % 101;
    return (uint64_t)hash;
}

// # xor_then_multiply (bytes, 1) says: does not fold ... mixes exclusive or with multiplication
KERNEL(xor_then_multiply) {
    const uint8_t *data = in;
    uint32_t hash = (uint32_t)seed;
    for (size_t i = 0; i < bytes; i++) hash = (hash ^ data[i]) * 16777619;
    return hash;
}

// # multiply_then_xor (bytes, 1) says: does not fold ... mixes exclusive or with multiplication
KERNEL(multiply_then_xor) {
    const uint8_t *data = in;
    for (size_t i = 0; i < bytes; i++) seed = seed * 33 ^ data[i];
    return seed;
}

// # rotate_then_add (bytes, 1) says: does not fold ... not linear
KERNEL(rotate_then_add) {
    const uint8_t *data = in;
    uint16_t sum = (uint16_t)seed;
    for (size_t i = 0; i < bytes; i++) sum = (uint16_t)((sum >> 1 | sum << 15) + data[i]);
    return sum;
}

// # stops_at_a_sum (bytes, 1) says: does not fold ... depends on what it has accumulated
KERNEL(stops_at_a_sum) {
    const uint8_t *data = in;
    uint32_t hash = (uint32_t)seed;
    for (size_t i = 0; i < bytes && hash % 1024 != 5; i++) hash = hash * 31 + data[i];
    return hash;
}

// # state_near_data (bytes, 4) folds
// The state lies before its data, after it, or across either end, by any number of bytes.
NOINLINE void hash_into(uint32_t *hash, const uint8_t *data, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) *hash = *hash * 33 + data[i];
}

KERNEL(state_near_data) {
    if (bytes < 24) return 0;
    uint32_t *words = memcpy(out, in, bytes), *state = seed & 1 ? words + 1 : words + bytes / 4 - 2;
    size_t first = (seed >> 8) % 11, end = bytes / 4 * 4 - (seed >> 16) % 11;
    hash_into(state, (uint8_t *)out + first, end - first);
    return *state;
}

// # state_in_table (bytes, 1) folds
// The state is an entry of its own table, or lies just past it.
NOINLINE void crc_into(uint32_t *crc, const uint32_t table[static 256], const uint8_t *data, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) *crc = *crc >> 8 ^ table[(*crc ^ data[i]) & 255];
}

KERNEL(state_in_table) {
    uint32_t table[257] = {0}, *crc = table + (seed & 256 ? 256 : seed & 255);
    fill_table(table, 0xEDB88320);
    crc_into(crc, table, in, bytes);
    return *crc;
}
