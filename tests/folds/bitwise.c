/* CRCs and their kin, as people write them. */

#include "cases.h"

// # any_polynomial (bytes, 1) folds
// A bit at a time, with a polynomial that is known only at run time.
KERNEL(any_polynomial) {
    const uint8_t *p = in;
    uint32_t crc = seed, polynomial = seed >> 32;
    for (size_t i = 0; i < bytes; i++) {
        crc ^= p[i];
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ polynomial : crc >> 1;
    }
    return crc;
}

// # any_polynomial16 (bytes, 1)
// The highest bit first, with the polynomial and the state in a structure.
struct Crc {
    uint16_t value, polynomial;
};

NOINLINE void any_polynomial16_update(struct Crc *crc, const uint8_t *p, size_t n) {
    for (size_t i = 0; i < n; i++) {
        crc->value ^= p[i] << 8;
        for (int bit = 0; bit < 8; bit++)
            crc->value = crc->value & 0x8000 ? crc->value << 1 ^ crc->polynomial : crc->value << 1;
    }
}

KERNEL(any_polynomial16) {
    struct Crc state = {seed, seed >> 16};
    any_polynomial16_update(&state, in, bytes);
    return state.value;
}

// # any_polynomial_mask (bytes, 1) folds
// A polynomial that is known only at run time, and is added under a mask.
KERNEL(any_polynomial_mask) {
    const uint8_t *p = in;
    uint64_t crc = seed, polynomial = seed * 0x9E3779B97F4A7C15;
    while (bytes--) {
        crc ^= *p++;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (polynomial & -(crc & 1));
    }
    return crc;
}

// # augmented32 (bytes, 1) folds
// The textbook division, with the data shifted in at the low end.
static const uint32_t augmented32_table[256] = {
    0x00000000, 0x04c11db7, 0x09823b6e, 0x0d4326d9, 0x130476dc, 0x17c56b6b, 0x1a864db2, 0x1e475005, 0x2608edb8,
    0x22c9f00f, 0x2f8ad6d6, 0x2b4bcb61, 0x350c9b64, 0x31cd86d3, 0x3c8ea00a, 0x384fbdbd, 0x4c11db70, 0x48d0c6c7,
    0x4593e01e, 0x4152fda9, 0x5f15adac, 0x5bd4b01b, 0x569796c2, 0x52568b75, 0x6a1936c8, 0x6ed82b7f, 0x639b0da6,
    0x675a1011, 0x791d4014, 0x7ddc5da3, 0x709f7b7a, 0x745e66cd, 0x9823b6e0, 0x9ce2ab57, 0x91a18d8e, 0x95609039,
    0x8b27c03c, 0x8fe6dd8b, 0x82a5fb52, 0x8664e6e5, 0xbe2b5b58, 0xbaea46ef, 0xb7a96036, 0xb3687d81, 0xad2f2d84,
    0xa9ee3033, 0xa4ad16ea, 0xa06c0b5d, 0xd4326d90, 0xd0f37027, 0xddb056fe, 0xd9714b49, 0xc7361b4c, 0xc3f706fb,
    0xceb42022, 0xca753d95, 0xf23a8028, 0xf6fb9d9f, 0xfbb8bb46, 0xff79a6f1, 0xe13ef6f4, 0xe5ffeb43, 0xe8bccd9a,
    0xec7dd02d, 0x34867077, 0x30476dc0, 0x3d044b19, 0x39c556ae, 0x278206ab, 0x23431b1c, 0x2e003dc5, 0x2ac12072,
    0x128e9dcf, 0x164f8078, 0x1b0ca6a1, 0x1fcdbb16, 0x018aeb13, 0x054bf6a4, 0x0808d07d, 0x0cc9cdca, 0x7897ab07,
    0x7c56b6b0, 0x71159069, 0x75d48dde, 0x6b93dddb, 0x6f52c06c, 0x6211e6b5, 0x66d0fb02, 0x5e9f46bf, 0x5a5e5b08,
    0x571d7dd1, 0x53dc6066, 0x4d9b3063, 0x495a2dd4, 0x44190b0d, 0x40d816ba, 0xaca5c697, 0xa864db20, 0xa527fdf9,
    0xa1e6e04e, 0xbfa1b04b, 0xbb60adfc, 0xb6238b25, 0xb2e29692, 0x8aad2b2f, 0x8e6c3698, 0x832f1041, 0x87ee0df6,
    0x99a95df3, 0x9d684044, 0x902b669d, 0x94ea7b2a, 0xe0b41de7, 0xe4750050, 0xe9362689, 0xedf73b3e, 0xf3b06b3b,
    0xf771768c, 0xfa325055, 0xfef34de2, 0xc6bcf05f, 0xc27dede8, 0xcf3ecb31, 0xcbffd686, 0xd5b88683, 0xd1799b34,
    0xdc3abded, 0xd8fba05a, 0x690ce0ee, 0x6dcdfd59, 0x608edb80, 0x644fc637, 0x7a089632, 0x7ec98b85, 0x738aad5c,
    0x774bb0eb, 0x4f040d56, 0x4bc510e1, 0x46863638, 0x42472b8f, 0x5c007b8a, 0x58c1663d, 0x558240e4, 0x51435d53,
    0x251d3b9e, 0x21dc2629, 0x2c9f00f0, 0x285e1d47, 0x36194d42, 0x32d850f5, 0x3f9b762c, 0x3b5a6b9b, 0x0315d626,
    0x07d4cb91, 0x0a97ed48, 0x0e56f0ff, 0x1011a0fa, 0x14d0bd4d, 0x19939b94, 0x1d528623, 0xf12f560e, 0xf5ee4bb9,
    0xf8ad6d60, 0xfc6c70d7, 0xe22b20d2, 0xe6ea3d65, 0xeba91bbc, 0xef68060b, 0xd727bbb6, 0xd3e6a601, 0xdea580d8,
    0xda649d6f, 0xc423cd6a, 0xc0e2d0dd, 0xcda1f604, 0xc960ebb3, 0xbd3e8d7e, 0xb9ff90c9, 0xb4bcb610, 0xb07daba7,
    0xae3afba2, 0xaafbe615, 0xa7b8c0cc, 0xa379dd7b, 0x9b3660c6, 0x9ff77d71, 0x92b45ba8, 0x9675461f, 0x8832161a,
    0x8cf30bad, 0x81b02d74, 0x857130c3, 0x5d8a9099, 0x594b8d2e, 0x5408abf7, 0x50c9b640, 0x4e8ee645, 0x4a4ffbf2,
    0x470cdd2b, 0x43cdc09c, 0x7b827d21, 0x7f436096, 0x7200464f, 0x76c15bf8, 0x68860bfd, 0x6c47164a, 0x61043093,
    0x65c52d24, 0x119b4be9, 0x155a565e, 0x18197087, 0x1cd86d30, 0x029f3d35, 0x065e2082, 0x0b1d065b, 0x0fdc1bec,
    0x3793a651, 0x3352bbe6, 0x3e119d3f, 0x3ad08088, 0x2497d08d, 0x2056cd3a, 0x2d15ebe3, 0x29d4f654, 0xc5a92679,
    0xc1683bce, 0xcc2b1d17, 0xc8ea00a0, 0xd6ad50a5, 0xd26c4d12, 0xdf2f6bcb, 0xdbee767c, 0xe3a1cbc1, 0xe760d676,
    0xea23f0af, 0xeee2ed18, 0xf0a5bd1d, 0xf464a0aa, 0xf9278673, 0xfde69bc4, 0x89b8fd09, 0x8d79e0be, 0x803ac667,
    0x84fbdbd0, 0x9abc8bd5, 0x9e7d9662, 0x933eb0bb, 0x97ffad0c, 0xafb010b1, 0xab710d06, 0xa6322bdf, 0xa2f33668,
    0xbcb4666d, 0xb8757bda, 0xb5365d03, 0xb1f740b4,
};

KERNEL(augmented32) {
    const uint8_t *p = in;
    uint32_t rest = seed;
    for (size_t i = 0; i < bytes; i++) rest = ((rest << 8) | p[i]) ^ augmented32_table[rest >> 24];
    return rest;
}

// # backwards64 (bytes, 1) folds
// A 64-bit CRC, highest bit first, of inverted bytes from the last to the first.
KERNEL(backwards64) {
    const uint8_t *p = in;
    uint64_t crc = seed;
    while (bytes > 0) {
        crc ^= (uint64_t)(uint8_t)~p[--bytes] << 56;
        for (int bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc >> 63) * 0x42F0E1EBA9EA3693;
    }
    return crc;
}

// # big_endian_words (bytes, 1) folds
// Words are put together from bytes, and divided a bit at a time.
KERNEL(big_endian_words) {
    const uint8_t *p = in;
    uint32_t crc = seed;
    for (size_t i = 0; i + 4 <= bytes; i += 4) {
        crc ^= (uint32_t)p[i] << 24 | p[i + 1] << 16 | p[i + 2] << 8 | p[i + 3];
        for (int bit = 0; bit < 32; bit++) crc = crc << 1 ^ ((int32_t)crc >> 31 & 0x814141AB);
    }
    return crc;
}

// # by_arithmetic (bytes, 1) folds
// Shifts and tests that are spelt as arithmetic.
KERNEL(by_arithmetic) {
    const uint8_t *p = in;
    uint32_t crc = seed % 65536;
    for (size_t i = 0; i < bytes; i++) {
        crc ^= p[i] * 256u;
        for (int bit = 0; bit < 8; bit++) {
            crc *= 2;
            if (crc >= 65536) crc = (crc - 65536) ^ 0x1021;
        }
    }
    return crc;
}

// # ccitt_shifts (bytes, 1) folds
// CRC-CCITT with no table and no inner loop.
KERNEL(ccitt_shifts) {
    const uint8_t *p = in;
    uint16_t crc = seed;
    while (bytes--) {
        crc = (uint8_t)(crc >> 8) | (crc << 8);
        crc ^= *p++;
        crc ^= (uint8_t)(crc & 0xff) >> 4;
        crc ^= (crc << 8) << 4;
        crc ^= ((crc & 0xff) << 4) << 1;
    }
    return crc;
}

// # crc5_usb (bytes, 1) folds
// A CRC that is narrower than its bytes.
KERNEL(crc5_usb) {
    const uint8_t *p = in;
    uint8_t crc = seed & 31;
    for (size_t i = 0; i < bytes; i++)
        for (int bit = 0; bit < 8; bit++) crc = (crc ^ p[i] >> bit) & 1 ? crc >> 1 ^ 0x14 : crc >> 1;
    return crc;
}

// # filled24_junk (bytes, 1) folds
// A 24-bit CRC from a filled table, with stale bits above both the state and the entries.
KERNEL(filled24_junk) {
    static uint32_t table[256];
    if (!table[1])
        for (uint32_t i = 0; i < 256; i++) {
            uint32_t c = i << 16;
            for (int bit = 0; bit < 8; bit++) c = c & 0x800000 ? c << 1 ^ 0x864CFB : c << 1;
            table[i] = c;
        }
    const uint8_t *p = in;
    uint32_t crc = seed;
    for (size_t i = 0; i < bytes; i++) crc = crc << 8 ^ table[(crc >> 16 ^ p[i]) & 0xFF];
    return crc;
}

// # filled8 (bytes, 1) folds
// A CRC of one byte, whose table alone tells its bit order. The seed picks that.
KERNEL(filled8) {
    static uint8_t tables[2][256];
    if (!tables[0][1])
        for (int i = 0; i < 256; i++) {
            uint8_t high = i, low = i;
            for (int bit = 0; bit < 8; bit++)
                high = high << 1 ^ (high & 0x80 ? 0x07 : 0), low = low >> 1 ^ (low & 1 ? 0x8C : 0);
            tables[0][i] = high, tables[1][i] = low;
        }
    const uint8_t *table = tables[seed >> 63], *p = in;
    uint8_t crc = seed;
    for (size_t i = 0; i < bytes; i++) crc = table[crc ^ p[i]];
    return crc;
}

// # filled_affine (bytes, 1) folds
// A filled table that takes in the inversions, so that its first entry is not zero.
KERNEL(filled_affine) {
    static uint32_t table[256];
    if (!table[0])
        for (uint32_t i = 0; i < 256; i++) {
            uint32_t c = i;
            for (int bit = 0; bit < 8; bit++) c = (c & 1 ? 0 : 0xEDB88320) ^ c >> 1;
            table[i] = c ^ 0xFF000000;
        }
    const uint8_t *p = in;
    uint32_t crc = seed;
    for (size_t i = 0; i < bytes; i++) crc = table[(uint8_t)crc ^ p[i]] ^ crc >> 8;
    return crc;
}

// # filled_inverted (bytes, 1)
// A filled table, in a step that inverts the state before and after.
KERNEL(filled_inverted) {
    static uint32_t table[256];
    if (!table[1])
        for (uint32_t i = 0; i < 256; i++) {
            uint32_t c = i;
            for (int bit = 0; bit < 8; bit++) c = c >> 1 ^ (c & 1 ? 0xEDB88320 : 0);
            table[i] = c;
        }
    const uint8_t *p = in;
    uint32_t crc = seed;
    for (size_t i = 0; i < bytes; i++) crc = ~(table[(uint8_t)~crc ^ p[i]] ^ ~crc >> 8);
    return crc;
}

// # filled_nibbles (bytes, 1) folds
// A filled table of 16 entries, over plain chars.
KERNEL(filled_nibbles) {
    static uint16_t table[16];
    if (!table[1])
        for (unsigned i = 0; i < 16; i++) {
            uint16_t c = i << 12;
            for (int bit = 0; bit < 4; bit++) c = c & 0x8000 ? c << 1 ^ 0x1021 : c << 1;
            table[i] = c;
        }
    const char *p = in;
    uint16_t crc = seed;
    for (size_t i = 0; i < bytes; i++) {
        crc = crc << 4 ^ table[(crc >> 12 ^ p[i] >> 4) & 15];
        crc = crc << 4 ^ table[(crc >> 12 ^ p[i]) & 15];
    }
    return crc;
}

// # keyed_backwards (bytes, 1) folds
// A CRC of bytes that a key has masked, from the last to the first.
KERNEL(keyed_backwards) {
    const uint8_t *p = in;
    uint16_t crc = seed;
    uint8_t key = seed >> 16;
    for (const uint8_t *at = p + bytes; at != p;) {
        crc ^= (uint8_t)(*--at ^ key);
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0x8408 : crc >> 1;
    }
    return crc;
}

// # lower_case (bytes, 1) folds
// A CRC of the letters in lower case.
static const uint32_t lower_case_table[256] = {
    0x00000000, 0x77073096, 0xee0e612c, 0x990951ba, 0x076dc419, 0x706af48f, 0xe963a535, 0x9e6495a3, 0x0edb8832,
    0x79dcb8a4, 0xe0d5e91e, 0x97d2d988, 0x09b64c2b, 0x7eb17cbd, 0xe7b82d07, 0x90bf1d91, 0x1db71064, 0x6ab020f2,
    0xf3b97148, 0x84be41de, 0x1adad47d, 0x6ddde4eb, 0xf4d4b551, 0x83d385c7, 0x136c9856, 0x646ba8c0, 0xfd62f97a,
    0x8a65c9ec, 0x14015c4f, 0x63066cd9, 0xfa0f3d63, 0x8d080df5, 0x3b6e20c8, 0x4c69105e, 0xd56041e4, 0xa2677172,
    0x3c03e4d1, 0x4b04d447, 0xd20d85fd, 0xa50ab56b, 0x35b5a8fa, 0x42b2986c, 0xdbbbc9d6, 0xacbcf940, 0x32d86ce3,
    0x45df5c75, 0xdcd60dcf, 0xabd13d59, 0x26d930ac, 0x51de003a, 0xc8d75180, 0xbfd06116, 0x21b4f4b5, 0x56b3c423,
    0xcfba9599, 0xb8bda50f, 0x2802b89e, 0x5f058808, 0xc60cd9b2, 0xb10be924, 0x2f6f7c87, 0x58684c11, 0xc1611dab,
    0xb6662d3d, 0x76dc4190, 0x01db7106, 0x98d220bc, 0xefd5102a, 0x71b18589, 0x06b6b51f, 0x9fbfe4a5, 0xe8b8d433,
    0x7807c9a2, 0x0f00f934, 0x9609a88e, 0xe10e9818, 0x7f6a0dbb, 0x086d3d2d, 0x91646c97, 0xe6635c01, 0x6b6b51f4,
    0x1c6c6162, 0x856530d8, 0xf262004e, 0x6c0695ed, 0x1b01a57b, 0x8208f4c1, 0xf50fc457, 0x65b0d9c6, 0x12b7e950,
    0x8bbeb8ea, 0xfcb9887c, 0x62dd1ddf, 0x15da2d49, 0x8cd37cf3, 0xfbd44c65, 0x4db26158, 0x3ab551ce, 0xa3bc0074,
    0xd4bb30e2, 0x4adfa541, 0x3dd895d7, 0xa4d1c46d, 0xd3d6f4fb, 0x4369e96a, 0x346ed9fc, 0xad678846, 0xda60b8d0,
    0x44042d73, 0x33031de5, 0xaa0a4c5f, 0xdd0d7cc9, 0x5005713c, 0x270241aa, 0xbe0b1010, 0xc90c2086, 0x5768b525,
    0x206f85b3, 0xb966d409, 0xce61e49f, 0x5edef90e, 0x29d9c998, 0xb0d09822, 0xc7d7a8b4, 0x59b33d17, 0x2eb40d81,
    0xb7bd5c3b, 0xc0ba6cad, 0xedb88320, 0x9abfb3b6, 0x03b6e20c, 0x74b1d29a, 0xead54739, 0x9dd277af, 0x04db2615,
    0x73dc1683, 0xe3630b12, 0x94643b84, 0x0d6d6a3e, 0x7a6a5aa8, 0xe40ecf0b, 0x9309ff9d, 0x0a00ae27, 0x7d079eb1,
    0xf00f9344, 0x8708a3d2, 0x1e01f268, 0x6906c2fe, 0xf762575d, 0x806567cb, 0x196c3671, 0x6e6b06e7, 0xfed41b76,
    0x89d32be0, 0x10da7a5a, 0x67dd4acc, 0xf9b9df6f, 0x8ebeeff9, 0x17b7be43, 0x60b08ed5, 0xd6d6a3e8, 0xa1d1937e,
    0x38d8c2c4, 0x4fdff252, 0xd1bb67f1, 0xa6bc5767, 0x3fb506dd, 0x48b2364b, 0xd80d2bda, 0xaf0a1b4c, 0x36034af6,
    0x41047a60, 0xdf60efc3, 0xa867df55, 0x316e8eef, 0x4669be79, 0xcb61b38c, 0xbc66831a, 0x256fd2a0, 0x5268e236,
    0xcc0c7795, 0xbb0b4703, 0x220216b9, 0x5505262f, 0xc5ba3bbe, 0xb2bd0b28, 0x2bb45a92, 0x5cb36a04, 0xc2d7ffa7,
    0xb5d0cf31, 0x2cd99e8b, 0x5bdeae1d, 0x9b64c2b0, 0xec63f226, 0x756aa39c, 0x026d930a, 0x9c0906a9, 0xeb0e363f,
    0x72076785, 0x05005713, 0x95bf4a82, 0xe2b87a14, 0x7bb12bae, 0x0cb61b38, 0x92d28e9b, 0xe5d5be0d, 0x7cdcefb7,
    0x0bdbdf21, 0x86d3d2d4, 0xf1d4e242, 0x68ddb3f8, 0x1fda836e, 0x81be16cd, 0xf6b9265b, 0x6fb077e1, 0x18b74777,
    0x88085ae6, 0xff0f6a70, 0x66063bca, 0x11010b5c, 0x8f659eff, 0xf862ae69, 0x616bffd3, 0x166ccf45, 0xa00ae278,
    0xd70dd2ee, 0x4e048354, 0x3903b3c2, 0xa7672661, 0xd06016f7, 0x4969474d, 0x3e6e77db, 0xaed16a4a, 0xd9d65adc,
    0x40df0b66, 0x37d83bf0, 0xa9bcae53, 0xdebb9ec5, 0x47b2cf7f, 0x30b5ffe9, 0xbdbdf21c, 0xcabac28a, 0x53b39330,
    0x24b4a3a6, 0xbad03605, 0xcdd70693, 0x54de5729, 0x23d967bf, 0xb3667a2e, 0xc4614ab8, 0x5d681b02, 0x2a6f2b94,
    0xb40bbe37, 0xc30c8ea1, 0x5a05df1b, 0x2d02ef8d,
};

KERNEL(lower_case) {
    const uint8_t *p = in;
    uint32_t crc = seed;
    for (size_t i = 0; i < bytes; i++) {
        uint8_t c = p[i] >= 'A' && p[i] <= 'Z' ? p[i] + 32 : p[i];
        crc = lower_case_table[(crc ^ c) & 0xFF] ^ crc >> 8;
    }
    return crc;
}

// # maxim8 (bytes, 1) folds
// The CRC of 1-Wire, which shifts the byte along with the state.
KERNEL(maxim8) {
    const uint8_t *p = in;
    uint8_t crc = seed;
    while (bytes--) {
        uint8_t byte = *p++;
        for (uint8_t i = 8; i; i--) {
            uint8_t mix = (crc ^ byte) & 1;
            crc >>= 1;
            if (mix) crc ^= 0x8C;
            byte >>= 1;
        }
    }
    return crc;
}

// # modbus_bits (bytes, 1) folds
// The CRC of Modbus, with a branch for each bit, in a wider variable.
KERNEL(modbus_bits) {
    const uint8_t *p = in;
    unsigned crc = (uint16_t)seed;
    for (size_t i = 0; i < bytes; i++) {
        crc ^= p[i];
        for (int j = 8; j != 0; j--) {
            if ((crc & 1) != 0) {
                crc >>= 1;
                crc ^= 0xA001;
            } else crc >>= 1;
        }
    }
    return crc;
}

// # nibbles32 (bytes, 1) folds
// CRC-32 from a table of 16 entries.
static const uint32_t nibbles32_table[16] = {
    0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4, 0x4db26158, 0x5005713c,
    0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c, 0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
};

KERNEL(nibbles32) {
    const uint8_t *p = in;
    uint32_t crc = ~seed;
    for (size_t i = 0; i < bytes; i++) {
        crc = nibbles32_table[(crc ^ p[i]) & 15] ^ (crc >> 4);
        crc = nibbles32_table[(crc ^ (p[i] >> 4)) & 15] ^ (crc >> 4);
    }
    return ~crc;
}

// # openpgp24 (bytes, 1) folds
// The CRC of OpenPGP, which tests a bit above its 24.
KERNEL(openpgp24) {
    const uint8_t *p = in;
    long crc = seed & 0xFFFFFF;
    while (bytes--) {
        crc ^= (*p++) << 16;
        for (int i = 0; i < 8; i++) {
            crc <<= 1;
            if (crc & 0x1000000) crc ^= 0x1864CFB;
        }
    }
    return crc & 0xFFFFFF;
}

// # png_long (bytes, 1) folds
// The sample code of PNG: a filled table of longs, and an int for a count.
KERNEL(png_long) {
    static unsigned long table[256];
    if (!table[1])
        for (int n = 0; n < 256; n++) {
            unsigned long c = n;
            for (int k = 0; k < 8; k++) c = c & 1 ? 0xedb88320L ^ (c >> 1) : c >> 1;
            table[n] = c;
        }
    const uint8_t *p = in;
    unsigned long c = seed;
    for (int n = 0; n < (int)bytes; n++) c = table[(c ^ p[n]) & 0xff] ^ (c >> 8);
    return c;
}

// # pointer_table (bytes, 1) folds
// A table behind a pointer. The seed picks its polynomial and its place, and may spoil an entry.
NOINLINE uint32_t pointer_table_update(const uint32_t *table, uint32_t crc, const uint8_t *p, size_t n) {
    while (n--) crc = (crc << 8) ^ table[(crc >> 24) ^ *p++];
    return crc;
}

KERNEL(pointer_table) {
    static _Alignas(4096) uint32_t room[2048];
    uint32_t *table = room + 700 + (seed >> 40) % 400;
    for (uint32_t i = 0; i < 256; i++) {
        uint32_t c = i << 24;
        for (int bit = 0; bit < 8; bit++) c = c << 1 ^ (c >> 31 ? (uint32_t)(seed >> 20) : 0);
        table[i] = c;
    }
    if (seed % 4 == 1) table[seed >> 56] ^= 1u << (seed >> 8) % 32;
    return pointer_table_update(table, seed, in, bytes);
}

// # reflect_data (bytes, 1) folds
// A filled table for the highest bit first, with each byte of the data reflected.
static unsigned reflect(unsigned data) {
    unsigned result = 0;
    for (int bit = 0; bit < 8; bit++, data >>= 1)
        if (data & 1) result |= 1 << (7 - bit);
    return result;
}

KERNEL(reflect_data) {
    static uint32_t table[256];
    if (!table[1])
        for (uint32_t i = 0; i < 256; i++) {
            uint32_t c = i << 24;
            for (int bit = 0; bit < 8; bit++) c = c & 0x80000000 ? c << 1 ^ 0x04C11DB7 : c << 1;
            table[i] = c;
        }
    const uint8_t *p = in;
    uint32_t crc = seed;
    for (size_t i = 0; i < bytes; i++) crc = table[(uint8_t)(reflect(p[i]) ^ crc >> 24)] ^ crc << 8;
    return crc;
}

// # rotate_words (bytes, 2) folds
// Words from the last to the first, into a sum that rotates and is inverted.
KERNEL(rotate_words) {
    const uint16_t *words = in;
    uint64_t hash = seed;
    for (size_t i = bytes / 2; i-- > 0;) hash = (hash << 7 | hash >> 57) ^ words[i] ^ 0x1235;
    return hash;
}

// # rotate_xor (bytes, 1) folds
// A hash that rotates and adds by exclusive or.
KERNEL(rotate_xor) {
    const uint8_t *p = in;
    uint32_t hash = seed;
    for (size_t i = 0; i < bytes; i++) hash = (hash << 5) ^ (hash >> 27) ^ p[i];
    return hash;
}

// # shift_xor (bytes, 1) folds
// A hash that forgets all but its last bytes.
KERNEL(shift_xor) {
    const uint8_t *p = in;
    uint64_t hash = seed;
    while (bytes--) hash = (hash << 5) ^ *p++;
    return hash;
}

// # signed_data (bytes, 1) folds
// A mistake that people make: each byte is extended with its sign.
KERNEL(signed_data) {
    const signed char *p = in;
    uint32_t crc = seed;
    for (size_t i = 0; i < bytes; i++) {
        crc ^= p[i];
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
    }
    return crc;
}

// # sliced16_filled (bytes, 1) folds
// A 64-bit CRC, highest bit first, by 16 filled slices.
KERNEL(sliced16_filled) {
    static uint64_t table[16][256];
    if (!table[0][1])
        for (int k = 0; k < 16; k++)
            for (uint64_t i = 0; i < 256; i++) {
                uint64_t c = i << 56;
                for (int bit = 0; bit < 8 * (k + 1); bit++) c = c << 1 ^ (c >> 63 ? 0x42F0E1EBA9EA3693 : 0);
                table[k][i] = c;
            }
    const uint8_t *p = in;
    uint64_t crc = seed;
    for (; bytes >= 16; bytes -= 16, p += 16) {
        uint64_t next = 0;
        for (int k = 0; k < 8; k++)
            next ^= table[15 - k][p[k] ^ (uint8_t)(crc >> (56 - 8 * k))] ^ table[7 - k][p[8 + k]];
        crc = next;
    }
    while (bytes--) crc = crc << 8 ^ table[0][crc >> 56 ^ *p++];
    return crc;
}

// # sliced8_filled (bytes, 1) folds
// CRC-32 by slicing, from tables that are filled on first use.
static uint32_t sliced8_filled_table[8][256];

static void fill(void) {
    for (uint32_t i = 0; i < 256; i++) {
        uint32_t c = i;
        for (int bit = 0; bit < 8; bit++) c = c >> 1 ^ (c & 1) * 0xEDB88320;
        sliced8_filled_table[0][i] = c;
    }
    for (int k = 1; k < 8; k++)
        for (int i = 0; i < 256; i++)
            sliced8_filled_table[k][i] =
                sliced8_filled_table[k - 1][i] >> 8 ^ sliced8_filled_table[0][sliced8_filled_table[k - 1][i] & 255];
}

KERNEL(sliced8_filled) {
    if (!sliced8_filled_table[0][1]) fill();
    const uint8_t *p = in;
    uint32_t crc = ~seed;
    for (; bytes >= 8; bytes -= 8, p += 8) {
        uint32_t one, two;
        __builtin_memcpy(&one, p, 4);
        __builtin_memcpy(&two, p + 4, 4);
        one ^= crc;
        crc = sliced8_filled_table[7][one & 255] ^ sliced8_filled_table[6][one >> 8 & 255] ^
              sliced8_filled_table[5][one >> 16 & 255] ^ sliced8_filled_table[4][one >> 24] ^
              sliced8_filled_table[3][two & 255] ^ sliced8_filled_table[2][two >> 8 & 255] ^
              sliced8_filled_table[1][two >> 16 & 255] ^ sliced8_filled_table[0][two >> 24];
    }
    while (bytes--) crc = crc >> 8 ^ sliced8_filled_table[0][(crc ^ *p++) & 255];
    return ~crc;
}

// # stm32_words (bytes, 4) folds
// A CRC over little-endian words, highest bit first.
KERNEL(stm32_words) {
    const uint32_t *words = in;
    uint32_t crc = seed;
    for (size_t i = 0; i < bytes / 4; i++) {
        crc ^= words[i];
        for (int bit = 0; bit < 32; bit++) crc = crc & 0x80000000 ? crc << 1 ^ 0x04C11DB7 : crc << 1;
    }
    return crc;
}

// # three_bytes (bytes, 1) folds
// Three bytes in each pass, with a parity where others have a table.
KERNEL(three_bytes) {
    const uint8_t *p = in;
    uint16_t crc = seed;
    for (size_t i = 0; i < bytes / 3; i++)
        for (int k = 0; k < 3; k++) {
            unsigned x = (crc ^ p[3 * i + k]) & 0xFF;
            crc = crc >> 8 ^ x << 6 ^ x << 7 ^ (__builtin_parity(x) ? 0xC001 : 0);
        }
    return crc;
}

// # two_halves (bytes, 1) folds
// A 16-bit CRC that keeps its bytes in two variables, with a table for each.
static const uint8_t lows[256] = {
    0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80,
    0x41, 0x00, 0xc1, 0x81, 0x40, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1,
    0x81, 0x40, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x01,
    0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x00, 0xc1, 0x81, 0x40,
    0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81,
    0x40, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0,
    0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x01, 0xc0, 0x80, 0x41, 0x00,
    0xc1, 0x81, 0x40, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41,
    0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x01, 0xc0, 0x80,
    0x41, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0,
    0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x01,
    0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x01, 0xc0, 0x80, 0x41,
    0x00, 0xc1, 0x81, 0x40, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40, 0x01, 0xc0, 0x80,
    0x41, 0x01, 0xc0, 0x80, 0x41, 0x00, 0xc1, 0x81, 0x40,
};
static const uint8_t highs[256] = {
    0x00, 0xc0, 0xc1, 0x01, 0xc3, 0x03, 0x02, 0xc2, 0xc6, 0x06, 0x07, 0xc7, 0x05, 0xc5, 0xc4, 0x04, 0xcc, 0x0c, 0x0d,
    0xcd, 0x0f, 0xcf, 0xce, 0x0e, 0x0a, 0xca, 0xcb, 0x0b, 0xc9, 0x09, 0x08, 0xc8, 0xd8, 0x18, 0x19, 0xd9, 0x1b, 0xdb,
    0xda, 0x1a, 0x1e, 0xde, 0xdf, 0x1f, 0xdd, 0x1d, 0x1c, 0xdc, 0x14, 0xd4, 0xd5, 0x15, 0xd7, 0x17, 0x16, 0xd6, 0xd2,
    0x12, 0x13, 0xd3, 0x11, 0xd1, 0xd0, 0x10, 0xf0, 0x30, 0x31, 0xf1, 0x33, 0xf3, 0xf2, 0x32, 0x36, 0xf6, 0xf7, 0x37,
    0xf5, 0x35, 0x34, 0xf4, 0x3c, 0xfc, 0xfd, 0x3d, 0xff, 0x3f, 0x3e, 0xfe, 0xfa, 0x3a, 0x3b, 0xfb, 0x39, 0xf9, 0xf8,
    0x38, 0x28, 0xe8, 0xe9, 0x29, 0xeb, 0x2b, 0x2a, 0xea, 0xee, 0x2e, 0x2f, 0xef, 0x2d, 0xed, 0xec, 0x2c, 0xe4, 0x24,
    0x25, 0xe5, 0x27, 0xe7, 0xe6, 0x26, 0x22, 0xe2, 0xe3, 0x23, 0xe1, 0x21, 0x20, 0xe0, 0xa0, 0x60, 0x61, 0xa1, 0x63,
    0xa3, 0xa2, 0x62, 0x66, 0xa6, 0xa7, 0x67, 0xa5, 0x65, 0x64, 0xa4, 0x6c, 0xac, 0xad, 0x6d, 0xaf, 0x6f, 0x6e, 0xae,
    0xaa, 0x6a, 0x6b, 0xab, 0x69, 0xa9, 0xa8, 0x68, 0x78, 0xb8, 0xb9, 0x79, 0xbb, 0x7b, 0x7a, 0xba, 0xbe, 0x7e, 0x7f,
    0xbf, 0x7d, 0xbd, 0xbc, 0x7c, 0xb4, 0x74, 0x75, 0xb5, 0x77, 0xb7, 0xb6, 0x76, 0x72, 0xb2, 0xb3, 0x73, 0xb1, 0x71,
    0x70, 0xb0, 0x50, 0x90, 0x91, 0x51, 0x93, 0x53, 0x52, 0x92, 0x96, 0x56, 0x57, 0x97, 0x55, 0x95, 0x94, 0x54, 0x9c,
    0x5c, 0x5d, 0x9d, 0x5f, 0x9f, 0x9e, 0x5e, 0x5a, 0x9a, 0x9b, 0x5b, 0x99, 0x59, 0x58, 0x98, 0x88, 0x48, 0x49, 0x89,
    0x4b, 0x8b, 0x8a, 0x4a, 0x4e, 0x8e, 0x8f, 0x4f, 0x8d, 0x4d, 0x4c, 0x8c, 0x44, 0x84, 0x85, 0x45, 0x87, 0x47, 0x46,
    0x86, 0x82, 0x42, 0x43, 0x83, 0x41, 0x81, 0x80, 0x40,
};

KERNEL(two_halves) {
    const uint8_t *p = in;
    uint8_t low = seed, high = seed >> 8;
    while (bytes--) {
        unsigned index = low ^ *p++;
        low = high ^ lows[index];
        high = highs[index];
    }
    return high << 8 | low;
}

// # unrolled4 (bytes, 1) folds
// A table loop that is unrolled by hand, and inverts its state in each step.
static const uint32_t unrolled4_table[256] = {
    0x00000000, 0x9695c4ca, 0xfb4839c9, 0x6dddfd03, 0x20f3c3cf, 0xb6660705, 0xdbbbfa06, 0x4d2e3ecc, 0x41e7879e,
    0xd7724354, 0xbaafbe57, 0x2c3a7a9d, 0x61144451, 0xf781809b, 0x9a5c7d98, 0x0cc9b952, 0x83cf0f3c, 0x155acbf6,
    0x788736f5, 0xee12f23f, 0xa33cccf3, 0x35a90839, 0x5874f53a, 0xcee131f0, 0xc22888a2, 0x54bd4c68, 0x3960b16b,
    0xaff575a1, 0xe2db4b6d, 0x744e8fa7, 0x199372a4, 0x8f06b66e, 0xd1fdae25, 0x47686aef, 0x2ab597ec, 0xbc205326,
    0xf10e6dea, 0x679ba920, 0x0a465423, 0x9cd390e9, 0x901a29bb, 0x068fed71, 0x6b521072, 0xfdc7d4b8, 0xb0e9ea74,
    0x267c2ebe, 0x4ba1d3bd, 0xdd341777, 0x5232a119, 0xc4a765d3, 0xa97a98d0, 0x3fef5c1a, 0x72c162d6, 0xe454a61c,
    0x89895b1f, 0x1f1c9fd5, 0x13d52687, 0x8540e24d, 0xe89d1f4e, 0x7e08db84, 0x3326e548, 0xa5b32182, 0xc86edc81,
    0x5efb184b, 0x7598ec17, 0xe30d28dd, 0x8ed0d5de, 0x18451114, 0x556b2fd8, 0xc3feeb12, 0xae231611, 0x38b6d2db,
    0x347f6b89, 0xa2eaaf43, 0xcf375240, 0x59a2968a, 0x148ca846, 0x82196c8c, 0xefc4918f, 0x79515545, 0xf657e32b,
    0x60c227e1, 0x0d1fdae2, 0x9b8a1e28, 0xd6a420e4, 0x4031e42e, 0x2dec192d, 0xbb79dde7, 0xb7b064b5, 0x2125a07f,
    0x4cf85d7c, 0xda6d99b6, 0x9743a77a, 0x01d663b0, 0x6c0b9eb3, 0xfa9e5a79, 0xa4654232, 0x32f086f8, 0x5f2d7bfb,
    0xc9b8bf31, 0x849681fd, 0x12034537, 0x7fdeb834, 0xe94b7cfe, 0xe582c5ac, 0x73170166, 0x1ecafc65, 0x885f38af,
    0xc5710663, 0x53e4c2a9, 0x3e393faa, 0xa8acfb60, 0x27aa4d0e, 0xb13f89c4, 0xdce274c7, 0x4a77b00d, 0x07598ec1,
    0x91cc4a0b, 0xfc11b708, 0x6a8473c2, 0x664dca90, 0xf0d80e5a, 0x9d05f359, 0x0b903793, 0x46be095f, 0xd02bcd95,
    0xbdf63096, 0x2b63f45c, 0xeb31d82e, 0x7da41ce4, 0x1079e1e7, 0x86ec252d, 0xcbc21be1, 0x5d57df2b, 0x308a2228,
    0xa61fe6e2, 0xaad65fb0, 0x3c439b7a, 0x519e6679, 0xc70ba2b3, 0x8a259c7f, 0x1cb058b5, 0x716da5b6, 0xe7f8617c,
    0x68fed712, 0xfe6b13d8, 0x93b6eedb, 0x05232a11, 0x480d14dd, 0xde98d017, 0xb3452d14, 0x25d0e9de, 0x2919508c,
    0xbf8c9446, 0xd2516945, 0x44c4ad8f, 0x09ea9343, 0x9f7f5789, 0xf2a2aa8a, 0x64376e40, 0x3acc760b, 0xac59b2c1,
    0xc1844fc2, 0x57118b08, 0x1a3fb5c4, 0x8caa710e, 0xe1778c0d, 0x77e248c7, 0x7b2bf195, 0xedbe355f, 0x8063c85c,
    0x16f60c96, 0x5bd8325a, 0xcd4df690, 0xa0900b93, 0x3605cf59, 0xb9037937, 0x2f96bdfd, 0x424b40fe, 0xd4de8434,
    0x99f0baf8, 0x0f657e32, 0x62b88331, 0xf42d47fb, 0xf8e4fea9, 0x6e713a63, 0x03acc760, 0x953903aa, 0xd8173d66,
    0x4e82f9ac, 0x235f04af, 0xb5cac065, 0x9ea93439, 0x083cf0f3, 0x65e10df0, 0xf374c93a, 0xbe5af7f6, 0x28cf333c,
    0x4512ce3f, 0xd3870af5, 0xdf4eb3a7, 0x49db776d, 0x24068a6e, 0xb2934ea4, 0xffbd7068, 0x6928b4a2, 0x04f549a1,
    0x92608d6b, 0x1d663b05, 0x8bf3ffcf, 0xe62e02cc, 0x70bbc606, 0x3d95f8ca, 0xab003c00, 0xc6ddc103, 0x504805c9,
    0x5c81bc9b, 0xca147851, 0xa7c98552, 0x315c4198, 0x7c727f54, 0xeae7bb9e, 0x873a469d, 0x11af8257, 0x4f549a1c,
    0xd9c15ed6, 0xb41ca3d5, 0x2289671f, 0x6fa759d3, 0xf9329d19, 0x94ef601a, 0x027aa4d0, 0x0eb31d82, 0x9826d948,
    0xf5fb244b, 0x636ee081, 0x2e40de4d, 0xb8d51a87, 0xd508e784, 0x439d234e, 0xcc9b9520, 0x5a0e51ea, 0x37d3ace9,
    0xa1466823, 0xec6856ef, 0x7afd9225, 0x17206f26, 0x81b5abec, 0x8d7c12be, 0x1be9d674, 0x76342b77, 0xe0a1efbd,
    0xad8fd171, 0x3b1a15bb, 0x56c7e8b8, 0xc0522c72,
};
#define STEP crc = ~(unrolled4_table[(~crc ^ *p++) & 0xFF] ^ ~crc >> 8)

KERNEL(unrolled4) {
    const uint8_t *p = in;
    uint32_t crc = seed;
    for (; bytes >= 4; bytes -= 4) {
        STEP;
        STEP;
        STEP;
        STEP;
    }
    while (bytes--) STEP;
    return crc;
}
#undef STEP

// # walking_mask (bytes, 1) folds
// A mask walks over each byte, and a flag says whether to divide.
KERNEL(walking_mask) {
    const uint8_t *p = in;
    uint_fast16_t crc = seed & 0xFFFF;
    while (bytes--) {
        unsigned char c = *p++;
        for (unsigned mask = 0x80; mask > 0; mask >>= 1) {
            _Bool bit = crc & 0x8000;
            if (c & mask) bit = !bit;
            crc <<= 1;
            if (bit) crc ^= 0x3D65;
        }
        crc &= 0xFFFF;
    }
    return crc;
}

// # xmodem_junk (bytes, 1) folds
// A 16-bit CRC that leaves stale bits in the top of its variable.
static const uint16_t xmodem_junk_table[256] = {
    0x0000, 0x1021, 0x2042, 0x3063, 0x4084, 0x50a5, 0x60c6, 0x70e7, 0x8108, 0x9129, 0xa14a, 0xb16b, 0xc18c, 0xd1ad,
    0xe1ce, 0xf1ef, 0x1231, 0x0210, 0x3273, 0x2252, 0x52b5, 0x4294, 0x72f7, 0x62d6, 0x9339, 0x8318, 0xb37b, 0xa35a,
    0xd3bd, 0xc39c, 0xf3ff, 0xe3de, 0x2462, 0x3443, 0x0420, 0x1401, 0x64e6, 0x74c7, 0x44a4, 0x5485, 0xa56a, 0xb54b,
    0x8528, 0x9509, 0xe5ee, 0xf5cf, 0xc5ac, 0xd58d, 0x3653, 0x2672, 0x1611, 0x0630, 0x76d7, 0x66f6, 0x5695, 0x46b4,
    0xb75b, 0xa77a, 0x9719, 0x8738, 0xf7df, 0xe7fe, 0xd79d, 0xc7bc, 0x48c4, 0x58e5, 0x6886, 0x78a7, 0x0840, 0x1861,
    0x2802, 0x3823, 0xc9cc, 0xd9ed, 0xe98e, 0xf9af, 0x8948, 0x9969, 0xa90a, 0xb92b, 0x5af5, 0x4ad4, 0x7ab7, 0x6a96,
    0x1a71, 0x0a50, 0x3a33, 0x2a12, 0xdbfd, 0xcbdc, 0xfbbf, 0xeb9e, 0x9b79, 0x8b58, 0xbb3b, 0xab1a, 0x6ca6, 0x7c87,
    0x4ce4, 0x5cc5, 0x2c22, 0x3c03, 0x0c60, 0x1c41, 0xedae, 0xfd8f, 0xcdec, 0xddcd, 0xad2a, 0xbd0b, 0x8d68, 0x9d49,
    0x7e97, 0x6eb6, 0x5ed5, 0x4ef4, 0x3e13, 0x2e32, 0x1e51, 0x0e70, 0xff9f, 0xefbe, 0xdfdd, 0xcffc, 0xbf1b, 0xaf3a,
    0x9f59, 0x8f78, 0x9188, 0x81a9, 0xb1ca, 0xa1eb, 0xd10c, 0xc12d, 0xf14e, 0xe16f, 0x1080, 0x00a1, 0x30c2, 0x20e3,
    0x5004, 0x4025, 0x7046, 0x6067, 0x83b9, 0x9398, 0xa3fb, 0xb3da, 0xc33d, 0xd31c, 0xe37f, 0xf35e, 0x02b1, 0x1290,
    0x22f3, 0x32d2, 0x4235, 0x5214, 0x6277, 0x7256, 0xb5ea, 0xa5cb, 0x95a8, 0x8589, 0xf56e, 0xe54f, 0xd52c, 0xc50d,
    0x34e2, 0x24c3, 0x14a0, 0x0481, 0x7466, 0x6447, 0x5424, 0x4405, 0xa7db, 0xb7fa, 0x8799, 0x97b8, 0xe75f, 0xf77e,
    0xc71d, 0xd73c, 0x26d3, 0x36f2, 0x0691, 0x16b0, 0x6657, 0x7676, 0x4615, 0x5634, 0xd94c, 0xc96d, 0xf90e, 0xe92f,
    0x99c8, 0x89e9, 0xb98a, 0xa9ab, 0x5844, 0x4865, 0x7806, 0x6827, 0x18c0, 0x08e1, 0x3882, 0x28a3, 0xcb7d, 0xdb5c,
    0xeb3f, 0xfb1e, 0x8bf9, 0x9bd8, 0xabbb, 0xbb9a, 0x4a75, 0x5a54, 0x6a37, 0x7a16, 0x0af1, 0x1ad0, 0x2ab3, 0x3a92,
    0xfd2e, 0xed0f, 0xdd6c, 0xcd4d, 0xbdaa, 0xad8b, 0x9de8, 0x8dc9, 0x7c26, 0x6c07, 0x5c64, 0x4c45, 0x3ca2, 0x2c83,
    0x1ce0, 0x0cc1, 0xef1f, 0xff3e, 0xcf5d, 0xdf7c, 0xaf9b, 0xbfba, 0x8fd9, 0x9ff8, 0x6e17, 0x7e36, 0x4e55, 0x5e74,
    0x2e93, 0x3eb2, 0x0ed1, 0x1ef0,
};

KERNEL(xmodem_junk) {
    const uint8_t *p = in;
    unsigned crc = seed;
    for (size_t i = 0; i < bytes; i++) crc = (crc << 8) ^ xmodem_junk_table[((crc >> 8) ^ p[i]) & 0xFF];
    return crc;
}

// # xorshift_mix (bytes, 1) folds
// Each signed byte is mixed in by a step of xorshift.
KERNEL(xorshift_mix) {
    const int8_t *p = in;
    uint64_t h = seed;
    for (size_t i = 0; i < bytes; i++) {
        h ^= p[i];
        h ^= h << 13, h ^= h >> 7, h ^= h << 17;
    }
    return h;
}
