//! Loops and tables inside expressions. A jump's exponentiation is such a loop: it is pure and always ends,
//! so the rest of the compiler can treat it as one more operation.

use cranelift_entity::entity_impl;

use super::{Assignment, Dag, ExprId, Form, Op, Replacements, VarId};
use crate::base::{Int, Type};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RoutineId(u32);
entity_impl!(RoutineId, "routine");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TableId(u32);
entity_impl!(TableId, "table");

/// `while condition { step }`, over variables of its own and no others.
#[derive(Clone, Debug, PartialEq)]
pub struct Routine {
    pub name: &'static str,
    pub variables: Vec<VarId>,
    pub condition: ExprId,
    pub step: Assignment,
    /// The results for these variables are linear in their initial values.
    pub linear: std::ops::Range<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub ty: Type,
    pub values: Vec<Int>,
}

/// One trip round a routine's loop.
pub struct Body {
    pub condition: ExprId,
    pub next: Vec<ExprId>,
    pub linear: std::ops::Range<usize>,
}

impl Body {
    pub fn new(condition: ExprId, next: impl Into<Vec<ExprId>>) -> Body {
        Body { condition, next: next.into(), linear: 0..0 }
    }
}

impl Dag {
    /// The final values of a loop that starts from `initial`, and ends whatever those are. `body`
    /// gets the current values, and may use any expression from outside too.
    pub fn repeat(
        &mut self,
        name: &'static str,
        initial: &[ExprId],
        body: impl FnOnce(&mut Dag, &[ExprId]) -> Body,
    ) -> Vec<ExprId> {
        let declare = |dag: &mut Dag, like: ExprId| dag.declare(name, dag.ty(like));
        let mut variables: Vec<VarId> = initial.iter().map(|&value| declare(self, value)).collect();
        let current: Vec<ExprId> = variables.iter().map(|&variable| self.read(variable)).collect();
        let Body { condition, next, linear } = body(self, &current);

        let mut operands = initial.to_vec();
        let mut inside = Replacements::default();
        for outside in self.largest_without(&variables, next.iter().copied().chain([condition])) {
            let variable = declare(self, outside);
            inside.insert(outside, self.read(variable));
            variables.push(variable);
            operands.push(outside);
        }
        let mut close = |dag: &mut Dag, root: ExprId| {
            dag.rewrite(root, &mut inside, |dag, expr, operands| dag.rebuild(expr, operands, Form::Verbatim))
        };
        let changes =
            itertools::izip!(&variables, &current, next).filter(|&(_, &current, next)| next != current);
        let step = changes.map(|(&variable, _, next)| (variable, close(self, next))).collect();
        let routine = Routine { name, condition: close(self, condition), variables, step, linear };

        let routine = self.routines.push(routine);
        let run = self.intern(Op::Repeat(routine), &operands, Type::BOOL);
        (0..initial.len())
            .map(|index| self.intern(Op::Result(index), &[run], self.ty(initial[index])))
            .collect()
    }

    /// The largest parts of `roots` that read other variables but none of `variables`.
    pub fn largest_without(
        &self,
        variables: &[VarId],
        roots: impl Iterator<Item = ExprId> + Clone,
    ) -> Vec<ExprId> {
        let mut dependent = rustc_hash::FxHashSet::default();
        let mut parts: Vec<ExprId> = roots.clone().collect();
        for expr in self.reachable(roots) {
            let operands = &self[expr].operands;
            if self.as_variable(expr).is_some_and(|variable| variables.contains(&variable))
                || operands.iter().any(|operand| dependent.contains(operand))
            {
                dependent.insert(expr);
                parts.extend(operands);
            }
        }
        itertools::Itertools::unique(
            parts.into_iter().filter(|part| !dependent.contains(part) && self.footprint(*part) != 0),
        )
        .collect()
    }

    pub fn routine(&self, routine: RoutineId) -> &Routine {
        &self.routines[routine]
    }

    pub fn add_table(&mut self, ty: Type, values: impl IntoIterator<Item = Int>) -> TableId {
        self.tables.push(Table { ty, values: values.into_iter().map(|value| ty.wrap(value)).collect() })
    }

    /// As [`Dag::add_table`], but equal tables are one, so that equal lookups are one expression.
    pub fn share_table(&mut self, ty: Type, values: impl IntoIterator<Item = Int>) -> TableId {
        let table = Table { ty, values: values.into_iter().map(|value| ty.wrap(value)).collect() };
        let known = self.tables.iter().find_map(|(id, known)| (*known == table).then_some(id));
        known.unwrap_or_else(|| self.tables.push(table))
    }

    pub fn tables(&self) -> impl ExactSizeIterator<Item = &Table> {
        self.tables.values()
    }

    pub fn table(&self, table: TableId) -> &Table {
        &self.tables[table]
    }

    /// The caller sees to it that `index`, which is 64 bits wide, is always inside the table.
    pub fn look_up(&mut self, table: TableId, index: ExprId) -> ExprId {
        self.intern(Op::Lookup(table), &[index], self.tables[table].ty)
    }

    /// A routine's result as a sum over its linear operands, whose factors are results that no
    /// longer depend on those. `None` if `result` is not of that kind.
    pub fn spread(&mut self, result: ExprId) -> Option<Vec<(ExprId, ExprId)>> {
        let (&Op::Result(index), &[run]) = self.view(result) else {
            return None;
        };
        let (&Op::Repeat(routine), operands) = self.view(run) else {
            return None;
        };
        let (linear, operands) = (
            Some(self.routines[routine].linear.clone()).filter(|linear| linear.contains(&index))?,
            operands.to_vec(),
        );
        let terms = linear.clone().map(|column| {
            let mut unit = operands.clone();
            linear.clone().for_each(|row| unit[row] = self.like(result, u8::from(row == column)));
            let run = self.intern(Op::Repeat(routine), &unit, Type::BOOL);
            (self.intern(Op::Result(index), &[run], self.ty(result)), operands[column])
        });
        Some(terms.collect())
    }
}
