//! Ten kernels as people write them in Rust, each with the interface of its while version.

macro_rules! kernel {
    ($name:ident($($input:ident),*) $body:block) => {
        #[unsafe(no_mangle)]
        pub extern "C" fn $name($($input: u64,)* out: &mut u64) -> i32 {
            *out = $body;
            0
        }
    };
}

kernel!(kernel_crc_zeros(crc, n) {
    (0..n).fold(crc as u32, |crc, _| if crc & 1 == 1 { crc >> 1 ^ 0xEDB8_8320 } else { crc >> 1 }).into()
});

kernel!(kernel_fib(n) {
    let (mut previous, mut current) = (1u64, 1u64);
    for _ in 2..n {
        (previous, current) = (current, previous.wrapping_add(current));
    }
    current
});

kernel!(kernel_fib_mod(n) {
    let (mut a, mut b) = (0, 1);
    for _ in 0..n {
        (a, b) = (b, (a + b) % 1_000_000_007);
    }
    a
});

kernel!(kernel_geometric(z, n) {
    let (mut sum, mut term) = (0u64, 1u64);
    for _ in 0..n {
        sum = sum.wrapping_add(term);
        term = term.wrapping_mul(z);
    }
    sum
});

kernel!(kernel_lcg(seed, increment, n) {
    let mut state = seed;
    for _ in 1..=n {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(increment);
    }
    state
});

kernel!(kernel_multiples(n) { (0..n).filter(|i| i % 3 == 0 || i % 5 == 0).sum() });

kernel!(kernel_pow_mod(base, m, n) {
    let mut result = 1u64;
    for _ in 0..n {
        result = result.wrapping_mul(base) % m;
    }
    result
});

kernel!(kernel_ramp(limit, n) {
    let (mut speed, mut position) = (0, 0u64);
    for _ in 0..n {
        speed = limit.min(speed + 1);
        position = position.wrapping_add(speed);
    }
    position
});

kernel!(kernel_rounds(inner, n) {
    let (mut x, mut total) = (1u64, 0u64);
    for _ in 0..n {
        for _ in 0..inner {
            x = x.wrapping_mul(5).wrapping_add(3);
        }
        total = total.wrapping_add(x);
    }
    total
});

kernel!(kernel_xorshift(seed, n) {
    let mut x = seed;
    for _ in 0..n {
        x ^= x << 13;
        x ^= x >> 7;
        x ^= x << 17;
    }
    x
});
