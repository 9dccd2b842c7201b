/* Loops whose jumps multiply, divide, shift and look up, in words wider than many processors have. */

typedef __UINT32_TYPE__ u32;
typedef __UINT64_TYPE__ u64;

#if !defined(ONLY) || ONLY == 0
u32 linear(u32 x, u32 n) {
    while (n--) x = x * 1664525 + 1013904223;
    return x;
}
#endif

#if !defined(ONLY) || ONLY == 1
u64 wide(u64 x, u32 n) {
    while (n--) x = x * 5 + 1;
    return x;
}
#endif

#if !defined(ONLY) || ONLY == 2
u32 xorshift(u32 x, u32 n) {
    while (n--) x ^= x << 13, x ^= x >> 17, x ^= x << 5;
    return x;
}
#endif

#if !defined(ONLY) || ONLY == 3
u32 modular(u32 x, u32 m, u32 n) {
    x %= m;
    while (n--) x = x * 75 % 65537;
    return x;
}
#endif

#if !defined(ONLY) || ONLY == 4
u64 strides(u64 x, u64 stride, u64 end) {
    u64 sum = 0;
    for (; x < end; x += stride) sum = sum * 3 + 1;
    return sum + x;
}
#endif

#if !defined(ONLY) || ONLY == 5
u32 power(u64 a, u32 m, u32 n) {
    u64 x = 1;
    a %= m;
    while (n--) x = x * a % m;
    return (u32)x;
}
#endif
