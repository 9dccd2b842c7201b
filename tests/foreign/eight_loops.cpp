// What `aggc explain` must account for, in the names that are here.

#include <cstdint>
#include <cstdio>
#include <random>
#include <string>
#include <vector>

struct Lcg {
    uint64_t state, increment;
    void discard(uint64_t steps) {
        for (uint64_t i = 0; i < steps; i++) state = state * 6364136223846793005u + increment;
    }
};

uint32_t crc32(const std::vector<uint8_t> &bytes) {
    uint32_t crc = ~0u;
    for (uint8_t byte : bytes) {
        crc ^= byte;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
    }
    return ~crc;
}

uint32_t fnv(const std::string &text) {
    uint32_t hash = 2166136261;
    for (char letter : text) hash = (hash ^ uint8_t(letter)) * 16777619;
    return hash;
}

uint64_t triangle(uint64_t n) {
    uint64_t sum = 0;
    for (uint64_t i = 0; i < n; i++) sum += i;
    return sum;
}

void scramble(Lcg &lcg, uint64_t rounds) {
    while (rounds--) lcg.state = lcg.state * lcg.state + lcg.increment;
}

int main(int count, char **arguments) {
    std::mt19937 twister(1);
    for (long i = 0; i < count * 1000000L; i++) twister();
    Lcg lcg{twister(), 1};
    lcg.discard(twister());
    for (int i = 1; i < count; i++) std::printf("%u\n", fnv(arguments[i]));
    std::vector<uint8_t> bytes(lcg.state % 1000, uint8_t{7});
    return int(crc32(bytes));
}
