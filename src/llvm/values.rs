//! Turns DAG nodes into SSA values, each once on a path and only where it is needed.

use indexmap::IndexMap;
use inkwell::values::IntValue;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Built, Writer};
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
    /// Selects that become branches, so that a dear side is computed only when it is taken.
    branching: FxHashSet<ExprId>,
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
            branching: branching_selects(dag, roots),
            computed: IndexMap::default(),
        }
    }

    /// The nodes that computing `roots` is sure to need and that are not yet available, in order.
    pub fn needed(&self, roots: impl IntoIterator<Item = ExprId>) -> Vec<ExprId> {
        self.dag.reachable_through(roots, |expr| match self.dag[expr].operands.as_slice() {
            operands if operands.is_empty() || self.computed.contains_key(&expr) => None,
            operands => Some(if self.branching.contains(&expr) { &operands[..1] } else { operands }),
        })
    }

    pub fn value(&mut self, root: ExprId) -> Built<IntValue<'ctx>> {
        for expr in self.needed([root]) {
            let value = self.compute(expr)?;
            self.computed.insert(expr, value);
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
        if self.branching.contains(&expr) {
            let condition = self.available(node.operands[0])?;
            return writer.either(condition, &name, |holds| {
                self.on_one_path(|scope| scope.value(node.operands[if holds { 1 } else { 2 }]))
            });
        }
        let operands: Vec<IntValue> =
            node.operands.iter().map(|&operand| self.available(operand)).collect::<Built<_>>()?;
        writer.operation(&node.op, &operands, node.ty, &name)
    }
}

/// The selects with an expensive side that nothing else uses.
fn branching_selects(dag: &Dag, roots: impl Iterator<Item = ExprId>) -> FxHashSet<ExprId> {
    let roots: Vec<ExprId> = roots.collect();
    let nodes = dag.reachable(roots.iter().copied());
    let uses = itertools::Itertools::counts(nodes.iter().flat_map(|&expr| &dag[expr].operands).chain(&roots));
    let (mut expensive, mut branching) = (FxHashSet::default(), FxHashSet::default());
    for &expr in &nodes {
        let is_own_cost = |operand: &ExprId| uses[operand] == 1 && expensive.contains(operand);
        let (op, operands) = dag.view(expr);
        if *op == Op::Select && operands[1..].iter().any(is_own_cost) {
            branching.insert(expr);
        }
        if profit::is_expensive(dag, expr) || operands.iter().any(is_own_cost) {
            expensive.insert(expr);
        }
    }
    branching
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
