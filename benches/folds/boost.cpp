// Boost.CRC as it is, given its data whole and in pieces.

#include <algorithm>
#include <boost/crc.hpp>
#include <cstdint>

template <class Crc> static uint64_t checksum(const void *in, size_t bytes, size_t piece) {
    Crc crc;
    for (size_t at = 0; at < bytes; at += piece)
        crc.process_bytes(static_cast<const char *>(in) + at, std::min(piece, bytes - at));
    return crc.checksum();
}

#define KERNEL(name) extern "C" uint64_t name(void *, const void *in, size_t bytes, uint64_t)

KERNEL(crc_32_whole) { return checksum<boost::crc_32_type>(in, bytes, bytes); }
KERNEL(crc_32_in_pieces) { return checksum<boost::crc_32_type>(in, bytes, 1024); }
KERNEL(crc_ccitt_whole) { return checksum<boost::crc_ccitt_type>(in, bytes, bytes); }
KERNEL(crc_ccitt_in_pieces) { return checksum<boost::crc_ccitt_type>(in, bytes, 1024); }
