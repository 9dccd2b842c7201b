//! Scans: loops that write a sequence in which each item waits for earlier ones.
//!
//! A running total `y[n] = y[n-1] + x[n]` is also `y[n-2] + (x[n] + x[n-1])`, and that again is
//! `y[n-4] + (u[n] + u[n-2])`, where `u[n]` is the first bracket. Each such *round* doubles how far back the
//! recurrence looks, and its bracket waits for no `y`. Once it looks back by a whole vector, all lanes are free.
//!
//! That holds for any distance, any associative operation, and any linear filter: `y[n] = a·y[n-1] + x[n]` is
//! `a²·y[n-2] + (x[n] + a·x[n-1])`. With `z` for a delay, a filter is `P(z)·y = x`, and a round multiplies
//! both sides by `P(-z)`, which leaves only even powers on the left.
//!
//! [`reroll`] finds the shortest step that a pass repeats, [`narrow`] and [`wide`] give it fewer bits, [`stages`] reads it
//! as a row of such recurrences, and [`cost`] says whether vectors gain.
//!
//! See Parhi and Messerschmitt, "Pipeline Interleaving and Parallelism in Recursive Digital Filters", 1989.

mod cost;
mod narrow;
mod reroll;
mod stages;
mod wide;

use std::collections::BTreeSet;
use std::rc::Rc;

use itertools::Itertools;

use super::plan::{Action, Claim, Plan, Problem};
use crate::base::Type;
use crate::base::limits::MAX_ECHO_BYTES;
use crate::ir::scan::{Operation, Scan, Stage};
use crate::ir::{Assignment, Dag, ExprId, Kernel, Op, Output, Stream, VarId};
use crate::recurrence::{Family, Obstacle};
use crate::target::Unit;

/// One step of a scan, on its way from a pass of the loop to stages.
#[derive(Clone)]
struct Step {
    streams: Vec<Stream>,
    outputs: Vec<Output>,
    update: Assignment,
}

pub fn plan(dag: &mut Dag, problem: &Problem) -> Result<Plan, Obstacle> {
    let (streams, outputs) = (problem.streams().cloned().collect(), problem.outputs.clone());
    let (mut pass, mut claim) = (Step { streams, outputs, update: problem.update.clone() }, Claim::default());
    // An echo is taken for state that holds the last item, and only the kernel minds how far back that is.
    let echo = pass.streams.pop_if(|_| problem.has_echo);
    pass.update.extend(echo.iter().map(|echo| echo.elements[0].variable).zip(problem.items()));
    let (mut step, steps_in_pass) = reroll::shortest(dag, pass, &mut claim);
    let mut narrowed = narrow::without_masks(dag, &mut step, &mut claim);
    let gathered = wide::split(dag, &mut step, &mut narrowed.starts, &mut claim);
    let counters = take_counters(dag, &mut step);
    let stages = stages::find(dag, &mut step, &counters, &mut claim)?;

    let recurring = stages.iter().filter(|stage| !stage.taps.is_empty());
    let bits = recurring.map(|stage| dag[stage.value].ty.bits()).max();
    let bits =
        bits.ok_or_else(|| Obstacle::new("it writes to an array, and its state only delays its data"))?;
    let is_a_total = |stage: &Stage| {
        matches!(stage.operation, Operation::Add | Operation::Xor)
            && stage.taps.iter().all(|tap| dag.is(tap.factor, 1))
    };
    if echo.is_some()
        && !(narrowed.restored.is_empty() && matches!(&stages[..], [stage] if is_a_total(stage)))
    {
        return Err(Obstacle::new(
            "it looks back by an unknown distance, and is no running sum or exclusive or",
        ));
    }
    if !vectors_can_compute(dag, &step, &stages) {
        return Err(Obstacle::new("vectors cannot compute what it writes"));
    }
    let mut scan = Scan {
        steps_in_pass,
        streams: step.streams,
        outputs: step.outputs,
        counters,
        stages,
        gathered,
        restored: narrowed.restored,
        echo: echo.map(|echo| echo.address),
        bits,
        suits_short_vectors: true,
    };
    let break_even = cost::break_even(dag, problem, &scan, Unit::Avx2)
        .ok_or_else(|| Obstacle::new("it writes to an array, and vectors would do that no quicker"))?;
    scan.suits_short_vectors = cost::break_even(dag, problem, &scan, Unit::Neon).is_some();
    let is_linear = scan.stages.iter().all(|stage| stage.operation == Operation::Add);
    Ok(Plan {
        inputs: narrowed.starts.keys().copied().collect(),
        preparation: std::iter::once(Action::Set(narrowed.starts))
            .chain(narrowed.guards.into_iter().map(Action::Require))
            .collect(),
        granule: 1,
        least_steps: scan.block(Unit::Avx512.bytes()) + 1,
        break_even,
        family: if is_linear { Family::Linear } else { Family::Bitwise },
        description: describe(dag, &scan),
        kernel: Kernel::Scan(Rc::new(scan)),
        claim,
    })
}

impl Step {
    fn items(&self) -> impl Iterator<Item = ExprId> {
        self.outputs.iter().flat_map(|output| output.items.iter().copied())
    }

    fn elements(&self) -> impl Iterator<Item = VarId> {
        self.streams.iter().flat_map(|stream| &stream.elements).map(|element| element.variable)
    }

    /// The next values of the state, and then the items.
    fn expressions(&mut self) -> impl Iterator<Item = &mut ExprId> {
        self.update.values_mut().chain(self.outputs.iter_mut().flat_map(|output| &mut output.items))
    }

    /// The variables that differ from step to step.
    fn varying(&self) -> BTreeSet<VarId> {
        self.update.keys().copied().chain(self.elements()).collect()
    }

    /// `first`, the variable that a step copies it to, the one that it copies that to, and so on.
    fn chain(&self, dag: &Dag, first: VarId) -> Vec<VarId> {
        let follower = |&leader: &VarId| {
            let copies = |(&variable, &next): (&VarId, &ExprId)| {
                (variable != first && dag.as_variable(next) == Some(leader)).then_some(variable)
            };
            self.update.iter().find_map(copies)
        };
        std::iter::successors(Some(first), follower).collect()
    }
}

/// Takes the counters out of the update, and gives their strides.
fn take_counters(dag: &mut Dag, step: &mut Step) -> Assignment {
    let (varying, mut counters) = (step.varying(), Assignment::new());
    step.update.retain(|&variable, &mut next| {
        let value = dag.read(variable);
        let stride = dag.subtract(next, value);
        let counts = dag.ty(stride) != Type::BOOL && !dag.reads_any(stride, &varying);
        counters.extend(counts.then_some((variable, stride)));
        !counts
    });
    counters
}

fn vectors_can_compute(dag: &Dag, step: &Step, stages: &[Stage]) -> bool {
    let roots = stages.iter().map(|stage| stage.term).chain(step.items()).collect_vec();
    let elements = step.elements().map(|element| dag[element].ty);
    let mut types = roots.iter().map(|&root| dag.ty(root)).chain(elements);
    // Vectors have no wide products, with which to divide words.
    let divides_words = |expr: ExprId| {
        matches!(dag[expr].op, Op::Divide(_) | Op::Remainder(_)) && dag.ty(expr) > Type::Bits(32)
    };
    types.all(|ty| matches!(ty, Type::Bits(8 | 16 | 32 | 64)))
        && dag.is_lanewise(roots.iter().copied())
        && !dag.reachable(roots).into_iter().any(divides_words)
}

fn describe(dag: &Dag, scan: &Scan) -> String {
    let kinds = scan.stages.iter().filter_map(|stage| kind_of(dag, stage)).unique().join(" and ");
    let echo = format!(" that looks up to {MAX_ECHO_BYTES} bytes back");
    let reach = if scan.echo.is_some() { &echo } else { "" };
    format!("as a scan with {kinds}{reach}, if what it writes overlaps nothing else")
}

/// `None` for a stage that only delays its term.
fn kind_of(dag: &Dag, stage: &Stage) -> Option<String> {
    let (farthest, bits) = (stage.taps.last()?, dag[stage.value].ty.bits());
    let kind = match stage.operation {
        _ if stage.taps.len() > 1 || !dag.is(farthest.factor, 1) => "a linear filter",
        Operation::Add => "a running sum",
        Operation::Xor => "a running exclusive or",
        Operation::Or => "a running or",
        Operation::And => "a running and",
        Operation::Minimum(_) => "a running minimum",
        Operation::Maximum(_) => "a running maximum",
    };
    Some(match farthest.distance {
        1 => format!("{kind} of {bits} bits"),
        distance => format!("{kind} of {bits} bits that looks {distance} items back"),
    })
}

/// The claim that two expressions are equal, in a form that normalisation has not decided.
fn same(dag: &mut Dag, a: ExprId, b: ExprId) -> ExprId {
    dag.verbatim(Op::Equal, &[a, b])
}
