//! The cost model: rough prices of operations, and the choices that follow from them.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::base::{Int, Type, exact_log2};
use crate::ir::{Assignment, Dag, ExprId, Float, Monomial, Op, VarId};

/// About what a mispredicted branch costs, in cycles.
pub const MISPREDICTION: usize = 16;
/// In cycles: counting the steps in a class of residues.
pub const CLASS_OF_RESIDUES: usize = 12;
/// Up to this many iterations, a run is too short for anything but the cheapest jumps.
pub const SHORT_RUN: usize = 20;

/// In bits. A program may be compiled for any processor after its jumps are chosen.
const WIDEST_VECTOR: usize = 512;

/// The latency of one node in cycles, on a current 64-bit processor.
pub fn latency(dag: &Dag, expr: ExprId) -> usize {
    match dag.view(expr) {
        (_, []) | (Op::Resize(_) | Op::Result(_), _) => 0,
        (Op::Repeat(_), _) => 4 * MISPREDICTION,
        (Op::ShiftLeft, _) if dag.ty(expr) == Type::Unbounded => 4 * MISPREDICTION,
        (&Op::Binomial(bottom), _) => 3 * bottom,
        (Op::Multiply, factors)
            if dag.ty(expr) == Type::Unbounded
                && factors.iter().all(|&factor| dag.as_constant(factor).is_none()) =>
        {
            4 * MISPREDICTION
        }
        (Op::Divide(_) | Op::Remainder(_), &[_, divisor]) if let Some(divisor) = dag.as_constant(divisor) => {
            if exact_log2(divisor).is_some() {
                2
            } else {
                8
            }
        }
        (Op::Divide(_) | Op::Remainder(_), _) => 4 * MISPREDICTION,
        (Op::Multiply, _) => 3,
        (Op::Float(Float::Remainder), _) => 4 * MISPREDICTION,
        (Op::Float(Float::Divide | Float::SquareRoot), _) => 14,
        (Op::Float(Float::Negate | Float::Absolute), _) => 1,
        (Op::Float(_), _) => 4,
        _ => 1,
    }
}

/// The cycles that it takes to count the carries of a wheel, which is a division by its `size`.
pub fn of_carries(dag: &Dag, size: ExprId) -> usize {
    let each = match dag.as_constant(size) {
        Some(size) if exact_log2(size).is_some() => return 8,
        Some(_) => 20,
        None => 40,
    };
    if dag.ty(size) > Type::Bits(64) { 3 * each } else { each }
}

/// The cycles from the start of an iteration until all of `values` are there.
pub fn cycles_of_step(dag: &Dag, values: impl IntoIterator<Item = ExprId>) -> usize {
    let mut ready: FxHashMap<ExprId, usize> = FxHashMap::default();
    for expr in dag.reachable(values) {
        let start = dag[expr].operands.iter().map(|operand| ready[operand]).max().unwrap_or(0);
        ready.insert(expr, start + latency(dag, expr).min(MISPREDICTION));
    }
    ready.into_values().fold(1, usize::max)
}

/// Whether a node is too dear to compute just in case.
pub fn is_expensive(dag: &Dag, expr: ExprId) -> bool {
    latency(dag, expr) > MISPREDICTION
}

/// Whether some division by an unknown has a product as its dividend.
pub fn divides_products(dag: &Dag, roots: impl Iterator<Item = ExprId>) -> bool {
    dag.reachable(roots).into_iter().any(|expr| match dag.view(expr) {
        (Op::Divide(_) | Op::Remainder(_), &[dividend, divisor]) => {
            dag.as_constant(divisor).is_none()
                && dag.polynomial(dividend).terms.keys().any(|monomial| monomial.len() > 1)
        }
        _ => false,
    })
}

/// About how many instructions the code for `roots` has.
pub fn code_size(dag: &Dag, roots: impl IntoIterator<Item = ExprId>) -> usize {
    let size = |expr: ExprId| {
        let words = dag.ty(expr).width().map_or(1, |width| width.div_ceil(64));
        match dag.view(expr) {
            (_, []) | (Op::Resize(_), _) => 0,
            (&Op::Repeat(routine), operands) => {
                let routine = dag.routine(routine);
                operands.len() + code_size(dag, routine.step.values().copied().chain([routine.condition]))
            }
            (Op::Multiply, _) => words * words,
            (&Op::Binomial(bottom), _) => 4 * bottom * words,
            _ => words,
        }
    };
    dag.reachable(roots).into_iter().map(size).sum()
}

/// How much later its values are ready each time that an assignment is repeated.
pub fn recurring_latency(dag: &Dag, assignment: &Assignment) -> usize {
    let nodes = dag.reachable(assignment.values().copied());
    let mut variables: FxHashMap<VarId, usize> = FxHashMap::default();
    let [_, second, _, fourth] = [(); 4].map(|()| {
        let mut ready: FxHashMap<ExprId, usize> = FxHashMap::default();
        for &expr in &nodes {
            let read = dag.as_variable(expr).and_then(|variable| variables.get(&variable));
            let start = dag[expr].operands.iter().map(|operand| &ready[operand]).chain(read).max();
            ready.insert(expr, start.unwrap_or(&0) + latency(dag, expr).min(MISPREDICTION));
        }
        variables = assignment.iter().map(|(&variable, value)| (variable, ready[value])).collect();
        variables.values().copied().max().unwrap_or(0)
    });
    (fourth - second) / 2
}

/// How quickly the user's own loop may run, once LLVM has done its best. Where in doubt it is
/// taken to be quick, which costs a shortcut and never a loss.
#[derive(Clone, Copy)]
pub struct Pace {
    /// From the start of one iteration to that of the next.
    cycles: usize,
    /// How many iterations vectors may take at once.
    pub lanes: usize,
}

impl Pace {
    pub fn of(dag: &Dag, update: &Assignment) -> Pace {
        let widest = update.keys().filter_map(|&variable| dag[variable].ty.width()).max();
        match widest.filter(|_| only_gathers(dag, update)) {
            Some(width) => Pace { cycles: 1, lanes: (WIDEST_VECTOR / width.max(32)).max(1) },
            None => Pace { cycles: recurring_latency(dag, update).div_ceil(2).max(1), lanes: 1 },
        }
    }

    /// The fewest iterations for which a jump beats stepping. A loop's last branch is mispredicted, so
    /// a jump that costs about as much as that always wins; and so does the test for a threshold in the
    /// middle of the short runs, so there is none there.
    pub fn shortest_jump(self, cycles: usize) -> usize {
        if cycles <= 2 * MISPREDICTION { 1 } else { self.steps_in(cycles).max(SHORT_RUN) }
    }

    /// How many iterations it takes in so many cycles.
    pub fn steps_in(self, cycles: usize) -> usize {
        (cycles * self.lanes).div_ceil(self.cycles)
    }
}

/// Whether each variable is a counter, or gathers what it computes from counters: a sum, a maximum
/// or the like. LLVM vectorises such loops.
fn only_gathers(dag: &Dag, update: &Assignment) -> bool {
    let changing =
        |expr: ExprId| dag.variables_in([expr]).into_iter().filter(|read| update.contains_key(read));
    let is_counter = |variable: VarId| {
        let terms = &dag.polynomial(update[&variable]).terms;
        let mut moving =
            terms.iter().filter(|(monomial, _)| monomial.iter().any(|&atom| changing(atom).next().is_some()));
        let is_itself = |(monomial, factor): (&Monomial, &Int)| {
            factor.is_one() && monomial.len() == 1 && dag.as_variable(monomial[0]) == Some(variable)
        };
        moving.next().is_some_and(is_itself) && moving.next().is_none()
    };
    update.iter().all(|(&variable, &value)| {
        let own = BTreeSet::from([variable]);
        let passes_it_on = |expr: ExprId| match dag.view(expr) {
            (
                Op::Variable(_) | Op::Add | Op::Subtract | Op::And | Op::Or | Op::Xor | Op::Select | Op::Not,
                _,
            ) => true,
            // A maximum compares it with data; a limit or a reset compares it with an invariant.
            (Op::Less(_), sides) => sides.iter().all(|&side| changing(side).next().is_some()),
            _ => false,
        };
        changing(value).all(|read| read == variable || is_counter(read))
            && dag.reachable([value]).into_iter().filter(|&expr| dag.reads_any(expr, &own)).all(passes_it_on)
    })
}
