//! Tries each jump on states that the source really reaches. That proves nothing, but it can refute
//! a trip count or a closed form, which are beyond Z3.

use itertools::Itertools;

use super::Verdict;
use super::jumps::requirements;
use crate::base::limits::{SAMPLED_BITS, SAMPLED_BLOCKS, SAMPLED_RUNS, SAMPLED_STARTS};
use crate::base::{Int, Integer, Sign};
use crate::ir::{Dag, Effect, Evaluator, Exit, ExprId, Graph, Halt};
use crate::jump::{Finding, Jump};

/// The live values at a loop's header, pass by pass, from one entry to the loop.
#[derive(Default)]
struct Stay {
    states: Vec<Vec<Int>>,
    /// Whether the loop was seen to end after the last of them.
    has_ended: bool,
}

pub fn check(dag: &mut Dag, source: &Graph, finding: &Finding) -> Result<(), Verdict> {
    let required = finding.jumps.iter().map(|jump| requirements(dag, jump)).collect_vec();
    let runs = if source.signature.inputs.is_empty() { 1 } else { SAMPLED_RUNS };
    for run in 0..runs {
        let mut evaluator = Evaluator::new(dag);
        evaluator.max_bits = SAMPLED_BITS;
        for (position, &input) in source.signature.inputs.iter().enumerate() {
            evaluator.set(input, dag[input].ty.wrap(sample(run, position)));
        }
        let stays = observe(dag, &mut evaluator, source, finding);
        let starts = stays.iter().flat_map(|stay| (0..stay.states.len()).map(move |start| (stay, start)));
        for (stay, start) in starts.take(SAMPLED_STARTS) {
            let state = || finding.live.iter().copied().zip(&stay.states[start]);
            state().for_each(|(variable, value)| evaluator.set(variable, value.clone()));
            for (jump, required) in finding.jumps.iter().zip(&required) {
                if let Ok(Some(claim)) =
                    false_claim(dag, &mut evaluator, finding, jump, required, stay, start)
                {
                    let values =
                        state().map(|(variable, value)| (dag[variable].name.clone(), Integer(value.clone())));
                    return Err(Verdict::Refuted {
                        claim: format!("the loop at line {} {claim}", finding.header.lines.first),
                        counterexample: values.collect(),
                    });
                }
            }
        }
    }
    Ok(())
}

/// A number of up to 10 bits, so that most runs end soon. Each length is as likely as another.
fn sample(run: usize, position: usize) -> Int {
    let seed = (run as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ position as u64;
    let bits = (0..2).fold(seed, |bits, _| (bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9));
    Int::from(bits >> (54 + (bits >> 32) % 10))
}

/// Runs the source for a while. What it loads is a sample too.
fn observe(dag: &Dag, evaluator: &mut Evaluator, source: &Graph, finding: &Finding) -> Vec<Stay> {
    let (mut stays, mut stay, mut block) = (Vec::new(), Stay::default(), source.start);
    for step in 0..SAMPLED_BLOCKS {
        if block == finding.source_loop.header {
            stay.states
                .push(finding.live.iter().map(|&variable| evaluator.values[variable].clone()).collect());
        } else if !stay.states.is_empty() && !finding.source_loop.blocks.contains(&block) {
            stays.push(Stay { has_ended: true, ..std::mem::take(&mut stay) });
        }
        for target in source[block].effect.iter().flat_map(Effect::targets) {
            evaluator.set(target, dag[target].ty.wrap(sample(step, 0)));
        }
        if source[block].statements.iter().any(|statement| evaluator.assign(&statement.assignment).is_err()) {
            break;
        }
        block = match source[block].exit {
            Exit::Goto(next) => next,
            Exit::Branch { condition, then, otherwise } => match evaluator.holds(condition) {
                Ok(true) => then,
                Ok(false) => otherwise,
                Err(_) => break,
            },
            Exit::Stop(_) => break,
        };
    }
    stays.push(stay);
    stays
}

/// What `jump` gets wrong from the state `start` of `stay`, which `evaluator` holds.
fn false_claim(
    dag: &Dag,
    evaluator: &mut Evaluator,
    finding: &Finding,
    jump: &Jump,
    required: &[ExprId],
    stay: &Stay,
    start: usize,
) -> Result<Option<String>, Halt> {
    for &condition in required {
        if !evaluator.holds(condition)? {
            return Ok(None);
        }
    }
    let steps = jump.count.steps;
    let passes = dag.ty(steps).read(Sign::Unsigned, &evaluator.value(steps)?) * jump.path.period;
    let Some(reached) = usize::try_from(&passes).ok().and_then(|passes| stay.states[start..].get(passes))
    else {
        return Ok(stay.has_ended.then(|| format!("goes round {passes} times, as its trip count says")));
    };
    for (&variable, expected) in finding.live.iter().zip(reached) {
        let value = match jump.closed_form.assignment.get(&variable) {
            Some(&value) => evaluator.value(value)?,
            None => evaluator.values[variable].clone(),
        };
        if value != *expected {
            let name = &dag[variable].name;
            return Ok(Some(format!(
                "takes `{name}` to {value} in {passes} passes, as its closed form says"
            )));
        }
    }
    Ok(None)
}
