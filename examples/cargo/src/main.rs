//! Calls the function that `build.rs` made of `fib.while`.

// SAFETY: this is the signature that `aggc build --emit header` declares, and the function writes
// nothing but its output.
unsafe extern "C" {
    safe fn fib(n: i64, fib: &mut i64) -> i32;
}

fn main() {
    let mut value = 0;
    assert_eq!(fib(90, &mut value), 0);
    println!("fib(90) = {value}");
}
