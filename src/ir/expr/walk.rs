//! Visiting and rebuilding expressions, with loops instead of recursion.

use crate::base::{Int, Type};
use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Assignment, Dag, ExprId, Float, OWN_BITS, Op, Operands, VarId, footprint_of};

/// Whether rebuilt nodes are normalised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Verbatim,
    Normal,
}

/// What each node becomes. A rewrite starts from some entries and remembers the rest here.
pub type Replacements = FxHashMap<ExprId, ExprId>;

impl Dag {
    /// The nodes under `roots`, operands first.
    pub fn reachable(&self, roots: impl IntoIterator<Item = ExprId>) -> Vec<ExprId> {
        self.reachable_until(roots, |_| false)
    }

    /// As [`Self::reachable`], but neither lists nor enters the nodes that are `done`.
    pub fn reachable_until(
        &self,
        roots: impl IntoIterator<Item = ExprId>,
        done: impl Fn(ExprId) -> bool,
    ) -> Vec<ExprId> {
        self.reachable_through(roots, |expr| (!done(expr)).then(|| &self[expr].operands[..]))
    }

    /// The nodes under `roots` for which `operands` says what to enter, those first.
    pub fn reachable_through<'a>(
        &self,
        roots: impl IntoIterator<Item = ExprId>,
        operands: impl Fn(ExprId) -> Option<&'a [ExprId]>,
    ) -> Vec<ExprId> {
        let mut order = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending = Vec::new();
        for root in roots {
            pending.push((root, false));
            while let Some((expr, entered)) = pending.pop() {
                if entered {
                    order.push(expr);
                } else if let Some(operands) = operands(expr).filter(|_| seen.insert(expr)) {
                    pending.push((expr, true));
                    pending.extend(operands.iter().rev().map(|&operand| (operand, false)));
                }
            }
        }
        order
    }

    pub fn variables_in(&self, roots: impl IntoIterator<Item = ExprId>) -> BTreeSet<VarId> {
        let nodes = self.reachable_until(roots, |expr| self.footprint(expr) == 0);
        nodes.into_iter().filter_map(|expr| self.as_variable(expr)).collect()
    }

    /// Whether `root` reads one of `variables`. It looks only where their footprint is, until it finds one.
    pub fn reads_any(&self, root: ExprId, variables: &BTreeSet<VarId>) -> bool {
        let wanted = variables.iter().fold(0, |all, &variable| all | footprint_of(variable));
        if (self.footprint(root) & wanted).trailing_zeros() < OWN_BITS as u32 {
            return true;
        }
        let (mut seen, mut pending) = (FxHashSet::default(), vec![root]);
        while let Some(expr) = pending.pop() {
            if self.as_variable(expr).is_some_and(|variable| variables.contains(&variable)) {
                return true;
            }
            if self.footprint(expr) & wanted != 0 && seen.insert(expr) {
                // The oldest operand is likely to be nearest to a variable.
                pending.extend(self[expr].operands.iter().sorted().rev());
            }
        }
        false
    }

    /// The number of operations under `roots`, each counted once.
    pub fn size(&self, roots: impl IntoIterator<Item = ExprId>) -> usize {
        self.reachable_until(roots, |expr| self[expr].operands.is_empty()).len()
    }

    /// Whether there are more than `limit` nodes under `roots`, without counting them all.
    pub fn is_larger_than(&self, roots: impl IntoIterator<Item = ExprId>, limit: usize) -> bool {
        let mut seen = FxHashSet::default();
        let mut pending: Vec<ExprId> = roots.into_iter().collect();
        while let Some(expr) = pending.pop().filter(|_| seen.len() <= limit) {
            if seen.insert(expr) {
                pending.extend(&self[expr].operands);
            }
        }
        seen.len() > limit
    }

    /// Whether vectors can compute `roots`, lane by lane.
    pub fn is_lanewise(&self, roots: impl IntoIterator<Item = ExprId>) -> bool {
        self.reachable(roots).into_iter().all(|expr| self.has_vector_form(expr))
    }

    /// The same for one operation.
    pub fn has_vector_form(&self, expr: ExprId) -> bool {
        match self.view(expr) {
            (Op::Divide(_) | Op::Remainder(_), &[_, divisor]) => {
                self.as_constant(divisor).is_some_and(|divisor| *divisor > Int::ZERO)
            }
            (Op::Binomial(_) | Op::Lookup(_) | Op::Repeat(_) | Op::Result(_), _) => false,
            (Op::CarrylessMultiply | Op::HasCarrylessMultiply | Op::Float(Float::Remainder), _) => false,
            _ => self.ty(expr) <= Type::Bits(64),
        }
    }

    /// Rebuilds `root` from the bottom up. `visit` gets each node with its rebuilt operands.
    pub fn rewrite(
        &mut self,
        root: ExprId,
        done: &mut Replacements,
        mut visit: impl FnMut(&mut Dag, ExprId, &[ExprId]) -> ExprId,
    ) -> ExprId {
        for expr in self.reachable_until([root], |expr| done.contains_key(&expr)) {
            let operands: Operands = self[expr].operands.iter().map(|operand| done[operand]).collect();
            let rebuilt = visit(self, expr, &operands);
            done.insert(expr, rebuilt);
        }
        done[&root]
    }

    /// The operation of `expr` on other operands.
    pub fn rebuild(&mut self, expr: ExprId, operands: &[ExprId], form: Form) -> ExprId {
        if operands.is_empty() {
            return expr;
        }
        let (op, ty) = (self[expr].op.clone(), self.ty(expr));
        match form {
            Form::Verbatim => self.intern(op, operands, ty),
            Form::Normal => self.make_typed(op, operands, ty),
        }
    }

    /// `root` with some nodes replaced, normalised.
    pub fn replace(&mut self, root: ExprId, replacements: &mut Replacements) -> ExprId {
        self.rewrite(root, replacements, |dag, expr, operands| dag.rebuild(expr, operands, Form::Normal))
    }

    pub fn normalized(&mut self, root: ExprId) -> ExprId {
        let mut done = std::mem::take(&mut self.normalized);
        let normal = self.replace(root, &mut done);
        self.normalized = done;
        normal
    }

    /// The value of `root` after `state`, in terms of the values before it.
    pub fn substitute(&mut self, root: ExprId, state: &Assignment, form: Form) -> ExprId {
        self.substitute_with(root, state, form, &mut Replacements::default())
    }

    fn substitute_with(
        &mut self,
        root: ExprId,
        state: &Assignment,
        form: Form,
        done: &mut Replacements,
    ) -> ExprId {
        self.rewrite(root, done, |dag, expr, operands| match dag[expr].op {
            Op::Variable(variable) => state.get(&variable).copied().unwrap_or(expr),
            _ => dag.rebuild(expr, operands, form),
        })
    }

    /// Makes `state` the assignment that has the effect of `state` followed by `next`.
    pub fn compose(&mut self, state: &mut Assignment, next: &Assignment, form: Form) {
        let mut done = Replacements::default();
        let values: Vec<ExprId> =
            next.values().map(|&value| self.substitute_with(value, state, form, &mut done)).collect();
        for (&variable, value) in next.keys().zip(values) {
            if self.as_variable(value) == Some(variable) {
                state.remove(&variable);
            } else {
                state.insert(variable, value);
            }
        }
    }

    /// What `variable` holds after `state`.
    pub fn value_in(&mut self, state: &Assignment, variable: VarId) -> ExprId {
        state.get(&variable).copied().unwrap_or_else(|| self.read(variable))
    }
}
