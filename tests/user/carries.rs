//! Generators with a carry: they jump, and leave the bytes that stepping would.

use fastrand::Rng;
use itertools::Itertools;

use crate::sandbox::{Sandbox, finish};

const TOOLS: &str = env!("AGGC_LLVM_TOOLS");

/// Compares each generator that has a heading with its plain build, and gives the remarks. One that does not jump
/// would never end its far runs.
fn check(sandbox: &Sandbox, file: &str, cases: &str) -> String {
    sandbox.write(file, cases);
    sandbox.write("compare.c", include_str!("../skips/carries/compare.c"));
    sandbox.ok(&format!("{TOOLS}/clang -O1 compare.c -ldl -o compare"));
    let driver = if file.contains(".cpp") { "clang++" } else { "clang" };
    let build = format!("{TOOLS}/{driver} -O2 -shared -fPIC {file}");
    sandbox.ok(&format!("{build} -o plain.so"));
    let plugin = sandbox.ok("aggc --print plugin");
    let mut clang = sandbox.command(&format!(
        "{build} -fpass-plugin={} -Rpass=aggc -Rpass-missed=aggc -fno-caret-diagnostics -o fast.so",
        plugin.trim()
    ));
    let remarks = finish(clang.env("AGGC_PLUGIN_SETTINGS", "\"eager\""), b"").err;
    for (heading, far) in [("// jumps: ", "far"), ("// stays: ", "")] {
        for arguments in cases.lines().filter_map(|line| line.trim().strip_prefix(heading)) {
            let run = sandbox.run(&format!("timeout 60 ./compare ./plain.so ./fast.so {arguments} {far}"));
            assert_eq!(run.status, Some(0), "{arguments}: {}\n{remarks}\n{cases}", run.err);
        }
    }
    remarks
}

#[test]
fn carries_in_variables_jump() {
    let remarks = check(&Sandbox::new(), "cases.c", include_str!("../skips/carries/variables.c"));
    assert!(remarks.contains("loop jumps (linear, carry, bitwise) where its guards hold"), "{remarks}");
    assert_eq!(remarks.matches("with a carry on most states, but not on all").count(), 1, "{remarks}");
}

#[test]
fn carries_in_rings_jump() {
    let remarks = check(&Sandbox::new(), "cases.c", include_str!("../skips/carries/rings.c"));
    assert!(remarks.contains("24 digits and a carry, which are a residue of 576 bits"), "{remarks}");
    assert_eq!(remarks.matches("does not jump").count(), 1, "{remarks}");
}

#[test]
fn ranlux_agrees_with_the_standard_and_with_boost() {
    let sandbox = Sandbox::new();
    check(&sandbox, "cases.cpp", include_str!("../skips/carries/ranlux.cpp"));
    sandbox.write("main.cpp", include_str!("../skips/carries/published.cpp"));
    sandbox.ok(&format!("{TOOLS}/clang++ -O1 main.cpp ./fast.so -o main"));
    sandbox.ok("./main");
}

/// The values come from a modular power on Python's integers.
#[test]
fn a_ring_in_the_while_language_jumps_and_is_verified() {
    let sandbox = Sandbox::new();
    sandbox.write("ring.while", include_str!("../skips/carries/ring.while"));
    assert!(sandbox.ok("aggc explain ring.while").contains("10 digits and a carry"));
    assert_eq!(
        sandbox.ok("aggc run ring.while seed=12345 n=1000000000000000000"),
        "last = 12067344\nborrow = 0\n"
    );
    sandbox.write("words.while", include_str!("../far/subtract_with_borrow.while"));
    for file in ["ring.while", "words.while"] {
        assert!(sandbox.ok(&format!("aggc verify {file}")).starts_with("proved"), "{file}");
    }
}

/// `AGGC_SKIP_SEED` picks other generators.
#[test]
fn random_generators_with_a_carry_jump() {
    let mut random = Rng::with_seed(std::env::var("AGGC_SKIP_SEED").map_or(0, |seed| seed.parse().unwrap()));
    let cases = (0..16).map(|index| random_generator(&mut random, index)).join("\n");
    check(&Sandbox::new(), "cases.c", &format!("#include <stdint.h>\n{cases}"));
}

fn random_generator(random: &mut Rng, index: usize) -> String {
    let base: u64 = random.choice([256, 1000, 65_521, 1 << 16, 1 << 24, 1_000_000_000, 1 << 32]).unwrap();
    let is_ring = random.bool();
    let lag = if is_ring { random.usize(5..40) } else { random.usize(2..6) };
    let (near, [a, b]) = (random.usize(1..lag), [(); 2].map(|()| random.u64(2..base / 2)));
    let at = |ahead: usize| if is_ring { format!("q[(i + {ahead}) % {lag}]") } else { format!("q[{ahead}]") };
    let (x, y) = (at(0), at(near));
    let borrow = |x, y| format!("int64_t t = (int64_t){x} - {y} - c; c = t < 0; d = c ? t + {base} : t;");
    let split = format!("c = t / {base}; d = t % {base};");
    let (step, top_carry) = match random.usize(..6) {
        0 => (format!("uint64_t t = {a}ull * {x} + c; {split}"), a - 1),
        1 => (format!("uint64_t t = {a}ull * {x} + {b}ull * {y} + c; {split}"), a + b - 1),
        2 => (format!("uint64_t t = {a}ull * {x} + c; {split} d = {} - d;", base - 1), a - 1),
        3 => (format!("uint64_t t = (uint64_t){x} + {y} + c; c = t >= {base}; d = t - c * {base}ull;"), 1),
        4 => (borrow(&x, &y), 1),
        _ => (borrow(&y, &x), 1),
    };
    let keep = if is_ring {
        format!("q[i] = d; if (++i == {lag}) i = 0;")
    } else {
        (1..lag).map(|place| format!("q[{}] = q[{place}];", place - 1)).join(" ")
            + &format!("q[{}] = d;", lag - 1)
    };
    format!(
        "// jumps: random_{index} 4 {lag} {} {top_carry}
        void random_{index}(uint64_t n, uint32_t *restrict q) {{
            uint32_t d, c = q[{lag}], i = q[{lag} + 1];
            while (n--) {{ {step} {keep} }}
            q[{lag}] = c, q[{lag} + 1] = i;
        }}",
        base - 1
    )
}
