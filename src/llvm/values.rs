//! Turns DAG nodes into SSA values, each once on a path and only where it is needed.

use std::rc::Rc;

use indexmap::IndexMap;
use inkwell::values::IntValue;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Built, Writer, routines};
use crate::error::Error;
use crate::expr::{Dag, ExprId, Op, VarId};
use crate::profit;

/// The values that are available at the point being written.
pub struct Scope<'ctx, 'a> {
    pub writer: &'a Writer<'ctx, 'a>,
    pub dag: &'a Dag,
    pub variables: FxHashMap<VarId, IntValue<'ctx>>,
    /// The variable that each node is assigned to, if any, to name its value.
    pub names: FxHashMap<ExprId, VarId>,
    /// Whether to keep LLVM from turning selects back into branches.
    pub is_unpredictable: bool,
    /// Selects that become branches, so that a dear side is computed only when it is taken.
    branching: FxHashMap<ExprId, Rc<[ExprId]>>,
    /// The last values of the variables of each `Repeat` that is available.
    results: FxHashMap<ExprId, Vec<IntValue<'ctx>>>,
    computed: IndexMap<ExprId, IntValue<'ctx>, FxBuildHasher>,
}

impl<'ctx, 'a> Scope<'ctx, 'a> {
    /// A scope in which to compute `roots`.
    pub fn new(
        writer: &'a Writer<'ctx, 'a>,
        dag: &'a Dag,
        variables: FxHashMap<VarId, IntValue<'ctx>>,
        roots: impl Iterator<Item = ExprId>,
    ) -> Self {
        Scope {
            writer,
            dag,
            variables,
            names: FxHashMap::default(),
            is_unpredictable: false,
            branching: branching_selects(dag, roots),
            results: FxHashMap::default(),
            computed: IndexMap::default(),
        }
    }

    /// The nodes that computing `roots` is sure to need and that are not yet available, in order.
    pub fn needed(&self, roots: impl IntoIterator<Item = ExprId>) -> Vec<ExprId> {
        self.dag.reachable_through(roots, |expr| match self.dag[expr].operands.as_slice() {
            operands if operands.is_empty() || self.computed.contains_key(&expr) => None,
            operands => Some(if self.branching.contains_key(&expr) { &operands[..1] } else { operands }),
        })
    }

    pub fn value(&mut self, root: ExprId) -> Built<IntValue<'ctx>> {
        for expr in self.needed([root]) {
            // A branch may have brought it along.
            if !self.computed.contains_key(&expr) {
                let value = self.compute(expr)?;
                self.computed.insert(expr, value);
            }
        }
        self.available(root)
    }

    /// Writes code that only some paths run: what it computes is forgotten afterwards.
    pub fn on_one_path<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let known = self.computed.len();
        let result = write(self);
        self.computed.truncate(known);
        result
    }

    pub fn variable(&self, variable: VarId) -> Built<IntValue<'ctx>> {
        self.variables
            .get(&variable)
            .copied()
            .ok_or_else(|| Error::system(format!("`{}` has no value here", self.dag[variable].name)))
    }

    fn available(&self, expr: ExprId) -> Built<IntValue<'ctx>> {
        match &self.dag[expr].op {
            Op::Constant(value) => self.writer.constant(self.dag.ty(expr), value),
            Op::Variable(variable) => self.variable(*variable),
            _ => Ok(self.computed[&expr]),
        }
    }

    fn compute(&mut self, expr: ExprId) -> Built<IntValue<'ctx>> {
        let (writer, node) = (self.writer, &self.dag[expr]);
        let name = self.names.get(&expr).map_or_else(
            || plain_name(&node.op).into(),
            |&variable| format!("{}.next", self.dag[variable].name),
        );
        if self.branching.contains_key(&expr) {
            return self.branch(expr, &name);
        }
        let operands: Vec<IntValue> =
            node.operands.iter().map(|&operand| self.available(operand)).collect::<Built<_>>()?;
        match node.op {
            Op::Repeat(routine) => {
                self.results.insert(expr, routines::repeat(writer, self.dag, routine, &operands)?);
                Ok(operands[0])
            }
            Op::Result(index) => Ok(self.results[&node.operands[0]][index]),
            Op::Lookup(table) => routines::look_up(writer, self.dag, table, operands[0]),
            Op::Binomial(bottom) => {
                routines::binomial(writer, operands[0], self.dag.ty(node.operands[0]), bottom, node.ty)
            }
            Op::Select if self.is_unpredictable => {
                writer.unpredictable(writer.operation(&node.op, &operands, node.ty, &name)?)
            }
            _ => writer.operation(&node.op, &operands, node.ty, &name),
        }
    }

    /// Computes a select by branching, and with it the others of its group.
    fn branch(&mut self, select: ExprId, name: &str) -> Built<IntValue<'ctx>> {
        let (writer, dag) = (self.writer, self.dag);
        let group: Vec<ExprId> = self.branching[&select]
            .iter()
            .copied()
            .filter(|select| !self.computed.contains_key(select))
            .collect();
        let condition = self.available(dag[select].operands[0])?;
        let values = writer.either(condition, name, |holds| {
            self.on_one_path(|scope| {
                group
                    .iter()
                    .map(|&select| scope.value(dag[select].operands[if holds { 1 } else { 2 }]))
                    .collect()
            })
        })?;
        self.computed.extend(group.into_iter().zip(values));
        Ok(self.computed[&select])
    }
}

/// The selects with an expensive side that nothing else needs. Each maps to the group of selects
/// that share its condition and can share its branch.
fn branching_selects(dag: &Dag, roots: impl Iterator<Item = ExprId>) -> FxHashMap<ExprId, Rc<[ExprId]>> {
    let roots: Vec<ExprId> = roots.collect();
    let nodes = dag.reachable(roots.iter().copied());
    // The side of a condition on which alone each node is needed, if there is one.
    let mut owners: FxHashMap<ExprId, Option<(ExprId, usize)>> =
        roots.iter().map(|&root| (root, None)).collect();
    let mut dear_conditions = FxHashSet::default();
    for &expr in nodes.iter().rev() {
        let (owner, (op, operands)) = (owners[&expr], dag.view(expr));
        if profit::is_expensive(dag, expr) {
            dear_conditions.extend(owner.map(|(condition, _)| condition));
        }
        if *op == Op::HasCarrylessMultiply {
            dear_conditions.insert(expr);
        }
        for (index, &operand) in operands.iter().enumerate() {
            let owner = if *op == Op::Select && index > 0 { Some((operands[0], index)) } else { owner };
            owners
                .entry(operand)
                .and_modify(|known| *known = known.filter(|_| *known == owner))
                .or_insert(owner);
        }
    }
    let selects = nodes
        .into_iter()
        .filter(|&expr| dag[expr].op == Op::Select && dear_conditions.contains(&dag[expr].operands[0]));
    let mut groups = FxHashMap::default();
    for group in selects.into_group_map_by(|&select| dag[select].operands[0]).into_values() {
        let below: FxHashSet<ExprId> = dag
            .reachable(group.iter().flat_map(|&select| dag[select].operands[1..].iter().copied()))
            .into_iter()
            .collect();
        let (nested, together): (Vec<ExprId>, Vec<ExprId>) =
            group.into_iter().partition(|select| below.contains(select));
        let together: Rc<[ExprId]> = together.into();
        groups.extend(together.iter().map(|&select| (select, together.clone())));
        groups.extend(nested.into_iter().map(|select| (select, [select].into())));
    }
    groups
}

fn plain_name(op: &Op) -> &'static str {
    match op {
        Op::Add => "sum",
        Op::Subtract => "difference",
        Op::Multiply => "product",
        Op::Divide(_) => "quotient",
        Op::Remainder(_) => "remainder",
        Op::Select => "choice",
        Op::ShiftLeft | Op::ShiftRight(_) => "shifted",
        op if op.is_comparison() => "test",
        _ => "value",
    }
}
