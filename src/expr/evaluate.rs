//! Computes expressions on concrete values, each node at most once in a pass.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use super::{Assignment, Dag, ExprId, Int, Op, Type, VarId, bit_length};
use crate::run::Halt;

/// The value of each variable; 0 until it is set.
pub type Values = SecondaryMap<VarId, Int>;

pub struct Evaluator<'a> {
    dag: &'a Dag,
    pub values: Values,
    /// The operations computed so far.
    pub operations: u64,
    /// The longest that an unbounded value may be.
    pub max_bits: usize,
    /// Each node's latest value, and the pass that computed it.
    cache: SecondaryMap<ExprId, (u64, Int)>,
    pass: u64,
    pending: Vec<ExprId>,
}

impl<'a> Evaluator<'a> {
    pub fn new(dag: &'a Dag) -> Self {
        Evaluator {
            dag,
            values: Values::new(),
            operations: 0,
            max_bits: crate::run::DEFAULT_MAX_BITS,
            cache: SecondaryMap::new(),
            pass: 1,
            pending: Vec::new(),
        }
    }

    /// Sets a variable, which starts a new pass.
    pub fn set(&mut self, variable: VarId, value: Int) {
        self.values[variable] = value;
        self.pass += 1;
    }

    /// Performs a parallel assignment, which starts a new pass.
    pub fn assign(&mut self, assignment: &Assignment) -> Result<(), Halt> {
        let values: SmallVec<[Int; 8]> =
            assignment.values().map(|&value| self.value(value)).collect::<Result<_, _>>()?;
        for (&variable, value) in assignment.keys().zip(values) {
            self.values[variable] = value;
        }
        self.pass += 1;
        Ok(())
    }

    pub fn holds(&mut self, condition: ExprId) -> Result<bool, Halt> {
        Ok(!self.value(condition)?.is_zero())
    }

    pub fn value(&mut self, root: ExprId) -> Result<Int, Halt> {
        let bottom = self.pending.len();
        self.pending.push(root);
        while let Some(&expr) = self.pending[bottom..].last() {
            if self.is_ready(expr) {
                self.pending.pop();
            } else if let Some(operand) = self.missing_operand(expr) {
                self.pending.push(operand);
            } else {
                self.cache[expr] = (self.pass, self.compute(expr)?);
            }
        }
        Ok(self.get(root).clone())
    }

    fn is_ready(&self, expr: ExprId) -> bool {
        self.dag[expr].operands.is_empty() || self.cache[expr].0 == self.pass
    }

    fn get(&self, expr: ExprId) -> &Int {
        match &self.dag[expr].op {
            Op::Constant(value) => value,
            Op::Variable(variable) => &self.values[*variable],
            _ => &self.cache[expr].1,
        }
    }

    /// A select needs only the side that it takes.
    fn missing_operand(&self, expr: ExprId) -> Option<ExprId> {
        match self.dag.view(expr) {
            (Op::Select, &[condition, a, b]) if self.is_ready(condition) => {
                Some(if self.get(condition).is_zero() { b } else { a }).filter(|&side| !self.is_ready(side))
            }
            (_, operands) => operands.iter().copied().find(|&operand| !self.is_ready(operand)),
        }
    }

    fn compute(&mut self, expr: ExprId) -> Result<Int, Halt> {
        self.operations += 1;
        let node = &self.dag[expr];
        let operands: SmallVec<[&Int; 3]> = node.operands.iter().map(|&operand| self.get(operand)).collect();
        let unbounded = node.ty == Type::Unbounded;
        if let (Op::ShiftLeft, &[value, count]) = (&node.op, operands.as_slice())
            && unbounded
            && !value.is_zero()
            && node.ty.shift_distance(count) > self.max_bits
        {
            return Err(Halt::TooLarge);
        }
        let value = node.op.apply(&operands, self.dag.ty(node.operands[0]), node.ty).unwrap_or_default();
        if unbounded && bit_length(&value) > self.max_bits { Err(Halt::TooLarge) } else { Ok(value) }
    }
}
