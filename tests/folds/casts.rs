//! Generators whose floats become integers by `as`, which saturates and takes a NaN for 0.

use std::hint::black_box;

/// Every pattern comes up: NaNs, infinities, and numbers of any size.
#[inline(never)]
fn convert<T>(mut state: u32, items: &mut [T], cast: impl Fn(f32) -> T) {
    for item in items {
        state = state.wrapping_mul(69069).wrapping_add(1);
        *item = cast(f32::from_bits(state));
    }
}

#[inline(never)]
fn park_miller(mut x: f64, items: &mut [f64]) {
    for item in items {
        let product = 16807.0 * x;
        x = product - f64::from((product / 2147483647.0) as u32) * 2147483647.0;
        *item = x;
    }
}

fn main() {
    let (mut bytes, mut words, mut doubles) = ([0; 5000], [0; 5000], [0.0; 500]);
    convert(black_box(1), black_box(&mut bytes), |number| number as u8);
    convert(black_box(2), black_box(&mut words), |number| number as i32);
    park_miller(black_box(3.0), black_box(&mut doubles));
    println!("{bytes:?} {words:?} {doubles:?}");
}
