//! Compiles a while program into a static library, and links that.

use std::env;
use std::process::Command;

const PROGRAM: &str = "../fib.while";

fn main() {
    let out = env::var("OUT_DIR").expect("Cargo sets OUT_DIR");
    let target = env::var("TARGET").expect("Cargo sets TARGET");
    let aggc = env::var("AGGC").unwrap_or("aggc".into());
    let arguments = ["build", PROGRAM, "--emit", "staticlib", "--target", &target, "-o", &out];
    assert!(Command::new(aggc).args(arguments).status().expect("aggc is installed").success());
    println!("cargo::rerun-if-changed={PROGRAM}");
    println!("cargo::rustc-link-search=native={out}");
    println!("cargo::rustc-link-lib=static=fib");
}
