/* One fold of each kind, to be built and run for every unit. */

#include "cases.h"

// # reflected (bytes, 1) folds
KERNEL(reflected) {
    const uint8_t *data = in;
    uint32_t crc = (uint32_t)seed;
    for (size_t i = 0; i < bytes; i++) {
        crc ^= data[i];
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0x82F63B78 : crc >> 1;
    }
    return crc;
}

// # forward (bytes, 1) folds
KERNEL(forward) {
    const uint8_t *data = in;
    for (size_t i = 0; i < bytes; i++) {
        seed ^= (uint64_t)data[i] << 56;
        for (int bit = 0; bit < 8; bit++) seed = seed << 1 ^ (seed >> 63 ? 0x42F0E1EBA9EA3693 : 0);
    }
    return seed;
}

// # filled (bytes, 1) folds
uint32_t table[256];

KERNEL(filled) {
    const uint8_t *data = in;
    for (uint32_t i = 0; i < 256 && !table[255]; i++) {
        uint32_t entry = i;
        for (int bit = 0; bit < 8; bit++) entry = entry >> 1 ^ (entry & 1) * 0xEDB88320;
        table[i] = entry;
    }
    uint32_t crc = (uint32_t)seed;
    while (bytes--) crc = table[(uint8_t)crc ^ *data++] ^ crc >> 8;
    return crc;
}

// # sums (bytes, 1) folds
KERNEL(sums) {
    const uint8_t *data = in;
    uint32_t low = (uint8_t)seed, high = (uint8_t)(seed >> 8);
    while (bytes--) low = (low + *data++) % 65521, high = (high + low) % 65521;
    return high << 16 | low;
}

// # wide_sums (bytes, 4) folds
KERNEL(wide_sums) {
    const uint32_t *data = in;
    uint64_t first = seed, second = 0, third = 0;
    for (size_t i = 0; i < bytes / 4; i++) first += data[i], second += first, third += second;
    return first ^ second * 3 ^ third * 5;
}

// # wrapping (bytes, 1) folds
KERNEL(wrapping) {
    const int8_t *data = in;
    uint32_t hash = (uint32_t)seed;
    for (size_t i = 0; i < bytes; i++) hash = hash * 31 + (uint32_t)data[i];
    return hash;
}

// # modular (bytes, 1) folds
KERNEL(modular) {
    const uint8_t *data = in;
    uint64_t hash = seed % 998244353;
    for (size_t i = 0; i < bytes; i++) hash = (hash * 257 + data[i]) % 998244353;
    return hash;
}

// # string (text, 1) folds
KERNEL(string) {
    for (const uint8_t *text = in; *text; text++) seed = seed * 65599 + *text;
    return seed;
}

// # running (bytes, 2)
KERNEL(running) {
    const uint16_t *deltas = in;
    uint16_t *items = out, total = (uint16_t)seed;
    for (size_t i = 0; i < bytes / 2; i++) items[i] = total += deltas[i];
    return total;
}
