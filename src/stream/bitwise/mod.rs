//! Folds whose step is affine over GF(2): CRCs, and sums that rotate or shift.
//!
//! One pass is read bit by bit, as `s' = A·s + B·u + c` for the state `s` and the window `u`. What it
//! computes then decides the kernel, however it is spelt.

mod affine;
mod crc;
mod linear;
mod staged;
mod symbols;
mod variable;

use self::affine::Affine;
use super::plan::{Action, Claim, Plan, Problem};
use crate::base::limits::MAX_BITWISE_PASS_NODES;
use crate::base::{Sign, exact_log2, power_of_two};
use crate::ir::{BitOrder, Bitwise, Dag, ExprId, Kernel, Op, Stream, VarId};
use crate::recurrence::{Family, Obstacle};
use rustc_hash::FxHashMap;

pub fn plan(dag: &mut Dag, problem: &Problem) -> Result<Plan, Option<Obstacle>> {
    let is_word = |variable: VarId| dag[variable].ty.width().is_some_and(|width| width <= 64);
    if !problem.update.keys().copied().all(is_word)
        || problem.stream.elements.is_empty()
        || dag.is_larger_than(problem.update.values().copied(), MAX_BITWISE_PASS_NODES)
    {
        return Err(None);
    }
    let plan = unstaged(dag, problem).or_else(|obstacle| staged::recognise(dag, problem).ok_or(obstacle));
    plan.map_err(|obstacle| obstacle.or_else(|| data_at_fault(dag, problem)))
}

/// The obstacle to a step that only shifts and xors its state, but does more to its data.
fn data_at_fault(dag: &Dag, problem: &Problem) -> Option<Obstacle> {
    let (state, varying) = (problem.update.keys().copied().collect(), problem.varying());
    let moves_bits = |expr: ExprId| match dag.view(expr) {
        (Op::Variable(_) | Op::Xor | Op::Not | Op::Resize(_), _) => true,
        (Op::And | Op::ShiftLeft | Op::ShiftRight(_), &[_, other]) => dag.as_constant(other).is_some(),
        // A rotation.
        (Op::Or, halves) => halves
            .iter()
            .all(|&half| matches!(dag[half].op, Op::ShiftLeft | Op::ShiftRight(_) | Op::Multiply)),
        (Op::Multiply, factors) => {
            factors.iter().any(|&factor| dag.as_constant(factor).and_then(exact_log2).is_some())
        }
        _ => false,
    };
    let nodes = dag.reachable(problem.update.values().copied());
    let (of_state, of_data): (Vec<_>, Vec<_>) =
        (nodes.into_iter().filter(|&expr| dag.reads_any(expr, &varying)))
            .partition(|&expr| dag.reads_any(expr, &state));
    require!(of_state.iter().any(|&expr| dag[expr].op == Op::Xor) && of_state.into_iter().all(moves_bits));
    let culprit = of_data.into_iter().find(|&expr| !moves_bits(expr))?;
    Some(Obstacle::new(format!(
        "it xors in a function of its data that has {}, and not only shifts and xors",
        dag[culprit].op.in_words()
    )))
}

/// The plan for a step that is affine in the data as it lies in memory.
fn unstaged(dag: &mut Dag, problem: &Problem) -> Result<Plan, Option<Obstacle>> {
    // Sums alone belong to the linear planner, and their carries are slow to read bit by bit.
    let (nodes, state) =
        (dag.reachable(problem.update.values().copied()), problem.update.keys().copied().collect());
    let mixes_bits = |&expr: &ExprId| {
        matches!(dag[expr].op, Op::Xor | Op::Or | Op::Lookup(_)) && dag.reads_any(expr, &state)
    };
    if problem.lookups.is_empty() && !nodes.iter().any(mixes_bits) {
        return Err(None);
    }
    let step = match Affine::read(dag, problem) {
        Ok(step) => step,
        Err(obstacle) => return variable::recognise(dag, problem).map_err(|closer| closer.or(obstacle)),
    };
    if problem.is_vectorised {
        return Err(Some(Obstacle::new("LLVM vectorises it")));
    }
    let method = crc::recognise(dag, problem, &step)
        .or_else(|| linear::forgetful(&step))
        .or_else(|| linear::periodic(problem, &step))
        .or_else(|| linear::planes(problem, &step))
        .ok_or_else(|| {
            Obstacle::new("its step is made of shifts and xors, but is no CRC, and does not soon come round")
        })?;
    Ok(method.into_plan(step.claim(dag, problem)))
}

/// A kernel, and when to use it.
struct Method {
    kernel: Bitwise,
    least_steps: usize,
    break_even: usize,
    description: String,
}

impl Method {
    /// The claim's guards become those of the plan.
    fn into_plan(self, Guarded { guards, mut claim, narrowed }: Guarded) -> Plan {
        claim.premises.extend(&guards);
        let condition = narrowed.map(|bits| format!(", if its state fits {bits} bits")).unwrap_or_default();
        Plan {
            preparation: guards.into_iter().map(Action::Require).collect(),
            kernel: Kernel::Bitwise(self.kernel),
            inputs: Vec::new(),
            granule: 1,
            least_steps: self.least_steps,
            break_even: self.break_even.max(self.least_steps),
            family: Family::Bitwise,
            description: format!("{}{condition}", self.description),
            claim,
        }
    }
}

/// A claim, and the guards under which it holds.
struct Guarded {
    claim: Claim,
    guards: Vec<ExprId>,
    /// The bits that the guards allow the state, if there are any guards.
    narrowed: Option<usize>,
}

impl Guarded {
    /// The `conclusions` hold while each variable of the state fits `used` bits, which it goes on doing.
    fn new(dag: &mut Dag, problem: &Problem, used: usize, mut claim: Claim) -> Guarded {
        let mut guards = Vec::new();
        for (&variable, &next) in &problem.update {
            if used < dag[variable].ty.bits() {
                let [now, later] = [dag.read(variable), next]
                    .map(|value| dag.with(Op::Less(Sign::Unsigned), value, power_of_two(used)));
                guards.push(now);
                claim.conclusions.push(later);
            }
        }
        Guarded { claim, narrowed: (!guards.is_empty()).then_some(used), guards }
    }
}

/// The ways in which a CRC may take the bits of a window, the usual ones first.
fn bit_orders(window: usize) -> impl Iterator<Item = BitOrder> {
    let words = [1, 2, 4, 8, 16].into_iter().filter(move |&word| window.is_multiple_of(word));
    words.flat_map(|word| [true, false].map(|is_reflected| BitOrder { is_reflected, word }))
}

/// The bit of the window that has this degree in the window's part of the message.
fn bit_of_degree(stream: &Stream, order: BitOrder, degree: usize) -> usize {
    let place = order.place(8 * stream.window() - 1 - degree);
    8 * order.offset(place / 8, stream.window(), stream.stride) + place % 8
}

/// Whether a pass waits for at most one look-up in four bytes, as slicing does.
fn is_sliced(dag: &Dag, problem: &Problem) -> bool {
    let mut depths: FxHashMap<ExprId, usize> = FxHashMap::default();
    let mut loaded: FxHashMap<VarId, usize> = FxHashMap::default();
    let addresses = problem.lookups.iter().map(|load| load.address);
    for expr in dag.reachable(addresses.chain(problem.update.values().copied())) {
        let before = dag[expr].operands.iter().map(|operand| depths[operand]).max().unwrap_or(0);
        let depth = match dag[expr].op {
            Op::Lookup(_) => before + 1,
            Op::Variable(variable) => loaded.get(&variable).copied().unwrap_or(0),
            _ => before,
        };
        depths.insert(expr, depth);
        loaded.extend(
            problem.lookups.iter().filter(|load| load.address == expr).map(|load| (load.target, depth + 1)),
        );
    }
    (1..=problem.stream.window() / 4).contains(&depths.into_values().max().unwrap_or(0))
}
