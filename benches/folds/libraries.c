/* The kernels that a library has too. */

#include <isa-l.h>
#include <libdeflate.h>
#include <stdint.h>
#include <zlib.h>

#define KERNEL(name, library) uint64_t name##_by_##library(void *out, const void *in, size_t bytes, uint64_t seed)

KERNEL(crc32, isal) { return crc32_gzip_refl(seed, in, bytes); }
KERNEL(crc32, libdeflate) { return libdeflate_crc32(seed, in, bytes); }
KERNEL(crc32, zlib) { return crc32_z((uint32_t)seed, in, bytes); }

KERNEL(crc32c, isal) { return crc32_iscsi((uint8_t *)in, bytes, seed); }
KERNEL(crc32_bzip2, isal) { return crc32_ieee(seed, in, bytes); }
KERNEL(crc64_xz, isal) { return crc64_ecma_refl(seed, in, bytes); }

KERNEL(adler, isal) { return isal_adler32(seed & 0x7FFF7FFF, in, bytes); }
KERNEL(adler, libdeflate) { return libdeflate_adler32(seed & 0x7FFF7FFF, in, bytes); }
KERNEL(adler, zlib) { return adler32_z(seed & 0x7FFF7FFF, in, bytes); }

KERNEL(adler_deferred, isal) { return isal_adler32(seed & 0x7FFF7FFF, in, bytes); }
KERNEL(adler_deferred, libdeflate) { return libdeflate_adler32(seed & 0x7FFF7FFF, in, bytes); }
KERNEL(adler_deferred, zlib) { return adler32_z(seed & 0x7FFF7FFF, in, bytes); }
