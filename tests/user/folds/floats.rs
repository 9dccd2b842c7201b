//! Loops with floating point keep every bit of their results.

use super::harness::{Build, Cases, HEADER, Program, TOOLS};
use crate::sandbox::Sandbox;

const FLOATS: &str = include_str!("../../folds/floats.c");

#[test]
fn floats_are_rounded_as_in_the_plain_loop() {
    // The driver has no C library, which the plain loop would need for `floor` without SSE4.1.
    let cases = Cases::parse(FLOATS);
    cases.check(Build { flags: "-O2 -march=x86-64-v2", ..Build::PORTABLE.eager() });
    cases.only(&["contracted", "polar", "rounded"]).check(Build::NATIVE);
    let apart = Build { flags: "-O2 -march=native -ffp-contract=off", ..Build::NATIVE };
    cases.only(&["contracted"]).check(apart);
    cases.only(&["contracted", "from_words", "to_integers"]).check(Build::ARM);
}

#[test]
fn generators_in_doubles_fold_as_integers() {
    let cases = Cases::parse(include_str!("../../folds/doubles.c"));
    cases.check(Build { flags: "-O2 -march=x86-64-v2", ..Build::PORTABLE.eager() });
    cases.only(&["halves", "schrage"]).check(Build::NATIVE);
}

/// The driver has no C library, so this is a program of its own.
#[test]
fn a_generator_with_fmod_folds() {
    let sandbox = Sandbox::new();
    sandbox.write("fmod.c", include_str!("../../folds/fmod.c"));
    let plugin = sandbox.ok("aggc --print plugin");
    sandbox.ok(&format!("{TOOLS}/clang -O2 fmod.c -lm -o plain"));
    let built =
        sandbox.run(&format!("{TOOLS}/clang -O2 -fpass-plugin={plugin} -Rpass=aggc fmod.c -lm -o fast"));
    assert_eq!(built.err.matches("its doubles must hold whole numbers").count(), 2, "{}", built.err);
    assert_eq!(sandbox.ok("./fast"), sandbox.ok("./plain"));
}

/// Rust's `as` saturates, which C cannot spell.
#[test]
fn rust_converts_as_it_does_without_shortcuts() {
    let sandbox = Sandbox::new();
    sandbox.write("casts.rs", include_str!("../../folds/casts.rs"));
    let plugin = sandbox.ok("aggc --print plugin");
    sandbox.ok("rustc -O -C no-prepopulate-passes -C codegen-units=1 --emit llvm-bc casts.rs");
    let built =
        sandbox.run(&format!("{TOOLS}/clang -O2 -fPIC -fpass-plugin={plugin} -Rpass=aggc -c casts.bc"));
    assert_eq!(built.err.matches("loop folds").count(), 3, "{}", built.err);
    sandbox.write("empty.rs", "#![no_main]");
    sandbox.ok("rustc empty.rs -C link-arg=casts.o -o fast");
    sandbox.ok("rustc casts.rs -o plain");
    assert_eq!(sandbox.ok("./fast"), sandbox.ok("./plain"));
}

/// AVX-512 could fuse what the user's function cannot, and SSE2 has no instruction that rounds.
#[test]
fn kernels_neither_fuse_nor_call_a_library_of_their_own_accord() {
    let sandbox = Sandbox::new();
    sandbox.write("cases.h", HEADER);
    sandbox.write("floats.c", FLOATS);
    let plugin = sandbox.ok("aggc --print plugin");
    let code = sandbox.ok(&format!("{TOOLS}/clang -O2 -fpass-plugin={plugin} floats.c -S -o -"));
    assert!(code.contains("zmm") && !code.contains("vfmadd"));
    let kernels = code.split("\naggc.kernel.").skip(1).filter_map(|rest| rest.split(".cfi_endproc").next());
    assert_eq!(kernels.map(|kernel| kernel.contains("call")).max(), Some(false));
}

#[test]
fn floats_whose_rounding_is_open_keep_their_loops() {
    let cases = Cases::parse(FLOATS).only(&["contracted"]);
    for (flags, reason) in [
        ("-O2 -ffast-math", "fast math leaves it open"),
        ("-O2 -ffp-contract=fast", "-ffp-contract=fast leaves it open"),
        ("-O2 -frounding-math", "depend on the rounding mode"),
        ("-O2 -fdenormal-fp-math=preserve-sign", "flush subnormal floats"),
    ] {
        let remarks = Program::build(&cases, Build { flags, ..Build::PORTABLE }).remarks;
        assert!(remarks.contains(reason) && !remarks.contains("loop folds"), "{flags}: {remarks}");
    }
}
