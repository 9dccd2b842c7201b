//! Shows that conditions can hold by finding values for them, which is far cheaper than Z3.
//!
//! The values are those that Z3 would be asked for: of the variables, and of the products and quotients that
//! [`Theory::Coarse`](super::Theory::Coarse) leaves open. From a random start, each move takes a comparison in a
//! condition that fails, and changes one unknown so that the two sides meet.

use fastrand::Rng;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Literal;
use super::smt::is_hard;
use crate::base::limits::{MAX_BOUND_BITS, WITNESS_MOVES, WITNESS_STARTS};
use crate::base::{Int, Sign, Type, bit_length};
use crate::ir::{Dag, ExprId, Op};

pub fn exists(dag: &Dag, literals: &[Literal]) -> bool {
    let atoms = literals.iter().map(|&(atom, _)| atom);
    // Z3 knows nothing of routines either.
    if dag.reachable(atoms.clone()).iter().any(|&expr| matches!(dag[expr].op, Op::Repeat(_))) {
        return true;
    }
    let nodes: IndexSet<_, _> = parts(dag, atoms).into_iter().collect();
    let mut search = Search {
        dag,
        goals: literals.iter().unique().map(|&literal| Goal::new(dag, &nodes, literal)).collect(),
        operands: nodes.iter().map(|&expr| places(&nodes, operands(dag, expr))).collect(),
        values: nodes.iter().map(|&expr| dag.as_constant(expr).cloned().unwrap_or_default()).collect(),
        nodes,
        random: Rng::with_seed(0),
    };
    (0..WITNESS_STARTS).any(|start| {
        search.start([60, 56, 44, 0][start % 4], start % 3 == 2);
        (0..WITNESS_MOVES).any(|_| search.failures() == Some(0) || search.improve() == Some(0))
    })
}

type Nodes = IndexSet<ExprId, FxBuildHasher>;

/// A literal, with nodes by their places.
struct Goal {
    atom: usize,
    holds: bool,
    comparisons: Vec<usize>,
    unknowns: Vec<usize>,
}

impl Goal {
    fn new(dag: &Dag, nodes: &Nodes, (atom, holds): Literal) -> Goal {
        let own = parts(dag, [atom]);
        let those = |is_wanted: &dyn Fn(ExprId) -> bool| {
            own.iter().filter(|&&expr| is_wanted(expr)).filter_map(|expr| nodes.get_index_of(expr)).collect()
        };
        Goal {
            atom: places(nodes, &[atom])[0],
            holds,
            comparisons: those(&|expr| dag[expr].op.is_comparison()),
            unknowns: those(&|expr| is_unknown(dag, expr)),
        }
    }
}

struct Search<'a> {
    dag: &'a Dag,
    goals: Vec<Goal>,
    /// Operands first.
    nodes: Nodes,
    operands: Vec<SmallVec<[usize; 3]>>,
    values: Vec<Int>,
    random: Rng,
}

impl Search<'_> {
    fn start(&mut self, unused_bits: usize, has_signs: bool) {
        for (value, &expr) in self.values.iter_mut().zip(&self.nodes) {
            if is_unknown(self.dag, expr) {
                let magnitude = self.random.i64(0..) >> unused_bits;
                let signed = if has_signs && self.random.bool() { -magnitude } else { magnitude };
                *value = self.dag.ty(expr).wrap(signed.into());
            }
        }
    }

    /// How many goals fail with the present unknowns. `None` if a value gets too long.
    fn failures(&mut self) -> Option<usize> {
        for (place, operands) in self.operands.iter().enumerate() {
            let Some(&first) = operands.first() else { continue };
            let node = &self.dag[self.nodes[place]];
            let values: SmallVec<[&Int; 3]> = operands.iter().map(|&operand| &self.values[operand]).collect();
            if node.ty == Type::Unbounded {
                require!(values.iter().all(|value| bit_length(value) <= MAX_BOUND_BITS));
                require!(node.op != Op::ShiftLeft || node.ty.shift_distance(values[1]) <= MAX_BOUND_BITS);
            }
            let value = node.op.apply(&values, self.dag.ty(self.nodes[first]), node.ty)?;
            drop(values);
            self.values[place] = value;
        }
        Some(self.failing().count())
    }

    fn failing(&self) -> impl Iterator<Item = &Goal> {
        self.goals.iter().filter(|goal| self.values[goal.atom].is_zero() == goal.holds)
    }

    /// Makes the best of a few moves for one goal that fails, and says how many fail then.
    fn improve(&mut self) -> Option<usize> {
        let mut random = self.random.fork();
        let goal = random.choice(self.failing().collect_vec())?;
        let (atom, holds, comparison) = (goal.atom, goal.holds, random.choice(&goal.comparisons).copied());
        let mut best: Option<((bool, usize, u8), usize, Int)> = None;
        for unknown in random.choose_multiple(goal.unknowns.iter().copied(), 3) {
            let before = self.values[unknown].clone();
            for value in self.candidates(unknown, comparison) {
                self.values[unknown] = self.dag.ty(self.nodes[unknown]).wrap(value);
                let Some(failures) = self.failures() else { continue };
                // A move that meets its goal is taken even at the cost of others, which leads out of dead ends.
                let rank = (self.values[atom].is_zero() == holds, failures, random.u8(..));
                if best.as_ref().is_none_or(|(least, ..)| rank < *least) {
                    best = Some((rank, unknown, self.values[unknown].clone()));
                }
            }
            self.values[unknown] = before;
        }
        let ((_, failures, _), unknown, value) = best?;
        self.values[unknown] = value;
        Some(failures)
    }

    /// Where the sides of `comparison` would meet if they were linear, and a value that may make them wrap.
    fn candidates(&mut self, unknown: usize, comparison: Option<usize>) -> Vec<Int> {
        let (now, ty) = (self.values[unknown].clone(), self.dag.ty(self.nodes[unknown]));
        let mut gap_at = |value: Int| {
            self.values[unknown] = ty.wrap(value);
            self.failures()?;
            let &[a, b] = &self.operands[comparison?][..] else { return None };
            Some(self.dag.ty(self.nodes[a]).wrap(&self.values[a] - &self.values[b]))
        };
        let gaps = gap_at(now.clone()).zip(gap_at(&now + 1)).filter(|(here, next)| here != next);
        let meeting = gaps.map_or_else(|| now.clone(), |(here, next)| &now - &here / (next - &here));
        let (least, greatest) = ty.limits(Sign::Signed).unwrap_or_default();
        let edge = [Int::ZERO, Int::ZERO, least, greatest][self.random.usize(..4)].clone();
        vec![&meeting - 1, &meeting + 1, meeting, edge + self.random.i8(-1..=1)]
    }
}

fn is_unknown(dag: &Dag, expr: ExprId) -> bool {
    matches!(dag[expr].op, Op::Variable(_) | Op::Lookup(_) | Op::HasCarrylessMultiply) || is_hard(dag, expr)
}

fn operands(dag: &Dag, expr: ExprId) -> &[ExprId] {
    if is_unknown(dag, expr) { &[] } else { &dag[expr].operands }
}

fn parts(dag: &Dag, roots: impl IntoIterator<Item = ExprId>) -> Vec<ExprId> {
    dag.reachable_through(roots, |expr| Some(operands(dag, expr)))
}

fn places(nodes: &Nodes, exprs: &[ExprId]) -> SmallVec<[usize; 3]> {
    exprs.iter().filter_map(|expr| nodes.get_index_of(expr)).collect()
}
