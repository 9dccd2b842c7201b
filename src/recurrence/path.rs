//! One way round a loop: the conditions under which it is taken, and what it does.

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::analysis::Ranges;
use crate::base::{Sign, exact_log2, low_mask};
use crate::ir::{Assignment, Dag, ExprId, Form, Op, Replacements, VarId};

#[derive(Clone, Debug, Default)]
pub struct Path {
    /// Conditions that hold before each step.
    pub literals: Vec<ExprId>,
    pub update: Assignment,
    /// Conditions that the step itself keeps true, so that they are tested only once.
    pub entry_conditions: Vec<ExprId>,
    /// Conditions that hold at the loop's header anyway.
    pub facts: Vec<ExprId>,
    /// Variables that exist only in the analysis, with what they stand for.
    pub derived: Assignment,
    /// How many iterations of the loop one step is.
    pub period: usize,
}

impl Path {
    pub fn expressions(&self) -> impl Iterator<Item = ExprId> + Clone {
        self.literals.iter().chain(self.update.values()).copied()
    }

    pub fn changing(&self) -> BTreeSet<VarId> {
        self.update.keys().copied().collect()
    }

    /// Applies `rewrite` to every expression of the step. `None` if the path can then not be taken.
    pub fn map(&self, dag: &mut Dag, mut rewrite: impl FnMut(&mut Dag, ExprId) -> ExprId) -> Option<Path> {
        let mut literals = Vec::new();
        for &literal in &self.literals {
            let literal = rewrite(dag, literal);
            literals.extend(dag.conjuncts(literal));
        }
        let mut update: Assignment =
            self.update.iter().map(|(&variable, &value)| (variable, rewrite(dag, value))).collect();
        update.retain(|&variable, value| dag.as_variable(*value) != Some(variable));
        let is_possible = literals.iter().all(|&literal| dag.as_boolean(literal).is_none());
        is_possible.then(|| Path {
            literals: literals.into_iter().unique().collect(),
            update,
            ..self.clone()
        })
    }

    /// The part of the path on which `atom` is `holds`.
    pub fn assuming(&self, dag: &mut Dag, atom: ExprId, holds: bool) -> Option<Path> {
        let truth = dag.boolean(holds);
        let mut settled = Replacements::from_iter([(atom, truth)]);
        let mut path = self.map(dag, |dag, root| {
            dag.rewrite(root, &mut settled, |dag, expr, operands| {
                // Another test may turn into this one on the way.
                let rebuilt = dag.rebuild(expr, operands, Form::Normal);
                match dag.literal(rebuilt) {
                    (same, is_plain) if same == atom => dag.boolean(is_plain == holds),
                    _ => rebuilt,
                }
            })
        })?;
        path.literals.push(dag.signed_literal(atom, holds));
        Some(path)
    }

    /// The path with what `bounds` and its own conditions settle taken out.
    pub fn simplified(&self, dag: &mut Dag, bounds: &Ranges) -> Option<Path> {
        // A condition may lean only on earlier ones, or two could excuse each other.
        let mut ranges = bounds.clone();
        let mut remaining = self.literals.len();
        let mut done = Replacements::default();
        self.map(dag, |dag, expr| {
            let narrowed = dag.narrow(expr, &mut ranges, &mut done);
            if remaining > 0 {
                remaining -= 1;
                ranges.assume_true(dag, narrowed);
                done.clear();
            }
            narrowed
        })
    }

    /// The path with shifts for the signed divisions that its conditions show to be exact.
    pub fn with_exact_shifts(mut self, dag: &mut Dag) -> Path {
        let mut shifts = Replacements::default();
        for expr in dag.reachable(self.update.values().copied()) {
            if let (Op::Divide(Sign::Signed), &[value, divisor]) = dag.view(expr)
                && let Some(bits) = dag.as_constant(divisor).and_then(exact_log2)
            {
                let low_bits = dag.with(Op::And, value, low_mask(bits));
                if self.literals.contains(&dag.with(Op::Equal, low_bits, 0)) {
                    shifts.insert(expr, dag.with(Op::ShiftRight(Sign::Signed), value, bits));
                }
            }
        }
        self.update.values_mut().for_each(|value| *value = dag.replace(*value, &mut shifts));
        self
    }

    /// Whether `inner` is computed on only one side of the selects on `outer`.
    pub fn encloses(&self, dag: &Dag, outer: ExprId, inner: ExprId) -> bool {
        !dag.reachable([outer]).contains(&inner)
            && [1, 2].into_iter().any(|side| {
                let needed = dag.reachable_through(self.expressions(), |expr| match dag.view(expr) {
                    (Op::Select, operands) if dag.literal(operands[0]).0 == outer => {
                        Some(&operands[side..=side])
                    }
                    (_, operands) => Some(operands),
                });
                !needed.contains(&inner)
            })
    }

    /// The atoms of the selects in `roots` and of the compound literals, innermost first.
    pub fn choices(&self, dag: &Dag, roots: impl IntoIterator<Item = ExprId>) -> Vec<ExprId> {
        let is_compound =
            |condition: ExprId| matches!(dag[dag.literal(condition).0].op, Op::And | Op::Or | Op::Xor);
        let selects = dag.reachable(roots).into_iter().filter(|&expr| dag[expr].op == Op::Select);
        let conditions = selects
            .map(|select| dag[select].operands[0])
            .chain(self.literals.iter().copied().filter(|&literal| is_compound(literal)));
        let parts = dag.reachable_through(conditions, |expr| {
            Some(if is_compound(expr) || dag[expr].op == Op::Not { &dag[expr].operands } else { &[] })
        });
        parts
            .into_iter()
            .filter(|&part| !is_compound(part) && dag[part].op != Op::Not && dag.as_constant(part).is_none())
            .collect()
    }
}
