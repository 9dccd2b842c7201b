//! Whether a scan beats its loop. It does more work, but on many lanes and without waiting.

use itertools::Itertools;

use crate::ir::scan::{Operation, Scan, Stage};
use crate::ir::{Dag, ExprId, Op};
use crate::stream::plan::Problem;
use crate::target::Unit;
use crate::target::cost::latency;

/// The instructions that a processor starts in a cycle.
const SCALAR_ISSUE: f64 = 4.0;
const VECTOR_ISSUE: f64 = 3.5;
/// For the checks and the call.
const OVERHEAD_CYCLES: f64 = 44.0;
/// For gathering the first items of an echo, a byte at a time.
const ECHO_CYCLES: f64 = 40.0;
/// Checks that fail take about a tenth of this, so a shorter run does not try them.
const SHORTEST_CYCLES: f64 = 120.0;
/// A scan must take no more than this share of the loop's time.
const GREATEST_SHARE: f64 = 0.75;

/// From how many passes on it gains on `unit`, if it does.
pub fn break_even(dag: &Dag, problem: &Problem, scan: &Scan, unit: Unit) -> Option<usize> {
    // An echo has the short registers on every unit.
    let unit = if scan.echo.is_some() { Unit::Neon } else { unit };
    let (plain, register) =
        (plain_cycles(dag, problem, scan), instructions(dag, scan, unit) as f64 / VECTOR_ISSUE);
    let scanned = register * scan.steps_in_pass as f64 / scan.lanes(unit.bytes()) as f64;
    // On average, half a block is left to passes that are not unrolled, and so take twice as long.
    let left_over = plain.max(1.0) * scan.block(unit.bytes()) as f64 / 2.0;
    let overhead = OVERHEAD_CYCLES + 3.0 * register + left_over + scan.echo.map_or(0.0, |_| ECHO_CYCLES);
    (scanned <= GREATEST_SHARE * plain)
        .then(|| (overhead / (plain - scanned)).max(SHORTEST_CYCLES / plain) as usize)
}

/// For one pass of the loop as it is.
fn plain_cycles(dag: &Dag, problem: &Problem, scan: &Scan) -> f64 {
    let (loads, stores) =
        (problem.streams().flat_map(|stream| &stream.elements).count(), problem.items().count());
    let nodes = dag.reachable(problem.update.values().copied().chain(problem.items()));
    let operations = nodes.into_iter().filter(|&expr| latency(dag, expr) > 0).count();
    let busy = ((loads + stores + operations) as f64 / SCALAR_ISSUE).max(stores as f64 / 2.0);
    let waits = scan.stages.iter().filter_map(|stage| {
        let nearest = stage.taps.first()?;
        let cycles = match stage.operation {
            Operation::Minimum(_) | Operation::Maximum(_) => 2,
            _ if dag.is(nearest.factor, 1) || dag.is(nearest.factor, -1) => 1,
            _ if is_nearly_a_shift(dag, nearest.factor) => 2,
            _ => 4,
        };
        Some(
            ((cycles + usize::from(stage.taps.len() > 1)) * scan.steps_in_pass) as f64
                / nearest.distance as f64,
        )
    });
    // LLVM has as many lanes as divide every distance at which a loop reads its items back.
    let taps = scan.stages.iter().flat_map(|stage| &stage.taps).filter(|_| scan.steps_in_pass == 1);
    let lanes = taps.map(|tap| 1 << tap.distance.trailing_zeros()).min().unwrap_or(1);
    waits.fold(busy.max(1.0) / f64::from(lanes), f64::max)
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
    let delays = scan
        .stages
        .iter()
        .filter(|stage| stage.taps.is_empty())
        .flat_map(|stage| &stage.earlier)
        .collect_vec();
    let functions =
        dag.reachable(scan.stages.iter().map(|stage| stage.term).chain(items)).into_iter().map(|expr| {
            if dag.as_variable(expr).is_some_and(|variable| delays.contains(&&variable)) {
                return 2 * registers(dag.ty(expr).bits());
            }
            let bits = dag[expr].operands.iter().map(|&operand| dag.ty(operand).bits()).max().unwrap_or(0);
            registers(bits)
                * match dag.view(expr) {
                    _ if is_quick_product(dag, expr) => 2,
                    (Op::Multiply, _) => product(bits),
                    // A load extends its items as it goes.
                    (Op::Resize(_), &[inner]) if dag.as_variable(inner).is_some() && bits < scan.bits => 0,
                    (Op::Divide(_) | Op::Remainder(_) | Op::CountOnes, _) => 8,
                    (Op::LeadingZeros | Op::TrailingZeros, _) => 20,
                    _ => 1,
                }
        });
    let stages = scan.stages.iter().map(|stage| in_stage(dag, stage, scan.lanes(unit.bytes()), unit));
    let read = scan.streams.iter().map(|stream| moving(stream.elements.len(), stream.window()));
    read.chain(written).chain(functions).chain(stages).chain(gathering).sum()
}

fn in_stage(dag: &Dag, stage: &Stage, lanes: usize, unit: Unit) -> usize {
    // AVX2 moves lanes across the middle of a register by a slow instruction of its own.
    let (bits, moving) = (dag[stage.value].ty.bits(), if unit == Unit::Avx2 { 3 } else { 1 });
    let Some(nearest) = stage.taps.first() else {
        return 0;
    };
    let rounds = lanes.div_ceil(nearest.distance).next_power_of_two().ilog2() as usize;
    let combining = match (stage.operation, &stage.taps[..]) {
        (Operation::Minimum(_) | Operation::Maximum(_), _) if bits == 64 => 5,
        (Operation::Add, [tap]) if dag.is(tap.factor, 1) || dag.is(tap.factor, -1) => 1,
        (Operation::Add, _) => 1 + product(bits),
        _ => 1,
    };
    if unit == Unit::Avx2 && stage.stays_in_halves(lanes) {
        return (rounds + 1) * (combining + 1) + moving - 1;
    }
    // The rounds of a sum fill the gaps between its taps.
    let is_filled = stage.operation == Operation::Add && stage.taps.len() > 1;
    let taps = if is_filled { stage.earlier.len() } else { stage.taps.len() };
    taps * ((rounds + 1) * combining + rounds) + rounds * (moving - 1)
}

/// Vectors multiply bytes and words only in pieces.
fn product(bits: usize) -> usize {
    match bits {
        16 => 1,
        32 => 2,
        _ => 6,
    }
}
