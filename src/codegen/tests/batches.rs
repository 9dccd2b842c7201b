//! Batches at every vector width that this processor can run, against one row at a time.

use itertools::Itertools;

use crate::Options;
use crate::base::Int;
use crate::ir::Halt;
use crate::tests::batches::{check, units};
use crate::tests::expectations::expectations;
use crate::tests::{compile, engines, programs_in};

fn in_lanes() -> Options {
    Options { forces_lanes: true, optimization: 1, ..Options::default() }
}

#[test]
fn slow_file_tests_pass_in_batches() {
    for (name, text) in [programs_in("tests/cases"), programs_in("tests/far")].concat() {
        let forced = compile(&text, &in_lanes());
        let examples =
            expectations(&text, &forced).into_iter().map(|expected| (expected.inputs, expected.outcome));
        let examples = examples.filter(|(_, outcome)| engines::is_decided(outcome)).collect_vec();
        let chosen = compile(&text, &Options::default());
        for (compiled, simd) in
            units().into_iter().map(|simd| (&forced, simd)).chain(units().pop().map(|simd| (&chosen, simd)))
        {
            assert_eq!(check(compiled, simd, &examples), Ok(()), "{name}");
        }
    }
}

/// Quotients come from doubles, which are most likely to be wrong next to a multiple of the divisor.
#[test]
fn division_in_lanes_is_exact() {
    let text = "input a, b; output q, r, c, d; q := a / b; r := a % b; c := a / 1000003; d := a % -7";
    let compiled = compile(text, &Options { optimization: 3, ..in_lanes() });
    let mut random = fastrand::Rng::with_seed(1);
    for longest in [crate::analysis::SHORT_DIVIDEND_BITS, 64] {
        let mut draw =
            |bits: usize| random.i64(..) >> (64 - bits + random.usize(..bits).saturating_sub(bits / 4));
        let pairs = (0..20_000).map(|index| {
            let (a, b) = (draw(longest), if index % 4 == 0 { 1_000_003 } else { draw(64) });
            (
                if index % 8 == 1 {
                    a
                } else {
                    a.wrapping_sub(a.checked_rem(b).unwrap_or(0)).wrapping_add(index % 3 - 1)
                },
                b,
            )
        });
        let edges = [i64::MIN, i64::MAX, -1, 0, 1, 2, 3, (1 << 49) - 1].into_iter();
        let edges = edges
            .clone()
            .filter(|edge| longest == 64 || edge.unsigned_abs() >> longest == 0)
            .cartesian_product(edges);
        let examples = pairs.chain(edges).map(|(a, b)| {
            let outputs = (b != 0).then(|| {
                [a.wrapping_div(b), a.wrapping_rem(b), a / 1_000_003, a % -7].map(Int::from).to_vec()
            });
            (vec![a.into(), b.into()], outputs.ok_or(Halt::DivisionByZero))
        });
        let examples = examples.collect_vec();
        units().into_iter().for_each(|simd| assert_eq!(check(&compiled, simd, &examples), Ok(())));
    }
}
