//! The program of the recipe for Rust. The checked addition's panic is an exit like any other.

pub fn main() {
    let n: u64 = std::env::args().nth(1).and_then(|text| text.parse().ok()).unwrap_or(0);
    let (mut state, mut draws) = (42u64, 0u64);
    for _ in 0..n {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(109);
        draws = draws.checked_add(2).expect("too many draws");
    }
    println!("{state} {draws}");
}
