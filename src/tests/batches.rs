//! Batches at every vector width that this processor can run, against one row at a time.

use itertools::Itertools;

use super::engines::Example;
use super::files::expectations;
use super::{compile, engines, programs_in};
use crate::expr::Int;
use crate::lanes::{self, Simd};
use crate::llvm::{Machine, Processor};
use crate::run::Halt;
use crate::{Compiled, Options};

/// What the outputs hold before a run, and still hold if it fails.
const UNTOUCHED: i64 = 0x5eed_5eed;
/// Several whole groups of the widest kind, and a few rows more.
const ROWS: usize = 4 * 32 + 3;

pub fn units() -> Vec<Simd> {
    let best = Processor::new(None, Some("native")).unwrap().simd;
    [Simd::None, Simd::Sse2, Simd::Neon, Simd::Avx2, Simd::Avx512]
        .into_iter()
        .filter(|&simd| simd <= best)
        .collect()
}

/// Runs a shuffled batch of the examples. LLVM makes code for this processor out of any unit's.
pub fn check(compiled: &Compiled, simd: Simd, examples: &[Example]) -> Result<(), String> {
    let processor = Processor { simd, ..Processor::new(None, Some("native")).unwrap() };
    let batch =
        compiled.load_batch_for(&Machine::new(processor, compiled.options.optimization).unwrap()).unwrap();
    let mut rows = examples.iter().cycle().take(ROWS.max(examples.len())).collect_vec();
    fastrand::Rng::with_seed(0).shuffle(&mut rows);
    let column =
        |index: usize| rows.iter().map(|(inputs, _)| i64::try_from(&inputs[index]).unwrap()).collect_vec();
    let inputs = (0..compiled.inputs().len()).map(column).collect_vec();
    let mut outputs = vec![vec![UNTOUCHED; rows.len()]; compiled.outputs().len()];
    let mut status = vec![9; rows.len()];
    let failures = batch.call(
        &inputs.iter().map(Vec::as_slice).collect_vec(),
        &mut outputs.iter_mut().map(Vec::as_mut_slice).collect_vec(),
        &mut status,
    );
    for (row, (inputs, expected)) in rows.iter().enumerate() {
        let values = outputs.iter().map(|column| column[row]);
        let found = match status[row] {
            0 => Ok(values.map(Int::from).collect()),
            1 if values.clone().all(|value| value == UNTOUCHED) => Err(Halt::DivisionByZero),
            other => {
                return Err(format!(
                    "with {simd:?}, {inputs:?} gets the status {other} and {:?}",
                    values.collect_vec()
                ));
            }
        };
        if found != *expected {
            return Err(format!(
                "with {simd:?}, {inputs:?} gives {found:?} in a batch, and {expected:?} alone"
            ));
        }
    }
    assert_eq!(failures.unwrap(), status.iter().filter(|&&status| status == 1).count());
    Ok(())
}

fn in_lanes() -> Options {
    Options { forces_lanes: true, optimization: 1, ..Options::default() }
}

#[test]
fn file_tests_pass_in_batches() {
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
    for longest in [lanes::SHORT_DIVIDEND_BITS, 64] {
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

#[test]
fn irregular_loops_get_lanes_and_jumps_a_plain_loop() {
    let choice = |text: &str| {
        lanes::plan(&compile(text, &Options::default()).optimized, &Options::default(), Simd::Avx512)
            .map(|lockstep| lockstep.group.simd)
    };
    for (name, text) in programs_in("benches/kernels") {
        if text.contains("class: irregular") {
            assert_eq!(choice(&text), Some(Simd::Avx512), "{name}");
        } else if text.contains("class: bitwise") {
            assert_eq!(choice(&text), None, "{name}");
        }
    }
}
