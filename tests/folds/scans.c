/* Loops that write an array in which each item waits for earlier ones. */

#include "cases.h"

// The driver lets input and output overlap, whatever their types.
#define ITEM(name, type) typedef type name __attribute__((may_alias))
ITEM(U16, uint16_t);
ITEM(I16, int16_t);
ITEM(U32, uint32_t);
ITEM(I32, int32_t);
ITEM(U64, uint64_t);

// # inclusive (bytes, 4) folds
KERNEL(inclusive) {
    const U32 *values = in;
    U32 *items = out, total = (uint32_t)seed;
    for (size_t i = 0; i < bytes / 4; i++) items[i] = total += values[i];
    return total;
}

// # offsets (bytes, 4) folds
// The totals before each byte, in wider items.
KERNEL(offsets) {
    const uint8_t *lengths = in;
    U32 *items = out, total = (uint32_t)seed;
    for (size_t i = 0; i < bytes / 4; i++) items[i] = total, total += lengths[i];
    return total;
}

// # written_first (bytes, 4) folds
// In place, each pass reads what it has just written.
KERNEL(written_first) {
    const U32 *values = in;
    U32 *items = out, total = 1;
    for (size_t i = 0; i < bytes / 4; i++) items[i] = total, total += values[i];
    return total;
}

// # table_of_sums (bytes, 4) folds
KERNEL(table_of_sums) {
    const U32 *values = in;
    U32 *sums = out;
    for (int i = 0; i + 1 < (int)(bytes / 4); i++) sums[i + 1] = sums[i] + values[i];
    return 0;
}

// # in_place (bytes, 2) folds
KERNEL(in_place) {
    U16 *items = memcpy(out, in, bytes);
    for (size_t i = 1; i < bytes / 2; i++) items[i] += items[i - 1];
    return 0;
}

// # suffixes (bytes, 4) folds
KERNEL(suffixes) {
    const U32 *values = in;
    U32 *sums = out;
    for (long i = (long)(bytes / 4) - 4; i >= 0; i--) sums[i] = sums[i + 3] + values[i];
    return 0;
}

// # parities (bytes, 1) folds
KERNEL(parities) {
    const uint8_t *values = in;
    uint8_t *items = out, total = (uint8_t)seed;
    for (size_t i = 0; i < bytes; i++) items[i] = total ^= values[i];
    return total;
}

// # scrambler (bytes, 1) folds
// An exclusive or with two taps, whose state may be anything at first.
KERNEL(scrambler) {
    const uint8_t *plain = in;
    uint8_t *mixed = out;
    for (size_t i = 0; i < 7 && i < bytes; i++) mixed[i] = (uint8_t)(seed >> 8 * i);
    for (size_t i = 7; i < bytes; i++) mixed[i] = plain[i] ^ mixed[i - 4] ^ mixed[i - 7];
    return 0;
}

// # drawdown (bytes, 2) folds
// A signed maximum that rises for long, with a counter in its term.
KERNEL(drawdown) {
    const I16 *prices = in;
    I16 *falls = out, peak = INT16_MIN;
    for (size_t i = 0; i < bytes / 2; i++) {
        int16_t price = (int16_t)((prices[i] >> 6) + 8 * i - 2000);
        if (price > peak) peak = price;
        falls[i] = (int16_t)(peak - price);
    }
    return (uint16_t)peak;
}

// # lowest_after (bytes, 4) folds
KERNEL(lowest_after) {
    const U32 *values = in;
    U32 *items = out, lowest = (uint32_t)seed;
    for (size_t i = bytes / 4; i--;) {
        uint32_t value = values[i];
        items[i] = lowest, lowest = value < lowest ? value : lowest;
    }
    return lowest;
}

// # seen (bytes, 4) folds
// Two arrays are written, from a running or and a running and.
KERNEL(seen) {
    const uint8_t *letters = in;
    U32 *some = out, *missing = some + bytes / 8, found = 0, left = (uint32_t)seed;
    for (size_t i = 0; i < bytes / 8; i++) {
        uint32_t bit = 1u << letters[i] % 32;
        some[i] = found |= bit, missing[i] = left &= ~(bit >> 1);
    }
    return (uint64_t)found << 32 | left;
}

// # twice (bytes, 2) folds
// Totals of totals, of zigzag codes.
KERNEL(twice) {
    const U16 *codes = in;
    U16 *items = out, slope = 0, level = (uint16_t)seed;
    for (size_t i = 0; i < bytes / 2; i++) {
        slope += (codes[i] >> 1) ^ -(codes[i] & 1);
        items[i] = level += slope;
    }
    return level;
}

// # ranks (bytes, 4) folds
KERNEL(ranks) {
    const char *text = in;
    U32 *items = out, count = 0;
    for (size_t i = 0; i < bytes / 4; i++) {
        if (text[i] > 'a') count++;
        items[i] = count;
    }
    return count;
}

// # products (bytes, 4) folds
// Two arrays are read.
KERNEL(products) {
    const U32 *left = in, *right = left + bytes / 8;
    U32 *items = out, total = 0;
    for (size_t i = 0; i < bytes / 8; i++) items[i] = total += left[i] * right[i];
    return total;
}

// # window (bytes, 4) folds
// A moving sum, which reads its input twice.
KERNEL(window) {
    const U32 *values = in;
    U32 *items = out, sum = (uint32_t)seed;
    for (size_t i = 12; i < bytes / 4; i++) items[i] = (sum += values[i] - values[i - 12]) >> 2;
    return sum;
}

// # prefix_hashes (bytes, 4) folds
KERNEL(prefix_hashes) {
    const uint8_t *text = in;
    U32 *hashes = out, base = (uint32_t)(seed >> 32), hash = (uint32_t)seed;
    for (size_t i = 0; i < bytes / 4; i++) hashes[i] = hash = hash * base + text[i];
    return hash;
}

// # wide_hashes (bytes, 8) folds
KERNEL(wide_hashes) {
    const uint8_t *text = in;
    U64 *hashes = out;
    for (size_t i = 1; i < bytes / 8; i++) hashes[i] = hashes[i - 1] * 1000003 + text[i];
    return 0;
}

// # biquad (bytes, 2) folds
// A filter of second order on both sides, with factors from the caller.
KERNEL(biquad) {
    const U16 *samples = in;
    U16 *items = out, a = (uint16_t)seed, b = (uint16_t)(seed >> 16);
    uint16_t x1 = 1, x2 = 2, y1 = (uint16_t)(seed >> 32), y2 = (uint16_t)(seed >> 48);
    for (size_t i = 0; i < bytes / 2; i++) {
        uint16_t x = samples[i], y = (uint16_t)(x + 2 * x1 - x2 + (uint32_t)a * y1 - (uint32_t)b * y2);
        x2 = x1, x1 = x, y2 = y1, items[i] = y1 = y;
    }
    return (uint64_t)x2 << 48 | (uint64_t)x1 << 32 | (uint64_t)y2 << 16 | y1;
}

// # predictor (bytes, 4) folds
// The fixed predictor of third order, from lossless audio.
KERNEL(predictor) {
    const U32 *residuals = in;
    U32 *data = out;
    for (size_t i = 0; i < 3 && i < bytes / 4; i++) data[i] = (uint32_t)(seed >> 16 * i);
    for (size_t i = 3; i < bytes / 4; i++) data[i] = residuals[i] + 3 * data[i - 1] - 3 * data[i - 2] + data[i - 3];
    return 0;
}

// # masked (bytes, 1) folds
// The state is wider than what is kept of it.
KERNEL(masked) {
    const uint8_t *deltas = in;
    uint8_t *items = out;
    uint64_t left = seed;
    for (size_t i = 0; i < bytes; i++) items[i] = (uint8_t)(left = (left + deltas[i]) & 0xFF);
    return left;
}

// # signed_state (bytes, 2) folds
KERNEL(signed_state) {
    const I16 *samples = in;
    I16 *items = out;
    int last = (int16_t)seed, older = (int)(seed >> 44);
    for (size_t i = 0; i < bytes / 2; i++) {
        int16_t next = (int16_t)(samples[i] + 117 * last - 45 * older);
        older = last, items[i] = next, last = next;
    }
    return (uint64_t)last + 3 * (uint64_t)older;
}

// # masked_first (bytes, 2) folds
// The high bits of the state come from its last pass alone.
KERNEL(masked_first) {
    const U16 *deltas = in;
    U16 *items = out;
    uint32_t level = (uint32_t)seed;
    for (size_t i = 0; i < bytes / 2; i++) {
        items[i] = (uint16_t)(level = (uint32_t)(int16_t)level + deltas[i]);
    }
    return level;
}

// # hashes_and_powers (bytes, 4) folds
// A generator beside a filter.
KERNEL(hashes_and_powers) {
    const uint8_t *text = in;
    U32 *hashes = out, *powers = hashes + bytes / 8, hash = 0, power = 1;
    for (size_t i = 0; i < bytes / 8; i++)
        hashes[i] = hash = hash * 1021 * 77 + text[i], powers[i] = power *= 1021 * 77;
    return hash;
}

// # biased (bytes, 1) folds
KERNEL(biased) {
    uint8_t *items = memcpy(out, in, bytes);
    for (size_t i = 2; i < bytes; i++) items[i] = (uint8_t)(items[i - 2] + items[i] - 128);
    return 0;
}

// # narrow_indices (bytes, 1) folds
// Indices of 16 bits, which may wrap between the items of a pixel.
KERNEL(narrow_indices) {
    uint8_t *row = memcpy(out, in, bytes), r = 1, g = 2, b = 3;
    uint16_t at = bytes > 65535 ? (uint16_t)-(seed % 900) : 0;
    for (size_t left = bytes / 3; left; left--, at += 3) {
        row[at] = r += row[at];
        row[(uint16_t)(at + 1)] = g += row[(uint16_t)(at + 1)];
        row[(uint16_t)(at + 2)] = b += row[(uint16_t)(at + 2)];
    }
    return 0;
}

// # wrapping_index (bytes, 1) folds
// What is three items back may be at the far end of a ring.
KERNEL(wrapping_index) {
    uint8_t *ring = memcpy(out, in, bytes);
    uint16_t at = bytes > 65535 ? seed % 3 : 3;
    for (size_t left = bytes; left > 3; left--, at++) {
        uint8_t delta = ring[at];
        ring[at] = delta + ring[(uint16_t)(at - 3)];
    }
    return 0;
}

// # phases (bytes, 4) folds
// The first item shows bits that the mask would take away.
KERNEL(phases) {
    const U32 *steps = in;
    U32 *items = out, phase = (uint32_t)seed >> seed % 16;
    for (size_t i = 0; i < bytes / 4; i++) {
        uint32_t step = steps[i];
        items[i] = phase, phase = (5 * phase + step) & 0xFFFFFF;
    }
    return phase;
}

// # three_back (bytes, 1) folds
KERNEL(three_back) {
    const uint8_t *deltas = in;
    uint8_t *row = out;
    for (size_t i = 0; i < 3 && i < bytes; i++) row[i] = deltas[i];
    for (size_t i = 3; i < bytes; i++) row[i] = (uint8_t)(deltas[i] + row[i - 3]);
    return 0;
}

// # six_back (bytes, 1) folds
KERNEL(six_back) {
    uint8_t *row = memcpy(out, in, bytes), *end = row + bytes;
    if (bytes > 6)
        for (row += 6; row != end; row++) *row += row[-6];
    return 0;
}

// # any_distance (bytes, 1) folds
// The distance is known only at run time, and may be too long, or none.
KERNEL(any_distance) {
    const uint8_t *deltas = in;
    uint8_t *row = out;
    size_t back = seed % 20;
    for (size_t i = 0; i < back && i < bytes; i++) row[i] = (uint8_t)(seed >> i);
    for (size_t i = back; i < bytes; i++) row[i] = (uint8_t)(deltas[i] + row[i - back]);
    return 0;
}

// # two_pointers (bytes, 2) folds
// In place, and perhaps by a distance that is no whole number of items.
typedef uint16_t Unaligned __attribute__((aligned(1), may_alias));

KERNEL(two_pointers) {
    if (bytes < 20) return 0;
    Unaligned *left = memcpy(out, in, bytes), *item = (Unaligned *)((char *)out + seed % 20);
    for (size_t count = (bytes - 20) / 2; count; count--) *item++ ^= *left++;
    return 0;
}

// # integral_image (bytes, 4) folds
// Each row also reads the one above it.
NOINLINE static void add_row(U32 *row, const U32 *above, const uint8_t *pixels, size_t width) {
    for (size_t x = 1; x < width; x++) row[x] = pixels[x] + row[x - 1] + above[x] - above[x - 1];
}

KERNEL(integral_image) {
    size_t width = bytes / 12;
    U32 *rows = memcpy(out, in, bytes);
    for (size_t y = 1; y < 3; y++) add_row(rows + y * width, rows + (y - 1) * width + seed % 2, in, width);
    return 0;
}

// # pixels (bytes, 1) says: loop folds ... 3 items back
KERNEL(pixels) {
    const uint8_t *deltas = in;
    uint8_t *row = out, r = (uint8_t)seed, g = (uint8_t)(seed >> 8), b = (uint8_t)(seed >> 16);
    for (size_t i = 0; i + 3 <= bytes; i += 3) {
        row[i] = r += deltas[i];
        row[i + 1] = g += deltas[i + 1];
        row[i + 2] = b += deltas[i + 2];
    }
    return (uint64_t)r << 16 | (uint64_t)g << 8 | b;
}

// # unrolled (bytes, 4) folds
KERNEL(unrolled) {
    const U32 *values = in;
    U32 *items = out, total = (uint32_t)seed;
    for (size_t left = bytes / 16; left; left--)
        for (int i = 0; i < 4; i++) *items++ = total += *values++;
    return total;
}

// # mid_and_side (bytes, 2) folds
// The items of a pass are not alike.
KERNEL(mid_and_side) {
    const U16 *deltas = in;
    U16 *frames = out, mid = (uint16_t)seed, side = 0;
    for (size_t i = 0; i < bytes / 4; i++) {
        mid = (uint16_t)(mid * 77 + deltas[2 * i]), side += deltas[2 * i + 1];
        frames[2 * i] = mid + side, frames[2 * i + 1] = mid - side;
    }
    return (uint64_t)mid << 16 | side;
}

// # shared_total (bytes, 4) folds
// The total may lie in the array that is written.
NOINLINE static void accumulate(U32 *total, U32 *items, const U32 *values, size_t count) {
    for (size_t i = 0; i < count; i++) items[i] = *total += values[i];
}

KERNEL(shared_total) {
    U32 *items = out, apart = (uint32_t)seed;
    if (bytes >= 4) accumulate(seed & 1 ? &apart : items + seed / 2 % (bytes / 4), items, in, bytes / 4);
    return apart;
}

// # two_outputs (bytes, 2) folds
// The arrays that it writes may overlap.
NOINLINE static void split(U16 *sums, U16 *parities, const U16 *values, size_t count) {
    uint16_t sum = 0, parity = 0;
    for (size_t i = 0; i < count; i++) {
        uint16_t value = values[i];
        sums[i] = sum += value, parities[i] = parity ^= value;
    }
}

KERNEL(two_outputs) {
    split(out, (U16 *)out + (seed & 1 ? bytes / 4 : seed / 2 % (bytes / 4 + 1)), in, bytes / 4);
    return 0;
}

// # far_back (bytes, 1) says: does not fold ... no quicker
// LLVM vectorises it.
KERNEL(far_back) {
    uint8_t *row = memcpy(out, in, bytes);
    for (size_t i = 16; i < bytes; i++) row[i] += row[i - 16];
    return 0;
}

// # smoothing (bytes, 4) says: does not fold ... no running total
// A shift rounds, so the filter is not linear.
KERNEL(smoothing) {
    const U32 *values = in;
    U32 *items = out, level = 0;
    for (size_t i = 0; i < bytes / 4; i++) items[i] = level += (values[i] - level) >> 3;
    return level;
}

// # masked_maximum (bytes, 4) says: does not fold ... no running total
// The bits that the mask takes away decide the comparison.
KERNEL(masked_maximum) {
    const U32 *values = in;
    U32 *items = out, most = 0;
    for (size_t i = 0; i < bytes / 4; i++) items[i] = most = (values[i] > most ? values[i] : most) & 0xFFFFFFF;
    return most;
}

// # differences (bytes, 4) says: no value there depends
KERNEL(differences) {
    const U32 *values = in;
    U32 *items = out, last = 0;
    for (size_t i = 0; i < bytes / 4; i++) {
        uint32_t value = values[i];
        items[i] = value - last, last = value;
    }
    return last;
}

// # compaction (bytes, 1) says: addresses depend
KERNEL(compaction) {
    const uint8_t *values = in;
    uint8_t *items = out, total = 0;
    size_t count = 0;
    for (size_t i = 0; i < bytes; i++) items[count] = total += values[i], count += total & 1;
    return count;
}
