//! About how many cycles a pass takes: as it came, in scalar chains, and in vectors.

use super::{Draft, Problem};
use crate::analysis::{Range, Ranges};
use crate::base::limits::{MAX_CHAIN_WORDS, SCALAR_OPERATIONS_A_CYCLE, VECTOR_OPERATIONS_A_CYCLE};
use crate::base::{Sign, Type};
use crate::ir::lanes::{Order, Scheme};
use crate::ir::{Dag, ExprId, Op};
use crate::target::cost::{code_size, cycles_of_step, latency, recurring_latency};

/// For the call of a kernel, its checks, and a wrong guess at the end of each loop.
const CALL_CYCLES: usize = 60;
/// To transpose one register of items, and to add up the lanes before each lane.
const TRANSPOSING_OPERATIONS: usize = 3;
const PREFIX_OPERATIONS: usize = 10;
/// Vectors divide words by way of doubles.
const DIVIDING_OPERATIONS: usize = 20;

/// Lanes that seem to save fewer cycles a pass are tried all the same, on runs that are long enough for this.
const LEAST_SAVING: f64 = 0.125;

#[derive(Clone, Copy)]
pub struct Estimate {
    pub pass: f64,
    setup: usize,
}

impl Estimate {
    /// With room for error.
    pub fn break_even(self, plain: f64) -> usize {
        (1.25 * (CALL_CYCLES + self.setup) as f64 / (plain - self.pass).max(LEAST_SAVING)) as usize
    }
}

pub fn plain(dag: &Dag, problem: &Problem) -> f64 {
    let items = problem.outputs.iter().flat_map(|output| &output.items);
    let work: Vec<ExprId> = items.chain(problem.update.values()).copied().collect();
    // The high half of a wide state waits for the products that are added to it.
    let carrying = usize::from(problem.update.values().any(|&next| is_wide(dag, next)));
    ((recurring_latency(dag, &problem.update) + carrying) as f64).max(scalar_cycles(dag, problem, &work))
}

/// `None` if the chains would not fit the registers.
pub fn in_chains(dag: &Dag, problem: &Problem, draft: &Draft) -> Option<Estimate> {
    let words: usize = draft.scheme.seeds.keys().map(|&track| dag[track].ty.bits().div_ceil(64)).sum();
    let remembers =
        matches!(&draft.scheme.order, Order::Neighbours(neighbours) if neighbours.history.is_some());
    require!(words <= MAX_CHAIN_WORDS && !remembers);
    Some(Estimate { pass: scalar_cycles(dag, problem, &draft.scheme.work()), setup: setup(dag, draft) })
}

pub fn in_vectors(dag: &Dag, problem: &Problem, draft: &Draft, bytes: usize) -> Estimate {
    let (scheme, mut ranges) = (&draft.scheme, Ranges::default());
    let registers = |expr: ExprId| dag.ty(expr).bits().div_ceil(scheme.bits);
    let work = dag.reachable(scheme.work()).into_iter();
    let work: usize = work.map(|expr| operations(dag, &mut ranges, expr, bytes) * registers(expr)).sum();
    let running = scheme.totals.iter().filter(|total| total.is_running).count();
    let operations = work + moving(problem, scheme) + scheme.totals.len() + PREFIX_OPERATIONS * running;
    let lanes = (8 * bytes / scheme.bits).min(scheme.shortest());
    Estimate { pass: operations as f64 / lanes as f64 / VECTOR_OPERATIONS_A_CYCLE, setup: setup(dag, draft) }
}

fn accesses(problem: &Problem) -> usize {
    problem.stream.elements.len() + problem.outputs.iter().map(|output| output.items.len()).sum::<usize>()
}

fn scalar_cycles(dag: &Dag, problem: &Problem, work: &[ExprId]) -> f64 {
    let operations = dag.reachable(work.iter().copied()).into_iter().map(|expr| match dag.view(expr) {
        (_, []) | (Op::Resize(_), _) => 0,
        (Op::Divide(_) | Op::Remainder(_), _) => latency(dag, expr) / 2,
        (Op::Multiply, _) if is_wide(dag, expr) => 5,
        (Op::Add | Op::Subtract, _) if is_wide(dag, expr) => 2,
        _ => 1,
    });
    let issuing = (operations.sum::<usize>() + accesses(problem) + 1) as f64 / SCALAR_OPERATIONS_A_CYCLE;
    // Most processors start one product a cycle.
    let products =
        dag.reachable(work.iter().copied()).into_iter().filter(|&expr| dag[expr].op == Op::Multiply);
    issuing.max(products.map(|product| if is_wide(dag, product) { 3.5 } else { 1.0 }).sum())
}

fn is_wide(dag: &Dag, expr: ExprId) -> bool {
    dag.ty(expr) > Type::Bits(64)
}

/// The operations that take values to and from memory.
fn moving(problem: &Problem, scheme: &Scheme) -> usize {
    match &scheme.order {
        Order::Stretches(_) => accesses(problem) * (1 + TRANSPOSING_OPERATIONS),
        Order::Neighbours(neighbours) => {
            let taps = neighbours
                .history
                .iter()
                .map(|history| history.tracks.len() * history.register.polynomial.terms().count());
            accesses(problem) + taps.sum::<usize>()
        }
    }
}

fn operations(dag: &Dag, ranges: &mut Ranges, expr: ExprId, bytes: usize) -> usize {
    let is_word = dag.ty(expr) == Type::Bits(64);
    match dag.view(expr) {
        (_, []) | (Op::Resize(_), _) => 0,
        // Only the widest vectors multiply words. The others take three products of half words.
        (Op::Multiply, factors) if is_word && bytes < 64 => {
            let half = Range::of_type(Type::Bits(32), Sign::Unsigned);
            1 + 3 * factors.iter().filter(|&&factor| !ranges.of(dag, factor).is_within(&half)).count()
        }
        (Op::Divide(_) | Op::Remainder(_), _) if is_word => DIVIDING_OPERATIONS,
        (Op::Divide(_) | Op::Remainder(_), _) => latency(dag, expr),
        _ => 1,
    }
}

fn setup(dag: &Dag, draft: &Draft) -> usize {
    let constants = draft.scheme.constants.iter().map(|&(_, value)| value);
    let dividing =
        dag.reachable(constants.clone()).into_iter().map(|expr| latency(dag, expr) / 4).sum::<usize>();
    let spreading = match &draft.scheme.order {
        Order::Stretches(_) => 0,
        Order::Neighbours(neighbours) => {
            // A vector's operation takes about twice as long, and each doubling moves lanes too.
            let leaps =
                neighbours.leaps.iter().map(|leap| 2 * cycles_of_step(dag, leap.values().copied()) + 2);
            let history = neighbours
                .history
                .iter()
                .map(|history| 8 * history.register.polynomial.degree() * neighbours.leaps.len());
            leaps.chain(history).sum()
        }
    };
    draft.setup_cycles + code_size(dag, constants) / 2 + dividing + spreading
}
