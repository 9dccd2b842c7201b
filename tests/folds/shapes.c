/* Hashes in loops of many shapes. */

#include "cases.h"

// # aliased_state (bytes, 4) says: folds ... must not overlap
// The state lies in the middle of its own data.
NOINLINE void aliased_state_update(uint32_t *hash, const uint8_t *data, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) *hash = *hash * 33 + data[i];
}

KERNEL(aliased_state) {
    uint32_t *copy = out;
    if (bytes < 8) return 0;
    for (size_t i = 0; i < bytes; i++) ((uint8_t *)out)[i] = ((const uint8_t *)in)[i];
    aliased_state_update(copy + seed % (bytes / 4), out, bytes);
    return copy[seed % (bytes / 4)];
}

// # assigned_in_test (text, 1) folds
// The byte is read in the test.
KERNEL(assigned_in_test) {
    const unsigned char *text = in;
    uint64_t hash = seed;
    int c;
    while ((c = *text++)) hash = hash * 33 + (uint64_t)c;
    return hash;
}

// # backwards_int (bytes, 1) folds
// Backwards, with a signed index.
KERNEL(backwards_int) {
    const uint8_t *data = in;
    uint32_t hash = (uint32_t)seed;
    for (int i = (int)bytes - 1; i >= 0; i--) hash = hash * 37 + data[i];
    return hash;
}

// # behind_pointer (bytes, 1) folds
// State behind a pointer that the data might alias.
struct sum {
    uint32_t hash;
    uint64_t length;
};

NOINLINE void behind_pointer_update(struct sum *sum, const uint8_t *data, size_t bytes) {
    while (bytes--) sum->hash = sum->hash * 31 + *data++, sum->length++;
}

KERNEL(behind_pointer) {
    struct sum sum = {(uint32_t)seed, 0};
    behind_pointer_update(&sum, in, bytes);
    return sum.hash ^ sum.length << 32;
}

// # bounded_string (text, 1) folds
// Up to a length, a zero byte or a bell.
KERNEL(bounded_string) {
    const char *text = in;
    uint32_t hash = (uint32_t)seed;
    size_t i = 0;
    for (; i < bytes && text[i] && text[i] != 7; i++) hash = hash * 65599 + (uint32_t)text[i];
    return hash + (i << 32);
}

// # by_position (bytes, 1) folds
// Each byte is added with its index.
KERNEL(by_position) {
    const uint8_t *data = in;
    uint32_t hash = (uint32_t)seed;
    for (size_t i = 0; i < bytes; i++) hash = hash * 31 + data[i] + (uint32_t)i;
    return hash;
}

// # every_third (bytes, 1) folds
// One channel of three.
KERNEL(every_third) {
    const uint8_t *data = in;
    uint32_t hash = (uint32_t)seed;
    for (size_t i = 0; i < bytes; i += 3) hash = hash * 31 + data[i];
    return hash;
}

// # reader (bytes, 1) folds
// The position and the end are in memory too.
struct reader_reader {
    const uint8_t *data;
    size_t at, end;
    uint32_t hash;
};

NOINLINE void drain(struct reader_reader *reader_reader) {
    while (reader_reader->at < reader_reader->end)
        reader_reader->hash = reader_reader->hash * 131 + reader_reader->data[reader_reader->at++];
}

KERNEL(reader) {
    struct reader_reader reader_reader = {in, 0, bytes, (uint32_t)seed};
    drain(&reader_reader);
    return reader_reader.hash + reader_reader.at;
}

// # two_hashes (bytes, 1) folds
// Two hashes in one loop, and the last byte.
KERNEL(two_hashes) {
    const uint8_t *data = in;
    uint32_t a = (uint32_t)seed, b = 7, last = 0;
    for (size_t i = 0; i < bytes; i++) a = a * 31 + data[i], b = b * 131 + data[i], last = data[i];
    return (uint64_t)a << 32 ^ b ^ last;
}

// # unsigned_pairs (bytes, 1) folds
// An unsigned index of 32 bits that moves by two.
KERNEL(unsigned_pairs) {
    const uint8_t *data = in;
    uint32_t hash = (uint32_t)seed;
    for (unsigned i = 0; i + 1 < (unsigned)bytes; i += 2) hash = hash * 37 + (data[i] << 8 | data[i + 1]);
    return hash;
}
