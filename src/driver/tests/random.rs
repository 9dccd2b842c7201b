//! Random programs under random options, against the interpreter.
//!
//! `AGGC_PROGRAMS` sets how many each test runs, and `AGGC_SEED` where it starts.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use itertools::Itertools;
use strum::IntoEnumIterator;

use crate::base::{Int, Rewrite, Sign, Tally};
use crate::ir::Halt;
use crate::target::Simd;
use crate::tests::generator::{Generator, Sample};
use crate::tests::shrink::shrink;
use crate::tests::{batches, engines, setting};
use crate::{Integers, Options, Order, Report, Source, Strategy};

const STEPS: u64 = 3000;
/// LLVM takes most of the time, so only one program in so many also runs as native code, and one as a batch.
const NATIVE_SHARE: u64 = 8;

struct Trial {
    options: Options,
    rows: Vec<Vec<Int>>,
    is_native: bool,
    /// The vector unit for which the rows also run as one batch.
    batch: Option<Simd>,
}

impl Trial {
    /// The rewrites that fired, or what went wrong.
    fn run(&self, sample: &Sample) -> Result<Tally, String> {
        catch_unwind(AssertUnwindSafe(|| self.compare(sample))).unwrap_or_else(|_| Err("a panic".into()))
    }

    fn compare(&self, sample: &Sample) -> Result<Tally, String> {
        // Shrinking may leave a `break` without its loop.
        let Ok(compiled) = crate::compile(&Source::new("random", sample.to_string()).unwrap(), &self.options)
        else {
            return Ok(Tally::default());
        };
        let native = self.is_native.then(|| compiled.load().unwrap());
        let (mut undecided, mut decided) = (0, Vec::new());
        for inputs in &self.rows {
            let expected = engines::interpret(&compiled, inputs, STEPS);
            // The evaluator takes a fold's passes one by one, and counts them all as one step.
            if !engines::is_decided(&expected)
                && compiled.optimized.program.cuts.values().any(|cut| cut.effect.is_some())
            {
                continue;
            }
            // Trying every jump before every step takes many more passes than the source has blocks.
            let evaluated = engines::evaluate(
                &compiled,
                inputs,
                if engines::is_decided(&expected) { 20 * STEPS } else { 200 },
            );
            let agrees = match expected {
                Err(Halt::Endless) => !engines::is_decided(&evaluated),
                Err(Halt::OutOfSteps | Halt::TooLarge) => true,
                // A jump's powers may be longer than any value of the source.
                _ => evaluated == expected || evaluated == Err(Halt::TooLarge),
            };
            if !agrees {
                return Err(format!(
                    "for {inputs:?} the interpreter gives {expected:?}, and the evaluator {evaluated:?}"
                ));
            }
            if let Some(executed) = native
                .as_ref()
                .filter(|_| engines::is_decided(&evaluated))
                .map(|native| engines::execute(native, inputs))
                && executed != evaluated
            {
                return Err(format!(
                    "for {inputs:?} the evaluator gives {evaluated:?}, and native code {executed:?}"
                ));
            }
            if engines::is_decided(&evaluated) {
                decided.push((inputs.clone(), evaluated));
            }
            undecided += usize::from(expected == Err(Halt::OutOfSteps));
            if undecided > 40 {
                break;
            }
        }
        self.batch.iter().try_for_each(|&simd| batches::check(&compiled, simd, &decided))?;
        Ok(compiled.optimized.dag.tally)
    }
}

fn random_options(random: &mut Rng, base: Options) -> Options {
    let optimization = *random.choice(&[0, 0, 1, 3]).unwrap();
    // Z3 would take most of the time, so most programs get only a few questions.
    let base = Options {
        solver_budget: Some(random.usize(..8).saturating_sub(5)).filter(|_| random.u8(..25) > 0),
        ..base
    };
    if random.u8(..10) < 7 {
        return Options { optimization, jumps_eagerly: random.u8(..4) > 0, ..base };
    }
    Options {
        strategy: *random
            .choice(&[Strategy::Paper, Strategy::Paper, Strategy::Paper, Strategy::Auto, Strategy::Naive])
            .unwrap(),
        unroll: *random.choice(&[None, Some(1), Some(2), Some(3), Some(7)]).unwrap(),
        order: *random.choice(&[Order::Auto, Order::Source, Order::Random]).unwrap(),
        seed: random.u64(..),
        prune: random.u8(..5) > 0,
        normalize: random.u8(..5) > 0,
        optimization,
        ..base
    }
}

/// Runs `count` programs, and gives in how many of them each rewrite fired.
fn campaign(
    count: u64,
    base: impl Fn(&mut Rng) -> Options,
    rows: impl Fn(&mut Generator) -> Vec<Vec<Int>>,
) -> BTreeMap<Rewrite, usize> {
    campaign_of(Generator::sample, count, base, rows)
}

fn campaign_of(
    sample: impl Fn(&mut Generator, usize) -> Sample,
    count: u64,
    base: impl Fn(&mut Rng) -> Options,
    rows: impl Fn(&mut Generator) -> Vec<Vec<Int>>,
) -> BTreeMap<Rewrite, usize> {
    let (first, units) = (setting("AGGC_SEED", 0), batches::units());
    let mut fired: BTreeMap<Rewrite, usize> = Rewrite::iter().map(|rewrite| (rewrite, 0)).collect();
    for seed in first..first + setting("AGGC_PROGRAMS", count) {
        let mut random = Rng::with_seed(seed);
        let base = base(&mut random);
        let options = random_options(&mut random, base);
        let mut generator = Generator { random, ty: options.integer_type(), depth: 0 };
        let is_native = seed % NATIVE_SHARE == 0 || (options.integers == Integers::Exact && seed % 2 == 0);
        let is_batch = seed % NATIVE_SHARE == 1 && options.integers == Integers::Wrap;
        let batch = is_batch.then(|| units[(seed / NATIVE_SHARE) as usize % units.len()]);
        // LLVM can take twenty seconds to optimise one such program. The file tests have it optimise small ones.
        let is_huge = options.integers == Integers::Exact && options.unroll > Some(3);
        let optimization = if is_huge { 0 } else { options.optimization };
        let options = Options { forces_lanes: true, optimization, ..options };
        let trial = Trial { options, rows: rows(&mut generator), is_native, batch };
        let sample = sample(&mut generator, trial.rows[0].len());
        let Ok(tally) = trial.run(&sample) else {
            let small = shrink(sample, |sample| trial.run(sample).is_err());
            panic!("seed {seed}, {:?}:\n{small}{}", trial.options, trial.run(&small).unwrap_err());
        };
        fired.iter_mut().for_each(|(&rewrite, programs)| *programs += usize::from(tally.count(rewrite) > 0));
    }
    println!("programs in which each rewrite fired: {fired:?}");
    fired
}

fn some_rows(generator: &mut Generator) -> Vec<Vec<Int>> {
    (0..12).map(|_| (0..3).map(|_| generator.value()).collect()).collect()
}

#[test]
fn slow_random_programs_at_64_bits() {
    let fired = campaign(1000, |_| Options::default(), some_rows);
    assert!(fired.values().all(|&programs| programs > 0), "a rewrite never fired: {fired:?}");
}

#[test]
fn slow_random_programs_on_exact_integers() {
    campaign(
        300,
        |_| Options { integers: Integers::Exact, max_bits: engines::MAX_BITS, ..Options::default() },
        some_rows,
    );
}

#[test]
fn slow_every_input_at_narrow_widths() {
    campaign(
        300,
        |random| Options { width: *random.choice(&[4, 4, 4, 5, 6, 7, 8]).unwrap(), ..Options::default() },
        |generator| {
            let (low, high) = generator.ty.limits(Sign::Signed).unwrap();
            let values =
                (i64::try_from(low).unwrap()..=i64::try_from(high).unwrap()).map(Int::from).collect_vec();
            let inputs = if values.len() <= 32 { 2 } else { 1 };
            let mut rows = std::iter::repeat_n(values, inputs).multi_cartesian_product().collect_vec();
            generator.random.shuffle(&mut rows);
            rows
        },
    );
}

#[test]
fn slow_random_odometers() {
    let fired = campaign_of(
        |generator, inputs| generator.sample_of(inputs, Generator::odometer_loop),
        120,
        |random| Options { width: *random.choice(&[5, 6, 8, 64, 64]).unwrap(), ..Options::default() },
        |generator| (0..16).map(|_| (0..4).map(|_| generator.value()).collect()).collect(),
    );
    assert!(fired[&Rewrite::Odometer] >= 15, "{fired:?}");
}

#[test]
fn slow_random_programs_can_be_drawn() {
    for seed in 0..setting("AGGC_PROGRAMS", 80) {
        let mut random = Rng::with_seed(seed);
        let options = Options { optimization: 0, ..random_options(&mut random, Options::default()) };
        let text = Generator { random, ty: options.integer_type(), depth: 0 }.sample(3).to_string();
        assert!(
            crate::tests::compile(&text, &options).explain(Report::Html).unwrap().contains("<rect"),
            "{text}"
        );
    }
}
