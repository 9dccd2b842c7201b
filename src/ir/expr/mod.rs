//! The expression DAG: every expression of a compilation, each stored once.
//!
//! [`Dag::verbatim`] interns a node as it is written; [`Dag::make`] normalises it first, so that
//! `(p + f) + (f + (p + f))` and `3*f + 2*p` are the same [`ExprId`].
//!
//! Invariants: operands precede their users, and have the types that their operation asks for.

mod build;
mod display;
mod evaluate;
mod float;
mod normalize;
mod op;
mod polynomial;
mod quote;
mod routine;
mod walk;

use std::collections::BTreeMap;

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::base::{Int, Tally, Truth, Type};

pub use evaluate::Evaluator;
pub use float::Float;
pub use op::Op;
pub use polynomial::{Monomial, Polynomial};
pub use routine::{Body, RoutineId, TableId};
pub use walk::{Form, Replacements};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ExprId(u32);
entity_impl!(ExprId, "e");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VarId(u32);
entity_impl!(VarId, "v");

/// A parallel assignment. Variables that it does not mention keep their values.
pub type Assignment = BTreeMap<VarId, ExprId>;

pub type Operands = SmallVec<[ExprId; 3]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub op: Op,
    pub operands: Operands,
    pub ty: Type,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    /// Whether that is what the source calls it. No message may have any other name.
    is_named: bool,
    pub ty: Type,
}

/// A superset of the variables that an expression reads, folded into one word.
pub type Footprint = u128;

/// The first variables have a bit each to themselves, and all others share the rest.
const OWN_BITS: usize = 64;

fn footprint_of(variable: VarId) -> Footprint {
    1 << variable.index().min(OWN_BITS + variable.index() % OWN_BITS)
}

#[derive(Clone, Default)]
pub struct Dag {
    nodes: IndexSet<Node, FxBuildHasher>,
    footprints: PrimaryMap<ExprId, Footprint>,
    variables: PrimaryMap<VarId, Variable>,
    routines: PrimaryMap<RoutineId, routine::Routine>,
    tables: PrimaryMap<TableId, routine::Table>,
    normal_forms: polynomial::NormalForms,
    normalized: Replacements,
    /// How often each rewrite has fired on this DAG's program.
    pub tally: Tally,
    work: usize,
}

/// Equal DAGs give each id the same meaning.
impl PartialEq for Dag {
    fn eq(&self, other: &Dag) -> bool {
        self.nodes.as_slice() == other.nodes.as_slice()
            && self.variables == other.variables
            && self.routines == other.routines
            && self.tables == other.tables
    }
}

impl Dag {
    /// Interns a node without simplifying it.
    pub fn verbatim(&mut self, op: Op, operands: &[ExprId]) -> ExprId {
        let ty = self.result_type(&op, operands);
        self.intern(op, operands, ty)
    }

    pub fn intern(&mut self, op: Op, operands: &[ExprId], ty: Type) -> ExprId {
        self.work += 1;
        let footprint = match op {
            Op::Variable(variable) => footprint_of(variable),
            _ => operands.iter().fold(0, |all, &operand| all | self.footprints[operand]),
        };
        let (index, is_new) = self.nodes.insert_full(Node { op, operands: operands.into(), ty });
        if is_new {
            self.footprints.push(footprint);
        }
        ExprId::new(index)
    }

    fn result_type(&self, op: &Op, operands: &[ExprId]) -> Type {
        match operands.last() {
            _ if matches!(op, Op::Float(float) if float.is_comparison()) => Type::BOOL,
            Some(&last) if !op.is_comparison() => self.ty(last),
            _ => Type::BOOL,
        }
    }

    pub fn declare(&mut self, name: impl Into<String>, ty: Type) -> VarId {
        self.variables.push(Variable { name: name.into(), is_named: false, ty })
    }

    /// Declares a variable of the source.
    pub fn declare_named(&mut self, name: &str, ty: Type) -> VarId {
        self.variables.push(Variable { name: name.into(), is_named: true, ty })
    }

    pub fn variables(&self) -> impl Iterator<Item = VarId> + use<> {
        self.variables.keys()
    }

    pub fn read(&mut self, variable: VarId) -> ExprId {
        self.intern(Op::Variable(variable), &[], self[variable].ty)
    }

    pub fn constant(&mut self, ty: Type, value: impl Into<Int>) -> ExprId {
        self.intern(Op::Constant(ty.wrap(value.into())), &[], ty)
    }

    pub fn boolean(&mut self, holds: bool) -> ExprId {
        self.constant(Type::BOOL, Truth(holds))
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// How many nodes have been asked for, and terms of polynomials handled. Time follows this, whether or
    /// not they were new.
    pub fn work(&self) -> usize {
        self.work
    }

    pub fn ty(&self, expr: ExprId) -> Type {
        self[expr].ty
    }

    pub fn footprint(&self, expr: ExprId) -> Footprint {
        self.footprints[expr]
    }

    /// The operation and operands, in a shape for `match`.
    pub fn view(&self, expr: ExprId) -> (&Op, &[ExprId]) {
        (&self[expr].op, &self[expr].operands)
    }

    pub fn as_constant(&self, expr: ExprId) -> Option<&Int> {
        match &self[expr].op {
            Op::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub fn as_boolean(&self, expr: ExprId) -> Option<bool> {
        self.as_constant(expr).map(|value| !value.is_zero())
    }

    /// Whether `condition` is the constant true.
    pub fn is_true(&self, condition: ExprId) -> bool {
        self.as_boolean(condition) == Some(true)
    }

    pub fn is_false(&self, condition: ExprId) -> bool {
        self.as_boolean(condition) == Some(false)
    }

    pub fn as_variable(&self, expr: ExprId) -> Option<VarId> {
        match self[expr].op {
            Op::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    pub fn is(&self, expr: ExprId, value: i64) -> bool {
        self.as_constant(expr).is_some_and(|constant| *constant == self.ty(expr).wrap(value.into()))
    }

    /// A condition without its outer negations, and whether their number was even.
    pub fn literal(&self, mut condition: ExprId) -> (ExprId, bool) {
        let mut holds = true;
        while let (Op::Not, &[inner]) = self.view(condition) {
            (condition, holds) = (inner, !holds);
        }
        (condition, holds)
    }

    pub fn check(&self) -> Result<(), String> {
        for (index, node) in self.nodes.iter().enumerate() {
            let types: Vec<Type> = node.operands.iter().map(|&operand| self.ty(operand)).collect();
            let well_typed = match (&node.op, types.as_slice()) {
                (Op::Constant(value), []) => node.ty.wrap(value.clone()) == *value,
                (Op::Select, &[condition, a, b]) => condition == Type::BOOL && [a, b] == [node.ty; 2],
                (Op::Resize(_) | Op::Binomial(_) | Op::Result(_), [_]) => true,
                (Op::Float(float), types) => float.is_well_typed(types, node.ty),
                (Op::Lookup(_), &[index]) => index == Type::Bits(64),
                (Op::CarrylessMultiply, types) => types == [Type::Bits(64); 2],
                (Op::Repeat(routine), types) => self.routines[*routine]
                    .variables
                    .iter()
                    .map(|&variable| self[variable].ty)
                    .eq(types.iter().copied()),
                (op, &[a, b]) if op.is_comparison() => a == b && node.ty == Type::BOOL,
                (_, types) => types.iter().all(|&ty| ty == node.ty),
            };
            if !well_typed || node.operands.iter().any(|operand| operand.index() >= index) {
                return Err(format!("ill-formed node {node:?} over {types:?}"));
            }
        }
        Ok(())
    }
}

impl std::ops::Index<ExprId> for Dag {
    type Output = Node;

    fn index(&self, expr: ExprId) -> &Node {
        &self.nodes[expr.index()]
    }
}

impl std::ops::Index<VarId> for Dag {
    type Output = Variable;

    fn index(&self, variable: VarId) -> &Variable {
        &self.variables[variable]
    }
}
