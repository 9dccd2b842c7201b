//! `aggc cargo`, on a workspace with a dependency, a build script, a procedural macro and some C.

use std::os::unix::fs::PermissionsExt;

use crate::builds::{STEP, answer};
use crate::sandbox::{Finished, Sandbox, finish};

const LIBRARY: &str = "/// ```
/// assert_eq!(steps::hash(&[1; 999], 999), steps::hash(&[1; 1000], 999));
/// ```
#[inline(never)]
pub fn hash(data: &[u8], count: usize) -> u32 {
    let mut hash = 0u32;
    for index in 0..count {
        hash = hash.wrapping_mul(31).wrapping_add(data[index].into());
    }
    hash
}

pub fn step(x: u32) -> u32 {
    x.wrapping_mul(1_664_525).wrapping_add(1_013_904_223)
}

#[test]
#[should_panic(expected = \"the len is 999 but the index is 999\")]
fn panics_where_it_did() {
    hash(std::hint::black_box(&[1; 999]), std::hint::black_box(5000));
}
";
const MAIN: &str = "unsafe extern \"C\" {
    safe fn skip(x: u32, n: u64) -> u32;
}

fn main() {
    assert!(cfg!(from_the_user));
    let (first, n) = std::hint::black_box((1, macros::many!()));
    let last = (0..n).fold(first, |x, _| steps::step(x));
    assert_eq!(last, skip(first, n));
    println!(\"{last}\");
}
";

fn workspace() -> Sandbox {
    let sandbox = Sandbox::new();
    let package = |name: &str| format!("[package]\nname = '{name}'\nversion = '1.0.0'\nedition = '2024'\n");
    let needs = "[dependencies]\nsteps.path = 'steps'\nmacros.path = 'macros'\n[build-dependencies]\ncc = '1'\n[workspace]\n";
    sandbox.write("Cargo.toml", package("demo") + needs);
    sandbox.write("build.rs", "fn main() { cc::Build::new().file(\"skip.c\").compile(\"skip\") }");
    sandbox.write(
        "skip.c",
        format!("{STEP}unsigned skip(unsigned x, unsigned long n) {{ while (n--) x = step(x); return x; }}"),
    );
    sandbox.write("src/main.rs", MAIN);
    sandbox.write("steps/Cargo.toml", package("steps"));
    sandbox.write("steps/src/lib.rs", LIBRARY);
    sandbox.write("macros/Cargo.toml", package("macros") + "[lib]\nproc-macro = true\n");
    sandbox.write(
        "macros/src/lib.rs",
        "use proc_macro::TokenStream;
        #[proc_macro] pub fn many(_: TokenStream) -> TokenStream { \"1_000_000_000_000_000u64\".parse().unwrap() }",
    );
    script(&sandbox, "wrapper", "echo \"$@\" >> \"${0%/*}/wrapped\"; exec \"$@\"");
    sandbox.write(
        ".cargo/config.toml",
        "[build]\nrustflags = ['--cfg', 'from_the_user']\nrustc-wrapper = './wrapper'\n",
    );
    sandbox
}

fn script(sandbox: &Sandbox, name: &str, text: &str) {
    sandbox.write(name, format!("#!/bin/sh\n{text}\n"));
    std::fs::set_permissions(sandbox.path(name), PermissionsExt::from_mode(0o755)).unwrap();
}

/// The `cc` crate is among aggc's own dependencies, so nothing is fetched.
fn run(sandbox: &Sandbox, line: &str) -> Finished {
    let mut command = sandbox.command(line);
    for inherited in ["CARGO_TARGET_DIR", "RUSTFLAGS", "CARGO_ENCODED_RUSTFLAGS", "RUSTC_WRAPPER"] {
        command.env_remove(inherited);
    }
    finish(command.env("CC", "aggc cc").env("CARGO_NET_OFFLINE", "true"), b"")
}

#[test]
fn a_workspace_builds_tests_and_installs_beside_plain_cargo() {
    let sandbox = workspace();
    run(&sandbox, "cargo build --release").ok();
    assert_eq!(run(&sandbox, "timeout 200 cargo aggc run --release").ok(), answer());
    assert_eq!(sandbox.ok("timeout 20 target/release/demo"), answer());
    assert!(sandbox.text("wrapped").contains("-Clinker-plugin-lto"));
    assert!(!run(&sandbox, "cargo build --release").err.contains("Compiling"));

    let tests = run(&sandbox, "aggc summary aggc cargo test --release -p steps");
    assert!(tests.err.contains("steps/src/lib.rs:7: folds (linear)"), "{tests:?}");
    assert_eq!(tests.ok().matches("ok. 1 passed").count(), 2);
    run(&sandbox, "aggc cargo bench -p steps").ok();
    run(&sandbox, "aggc cargo test -p steps").ok();
    let skipped = run(&sandbox, "env AGGC_SKIP=steps aggc summary aggc cargo test --release -p steps --lib");
    assert!(skipped.err.contains("aggc changed no loop"), "{skipped:?}");

    run(&sandbox, "aggc cargo install --path . --root installed").ok();
    assert_eq!(sandbox.ok("timeout 20 installed/bin/demo"), answer());
}

#[test]
fn a_newer_llvm_is_refused_before_the_build() {
    let sandbox = workspace();
    script(&sandbox, "rustc", "printf 'host: x\\nrelease: 1.999.0\\nLLVM version: 99.1.0\\n'");
    run(&sandbox, "env RUSTC=./rustc aggc cargo build")
        .fails(1, "has LLVM 99.1.0, but aggc reads LLVM 17 to 22. Rust 1.73 to 1.95");
    assert!(!sandbox.path("target").exists());
}

#[test]
fn iterators_and_bounds_checks_fold_and_panic_where_they_did() {
    let sandbox = Sandbox::new();
    sandbox
        .write("Cargo.toml", "[package]\nname = 'folds'\nversion = '1.0.0'\nedition = '2024'\n[workspace]\n");
    sandbox.write("src/main.rs", include_str!("../foreign/folds.rs"));
    let expected = run(&sandbox, "cargo run --release").ok();
    assert_eq!(expected.matches("index out of bounds").count(), 2);
    for lto in ["false", "true"] {
        let finished = run(
            &sandbox,
            &format!("aggc summary aggc cargo run --release --config profile.release.lto={lto}"),
        );
        let folds =
            finished.err.lines().filter(|line| line.starts_with("  src/main.rs") && line.contains(": folds"));
        assert_eq!(folds.count(), 9, "{}", finished.err);
        assert_eq!(finished.ok(), expected);
    }
}
