//! Checks that the step which a fold's kernel assumes is the loop's own, and tries the whole shortcut
//! on samples.

use fastrand::Rng;

use super::Verdict;
use super::prover::Prover;
use crate::base::limits::{SAMPLED_BITS, SAMPLED_FOLD_RUNS, SAMPLED_FOLD_STATEMENTS, SAMPLED_MEMORY};
use crate::base::{Int, Integer};
use crate::ir::{Dag, Direction, Exit, Graph, Halt, Limits, Memory, VarId};
use crate::jump::Acceleration;
use crate::stream::{Folded, Folding};

pub const TRUSTED: [&str; 2] = [
    "for each fold: what one pass reads and writes, any doubles that are taken for integers, its trip count and its checks for overlap; these are only tried on samples",
    "for each fold: that its kernel takes the proved step once for each pass, its checks of tables, the ranges of the variables at its loop, and the algebra that simplifies expressions",
];

pub fn all(foldings: &[Folding]) -> impl Iterator<Item = &Folded> {
    foldings.iter().filter_map(|folding| folding.outcome.as_ref().ok())
}

pub fn check(
    prover: &mut Prover,
    source: &Graph,
    woven: &Graph,
    foldings: &[Folding],
) -> Result<(), Verdict> {
    for folded in all(foldings) {
        let line = woven[folded.entry].lines.first;
        for (plan, facts) in &folded.plans {
            let given = [&facts[..], &plan.claim.premises].concat();
            for &conclusion in &plan.claim.conclusions {
                prover.prove(&given, conclusion, |_| {
                    format!("a pass of the loop at line {line} is the step of a fold {}", plan.description)
                })?;
            }
        }
    }
    let runs = if all(foldings).next().is_some() { SAMPLED_FOLD_RUNS } else { 0 };
    (0..runs).try_for_each(|seed| try_sample(&prover.dag, source, woven, &mut Rng::with_seed(seed)))
}

/// The same graph with folds that take no steps, so that all around them can be checked.
pub fn bypassed(acceleration: &Acceleration, foldings: &[Folding]) -> Acceleration {
    let mut acceleration = acceleration.clone();
    let skips = super::skips::all(&acceleration).map(|skip| (skip.entry, skip.end));
    let orbits = super::skips::orbits(&acceleration).map(|orbit| (orbit.entry, orbit.end));
    let skips: Vec<_> = skips.chain(orbits).collect();
    for (entry, end) in all(foldings).map(|folded| (folded.entry, folded.end)).chain(skips) {
        acceleration.graph[entry].exit = Exit::Goto(end);
    }
    acceleration
}

fn try_sample(dag: &Dag, source: &Graph, woven: &Graph, random: &mut Rng) -> Result<(), Verdict> {
    // Text, digits or any bytes, with a zero now and then, so that loops which test their data run for a while.
    let bytes = [b' '..=b'~', b'0'..=b'9', 1..=u8::MAX][random.usize(..3)].clone();
    let memory =
        (0..SAMPLED_MEMORY).map(|_| if random.u16(..600) == 0 { 0 } else { random.u8(bytes.clone()) });
    let memory = Memory(memory.collect());
    let inputs: Vec<Int> = source
        .signature
        .inputs
        .iter()
        .map(|&input| dag[input].ty.wrap(sample(source, input, random)))
        .collect();
    let run = |graph: &Graph, blocks: u64| {
        let trace = graph.interpret_in(
            dag,
            &inputs,
            memory.clone(),
            Limits { max_steps: blocks, max_bits: SAMPLED_BITS },
        );
        // A zip adds its copy at the end.
        (trace.outcome, trace.memory.0[..SAMPLED_MEMORY].to_vec())
    };
    let blocks = SAMPLED_FOLD_STATEMENTS
        / source.blocks.values().map(|block| block.statements.len()).fold(1, usize::max) as u64;
    let expected = run(source, blocks);
    if matches!(expected.0, Err(Halt::OutsideMemory | Halt::OutOfSteps | Halt::Endless)) {
        return Ok(());
    }
    // A check of a whole table may read what the sample lacks, and that shows nothing.
    let found = run(woven, 4 * blocks);
    if found == expected || found.0 == Err(Halt::OutsideMemory) {
        return Ok(());
    }
    let names = source.signature.inputs.iter().map(|&input| dag[input].name.clone());
    Err(Verdict::Refuted {
        claim: "with its folds, the program gives the source's results on a sample of data".into(),
        counterexample: names.zip(inputs.into_iter().map(Integer)).collect(),
    })
}

/// A word of a C program may be an address, an end, a length or anything else.
fn sample(source: &Graph, input: VarId, random: &mut Rng) -> Int {
    let arrays = &source.signature.arrays;
    // Arrays do not overlap, so those that are written get a stretch each, as far as the memory goes.
    let written = arrays.iter().filter(|array| array.direction != Direction::In).map(|array| array.address);
    let mut written = written.chain(source.signature.locals.iter().map(|local| local.address));
    if let Some(place) = written.position(|address| address == input) {
        return (SAMPLED_MEMORY / 2 + place % 2 * SAMPLED_MEMORY / 4 + 8 * random.usize(..100)).into();
    }
    let kind = match () {
        () if arrays.iter().any(|array| array.address == input) => 0,
        () if arrays.iter().any(|array| array.length == input) => 1,
        () => random.u8(..5),
    };
    match kind {
        0 | 2 => (SAMPLED_MEMORY / 4 + 8 * random.usize(..100)).into(),
        1 | 3 => random.usize(..400).into(),
        _ => random.u64(..).into(),
    }
}
