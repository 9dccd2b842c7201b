//! Turns DAG nodes into SSA values, each once on a path and only where it is needed.

use indexmap::IndexMap;
use inkwell::values::IntValue;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::branching::Branching;
use super::floats::Floats;
use super::{Built, Writer, routines, short};
use crate::base::{Error, Type};
use crate::ir::{Assignment, Dag, ExprId, Op, VarId};

/// The values that are available at the point being written.
pub struct Scope<'ctx, 'a> {
    pub writer: &'a Writer<'ctx, 'a>,
    pub dag: &'a Dag,
    pub variables: FxHashMap<VarId, IntValue<'ctx>>,
    /// The variable that each node is assigned to, if any, to name its value.
    pub names: FxHashMap<ExprId, VarId>,
    /// Whether to keep LLVM from turning selects back into branches.
    pub is_unpredictable: bool,
    /// Whether exact integers are plain words here, which ranges have shown to be enough.
    is_in_words: bool,
    /// With exact integers, the first slot that belongs to this scope.
    first_temporary: usize,
    branching: Branching,
    /// The selects whose branches are being written.
    open: Vec<ExprId>,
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
            is_in_words: false,
            first_temporary: writer.frame.as_ref().map_or(0, |frame| frame.settle([])),
            branching: Branching::of(dag, roots),
            open: Vec::new(),
            results: FxHashMap::default(),
            computed: IndexMap::default(),
        }
    }

    /// The same scope for exact variables that are short enough for [`short::room`].
    pub fn in_words(mut self) -> Built<Self> {
        for (_, value) in
            self.variables.iter_mut().filter(|&(&variable, _)| self.dag[variable].ty == Type::Unbounded)
        {
            *value = short::untagged(self.writer, *value)?;
        }
        Ok(Scope { is_in_words: true, ..self })
    }

    /// The nodes that computing `roots` is sure to need and that are not yet available, in order.
    pub fn needed(&self, roots: impl IntoIterator<Item = ExprId>) -> Vec<ExprId> {
        self.dag.reachable_through(roots, |expr| match self.dag[expr].operands.as_slice() {
            operands if operands.is_empty() || self.computed.contains_key(&expr) => None,
            operands => Some(self.branching.prerequisites.get(&expr).map_or(operands, Vec::as_slice)),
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

    /// The values of `variables` after `assignment`, ready for the next pass.
    pub fn after(&mut self, assignment: &Assignment, variables: &[VarId]) -> Built<Vec<IntValue<'ctx>>> {
        let values = variables.iter().map(|variable| match assignment.get(variable) {
            Some(&value) => self.value(value),
            None => self.variable(*variable),
        });
        let mut values: Vec<IntValue> = values.collect::<Built<_>>()?;
        if self.is_in_words {
            for (value, _) in values
                .iter_mut()
                .zip(variables)
                .filter(|&(_, &variable)| self.dag[variable].ty == Type::Unbounded)
            {
                *value = short::tagged(self.writer, *value)?;
            }
        } else if let Some(frame) = &self.writer.frame {
            let is_kept = |variable: &VarId| {
                assignment.contains_key(variable) && self.dag[*variable].ty == Type::Unbounded
            };
            let mut assigned: Vec<_> = variables
                .iter()
                .copied()
                .zip(&mut values)
                .filter(|(variable, _)| is_kept(variable))
                .collect();
            frame.keep(self.writer, self.first_temporary, &mut assigned)?;
            frame.check(self.writer)?;
        }
        Ok(values)
    }

    /// Writes code that only some paths run: what it computes is forgotten afterwards.
    pub fn on_one_path<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let known = self.computed.len();
        let result = write(self);
        self.computed.truncate(known);
        result
    }

    fn variable(&self, variable: VarId) -> Built<IntValue<'ctx>> {
        self.variables
            .get(&variable)
            .copied()
            .ok_or_else(|| Error::system(format!("`{}` has no value here", self.dag[variable].name)))
    }

    fn available(&self, expr: ExprId) -> Built<IntValue<'ctx>> {
        match &self.dag[expr].op {
            Op::Constant(value) if self.is_in_words => {
                self.writer.constant(self.dag.ty(expr).min(Type::Bits(64)), value)
            }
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
        if self.branching.prerequisites.contains_key(&expr) {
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
            Op::Float(float) => {
                let floats = Floats { writer, simd: writer.target.simd, lanes: None };
                let operands: Vec<_> = operands.into_iter().map(Into::into).collect();
                Ok(floats.operation(self.dag, expr, float, &operands)?.into_int_value())
            }
            Op::Select if self.is_unpredictable => {
                writer.unpredictable(writer.operation(&node.op, &operands, node.ty, &name)?)
            }
            // An exact 0 has no trailing zeros.
            Op::TrailingZeros if self.is_in_words => writer.operation(
                &Op::And,
                &[writer.operation(&node.op, &operands, node.ty, "")?, writer.word(63)],
                node.ty,
                &name,
            ),
            _ => match writer
                .frame
                .as_ref()
                .filter(|_| self.dag.ty(node.operands[0]) == Type::Unbounded && !self.is_in_words)
            {
                Some(frame) => frame.operation(writer, &node.op, &operands, &name),
                None => writer.operation(&node.op, &operands, node.ty, &name),
            },
        }
    }

    /// Computes a select by branching, and with it the others on its condition that are ready.
    fn branch(&mut self, select: ExprId, name: &str) -> Built<IntValue<'ctx>> {
        let (writer, dag) = (self.writer, self.dag);
        let is_ready = |other: &ExprId| {
            let is_pending = !self.computed.contains_key(other) && !self.open.contains(other);
            *other == select
                || (is_pending && self.needed(self.branching.prerequisites[other].iter().copied()).is_empty())
        };
        let group: Vec<ExprId> =
            self.branching.by_condition[&dag[select].operands[0]].iter().copied().filter(is_ready).collect();
        let (condition, outer) = (self.available(dag[select].operands[0])?, self.open.len());
        self.open.extend(&group);
        let values = writer.either(condition, name, |holds| {
            self.on_one_path(|scope| {
                group
                    .iter()
                    .map(|&select| scope.value(dag[select].operands[if holds { 1 } else { 2 }]))
                    .collect()
            })
        })?;
        self.open.truncate(outer);
        self.computed.extend(group.into_iter().zip(values));
        Ok(self.computed[&select])
    }
}

pub fn plain_name(op: &Op) -> &'static str {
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
