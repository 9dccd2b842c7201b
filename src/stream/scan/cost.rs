//! Whether a scan beats its loop. It does more work, but on many lanes and without waiting.

use crate::ir::scan::{Operation, Scan, Stage};
use crate::ir::{Dag, ExprId, Op};
use crate::stream::plan::Problem;
use crate::target::Unit;
use crate::target::cost::recurring_latency;

/// The instructions that a processor starts in a cycle.
const SCALAR_ISSUE: usize = 4;
const VECTOR_ISSUE: usize = 3;
/// For the checks, the call and the passes that fill no register.
const OVERHEAD_CYCLES: usize = 40;

/// From how many passes on it gains on `unit`, if it gains a sixth of the time of a long run.
pub fn break_even(dag: &Dag, problem: &Problem, scan: &Scan, unit: Unit) -> Option<usize> {
    // Both are in cycles for so many passes as a register has lanes.
    let lanes = scan.lanes(unit.bytes());
    let plain = plain_cycles(dag, problem) * lanes;
    let scanned = (instructions(dag, scan, unit) * scan.steps_in_pass).div_ceil(VECTOR_ISSUE);
    (6 * scanned <= 5 * plain).then(|| (OVERHEAD_CYCLES + scanned) * lanes / (plain - scanned))
}

/// For one pass of the loop as it is.
fn plain_cycles(dag: &Dag, problem: &Problem) -> usize {
    let (loads, stores) = (problem.stream.elements.len(), problem.items().count());
    let operations = dag.size(problem.update.values().copied().chain(problem.items()));
    let busy = ((loads + stores + operations) / SCALAR_ISSUE).max(stores.div_ceil(2));
    // LLVM makes a product by a small constant from shifts and sums, and adds the term beside them.
    let has_quick_product =
        dag.reachable(problem.update.values().copied()).into_iter().any(|expr| is_quick_product(dag, expr));
    recurring_latency(dag, &problem.update)
        .saturating_sub(2 * usize::from(has_quick_product))
        .max(busy)
        .max(1)
}

fn is_quick_product(dag: &Dag, expr: ExprId) -> bool {
    matches!(dag.view(expr), (Op::Multiply, factors) if factors.iter().any(|&factor| is_nearly_a_shift(dag, factor)))
}

fn is_nearly_a_shift(dag: &Dag, factor: ExprId) -> bool {
    let small = dag.as_constant(factor).and_then(|factor| i32::try_from(factor).ok());
    small
        .map(i32::unsigned_abs)
        .is_some_and(|size| (size.saturating_sub(1)..=size + 1).any(u32::is_power_of_two))
}

/// For one register of steps.
fn instructions(dag: &Dag, scan: &Scan, unit: Unit) -> usize {
    let registers = |bits: usize| bits.div_ceil(scan.bits);
    let moving =
        |count: usize, window: usize| registers(8 * window) * if count > 1 { 1 + count.min(4) } else { 1 };
    let written = scan.outputs.iter().map(|output| moving(output.items.len(), output.window(dag)));
    let items = scan.outputs.iter().flat_map(|output| output.items.iter().copied());
    let items = items.chain(scan.gathered.iter().map(|total| total.term));
    let gathering = scan.gathered.iter().map(|total| 2 * registers(dag.ty(total.term).bits()));
    let functions =
        dag.reachable(scan.stages.iter().map(|stage| stage.term).chain(items)).into_iter().map(|expr| {
            let bits = dag[expr].operands.iter().map(|&operand| dag.ty(operand).bits()).max().unwrap_or(0);
            registers(bits)
                * match dag.view(expr) {
                    _ if is_quick_product(dag, expr) => 2,
                    (Op::Multiply, _) => product(bits),
                    (Op::Divide(_) | Op::Remainder(_) | Op::CountOnes, _) => 8,
                    (Op::LeadingZeros | Op::TrailingZeros, _) => 20,
                    _ => 1,
                }
        });
    let stages = scan.stages.iter().map(|stage| in_stage(dag, stage, scan.lanes(unit.bytes()), unit));
    moving(scan.stream.elements.len(), scan.stream.window())
        + written.chain(functions).chain(stages).chain(gathering).sum::<usize>()
}

fn in_stage(dag: &Dag, stage: &Stage, lanes: usize, unit: Unit) -> usize {
    // AVX2 moves lanes across the middle of a register by an instruction of its own.
    let (bits, moving) = (dag[stage.value].ty.bits(), if unit == Unit::Avx2 { 2 } else { 1 });
    let Some(nearest) = stage.taps.first() else {
        return moving * stage.earlier.len();
    };
    let rounds = lanes.div_ceil(nearest.distance).next_power_of_two().ilog2() as usize;
    let combining = match (stage.operation, &stage.taps[..]) {
        (Operation::Minimum(_) | Operation::Maximum(_), _) if bits == 64 => 5,
        (Operation::Add, [tap]) if dag.is(tap.factor, 1) || dag.is(tap.factor, -1) => 1,
        (Operation::Add, _) => 1 + product(bits),
        _ => 1,
    };
    // The rounds of a sum fill the gaps between its taps.
    let is_filled = stage.operation == Operation::Add && stage.taps.len() > 1;
    let taps = if is_filled { stage.earlier.len() } else { stage.taps.len() };
    taps * ((rounds + 1) * combining + (rounds * moving).saturating_sub(moving - 1))
}

/// Vectors multiply bytes and words only in pieces.
fn product(bits: usize) -> usize {
    match bits {
        16 => 1,
        32 => 2,
        _ => 6,
    }
}
