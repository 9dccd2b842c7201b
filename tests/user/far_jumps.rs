//! Whole programs in C, C++ and Rust that end in time only if their loops jump.

use crate::sandbox::Sandbox;

const TOOLS: &str = env!("AGGC_LLVM_TOOLS");

fn with_plugin(sandbox: &Sandbox) -> String {
    format!("{TOOLS}/clang -O2 -fpass-plugin={}", sandbox.ok("aggc --print plugin").trim())
}

/// The program prints the results of short runs, or with an argument takes very long ones.
fn check(program: &str, settings: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("loops.c", program);
    sandbox.ok(&format!("{TOOLS}/clang -O2 loops.c -o plain"));
    sandbox.ok(&format!("env {settings} {} loops.c -o fast", with_plugin(&sandbox)));
    assert_eq!(sandbox.ok("./fast"), sandbox.ok("./plain"));
    sandbox.ok("timeout 20 ./fast far");
}

const EAGER: &str = "AGGC_PLUGIN_SETTINGS=\"eager\"";

#[test]
fn loops_at_the_edges_of_the_families_jump() {
    for settings in ["", EAGER] {
        check(include_str!("../skips/gaps.c"), settings);
    }
}

#[test]
fn large_states_jump_to_the_bytes_that_stepping_leaves() {
    check(include_str!("../skips/twisters.c"), EAGER);
}

#[test]
fn standard_twisters_agree_with_the_standard_and_boost() {
    let sandbox = Sandbox::new();
    sandbox.write("twisters.cpp", include_str!("../skips/twisters.cpp"));
    sandbox.ok(&format!("env {EAGER} {} twisters.cpp -lstdc++ -lm -o twisters", with_plugin(&sandbox)));
    assert_eq!(sandbox.ok("timeout 20 ./twisters"), "right, right\nright, right\n");
}

#[test]
fn a_twister_in_rust_jumps() {
    let sandbox = Sandbox::new();
    sandbox.write("twister.rs", include_str!("../skips/twister.rs"));
    sandbox.write("empty.rs", "#![no_main]");
    sandbox.ok("rustc -O -C no-prepopulate-passes -C codegen-units=1 --emit llvm-bc twister.rs");
    sandbox.ok("aggc build twister.bc");
    sandbox.ok("rustc empty.rs -C link-arg=twister.o -o twister");
    // The first is the C++ standard's, and the second is Boost's.
    assert_eq!(sandbox.ok("./twister 9999"), "4123659995\n");
    assert_eq!(sandbox.ok("timeout 20 ./twister 1000000000000000000"), "2268990717\n");
}
