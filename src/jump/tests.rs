//! Jumps on runs too long to step through: they happen however a loop is spelt, and they compose.

use fastrand::Rng;
use itertools::Itertools;

use crate::Options;
use crate::base::Int;
use crate::tests::spelling::{Spelling, respell};
use crate::tests::{compile, engines, programs_in};

/// Passes through diagrams. No run of a million iterations gets by with these unless it jumps.
const FEW_STEPS: u64 = 5000;

/// The top of each of a kernel's `bench` ranges.
fn long_run(text: &str) -> Vec<Int> {
    let ranges = text.lines().find_map(|line| line.strip_prefix("// bench:")).unwrap();
    ranges.split_whitespace().map(|range| range.split_once("..").unwrap().1.parse().unwrap()).collect()
}

#[test]
fn every_kernel_jumps_however_it_is_spelt() {
    let mut failures = Vec::new();
    for (name, text) in programs_in("benches/kernels") {
        if text.contains("class: irregular") || text.contains("class: branching") {
            continue;
        }
        let inputs = long_run(&text);
        let expected = engines::evaluate(&compile(&text, &Options::default()), &inputs, FEW_STEPS);
        let spellings =
            Spelling::ALL.map(|spelling| vec![spelling]).into_iter().chain([Spelling::ALL.to_vec()]);
        for respelt in spellings.map(|spellings| respell(&text, &spellings)).unique() {
            if expected.is_err()
                || engines::evaluate(&compile(&respelt, &Options::default()), &inputs, FEW_STEPS) != expected
            {
                failures.push(format!("{name}:\n{respelt}"));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn jumping_twice_is_jumping_the_sum() {
    let steps = [
        "t := x + y; x := y; y := t",
        "x := x * y + 12345",
        "x := x + y * y * y; y := y + 3",
        "t := (1403580 * y - 810728 * x) % 4294967087; if t < 0 { t := t + 4294967087 } x := y; y := t",
        "x := x * 7 % (y + 1000000000000)",
        "t := x ^ (x << 23); x := y; y := t ^ y ^ (t >>> 17) ^ (y >>> 26)",
        "if y % 7 < 3 { x := 3 * x + y } else { x := x - 1 } y := y + 1",
        "x := x + 12345; if x >= 1000003 { x := x - 1000003; y := 3 * y + 1 }",
        "if x >= 1000 { x := 7; y := y * 5 } else { x := x + 3; y := y + x }",
        "if y % 99 = 0 { x := x + y } else { if y % 101 = 7 { x := x - 3 } } y := y + 1",
    ];
    let mut random = Rng::with_seed(0);
    for step in steps {
        let text = format!("input x, y, n; output x, y; while n > 0 {{ {step}; n := n - 1 }}");
        let native = compile(&text, &Options::default()).load().unwrap();
        let run = |state: &[Int], n: i64| engines::execute(&native, &[state, &[n.into()]].concat()).unwrap();
        for _ in 0..50 {
            let start = [random.u32(..1 << 30), random.u32(..1 << 30)].map(Int::from);
            let [a, b] = [(); 2].map(|()| random.i64(0..1 << 61) >> random.u8(..61));
            assert_eq!(run(&run(&start, a), b), run(&start, a + b), "{step} for {a} and {b}");
        }
    }
}

#[test]
fn a_nest_that_starts_from_constants_jumps_at_every_length() {
    let texts = [
        include_str!("../../benches/kernels/triangle.while"),
        include_str!("../../benches/kernels/elimination.while"),
    ];
    for text in texts {
        let compiled = compile(text, &Options::default());
        for n in [100, 1000, 10_000] {
            assert!(engines::evaluate(&compiled, &[n.into()], 10).is_ok(), "{text} for {n}");
        }
    }
}

/// Divisors of every length, and some whose leading digits make the worst guesses in long division.
#[test]
fn the_height_of_a_line_is_a_quotient() {
    let text = "input e, dx, dy, n; output y, e;
        while n > 0 { e := e + dy; if e >= dx { e := e - dx; y := y + 1 } n := n - 1 }";
    let native = compile(text, &Options::default()).load().unwrap();
    let mut random = Rng::with_seed(0);
    for round in 0..20_000 {
        let bits = if round % 2 == 0 { random.u64(..) } else { u64::from(random.u8(..)) << 32 | 0xffff_fffc };
        let dx = (bits | 1 << 63) >> random.u8(2..64);
        let (e, dy, n) = (random.u64(..dx), random.u64(..dx), random.u64(..1 << 63));
        let total = Int::from(dy) * n + e;
        let found = engines::execute(&native, &[e, dx, dy, n].map(Int::from));
        assert_eq!(found, Ok(vec![&total / dx, (&total % dx).into()]), "e={e} dx={dx} dy={dy} n={n}");
    }
}

#[test]
fn ten_nested_sums_are_within_the_budget() {
    let open = (0..10).map(|level| format!("i{level} := 0; while i{level} < n {{ "));
    let close = (0..10).rev().map(|level| format!("s := s + i{level}; i{level} := i{level} + 1 }} "));
    let text = format!("input n; output s; {}", open.chain(close).join(""));
    assert!(engines::evaluate(&compile(&text, &Options::default()), &[1_000_000.into()], FEW_STEPS).is_ok());
}

#[test]
fn hopeless_searches_end_early() {
    let programs = [
        // Branches in a row, each of which may be a reduction.
        "input n, a, x, y, z; while i < n {
            if i % 10 = 1 { y := y + i * i }
            if i & 7 != 0 { if i > x { x := i } } else if i < a { x := x + 1 } else { y := (y * 31 + z) % 10007 }
            y := y + 1; if y >= 24 { y := 0; x := x + 1 }
            i := i + 1 }",
        // A period of 32, whose polynomials grow with every step.
        "input n, a, b, j, k; while i < n {
            s := s + 2654435769
            a := a + (((b << 4) + j) ^ (b + s) ^ ((b >>> 5) + k)) * (i & 31)
            b := b + (((a << 4) + k) ^ (a + s) ^ ((a >>> 5) + j))
            i := i + 1 }",
        // The guess that `cell[0]` is 0 keeps the inner loop from ending.
        "input n, first; output e; local cell: u64[1]; cell[0] := first; while i < n {
            while cell[0] % 3 = 0 { cell[0] := cell[0] / 3; e := e + 1 }
            cell[0] := cell[0] + e; i := i + 1 }",
    ];
    let work = programs.map(|text| compile(text, &Options::default()).optimized.dag.work());
    assert!(work.iter().zip([600_000, 200_000, 30_000]).all(|(&work, most)| work < most), "{work:?}");
}

#[test]
fn tests_of_remainders_by_unknowns_are_no_questions_for_z3() {
    let text = "input n, a, b; output s; if a > 0 && b > 0 { while i < n {
        if i % a = 0 { s := s + i / a } else if i % b = 0 { s := s - i / b } else { s := s + s % a }
        i := i + 1 } }";
    assert_eq!(compile(text, &Options::default()).timings().solver_queries, 0);
}
