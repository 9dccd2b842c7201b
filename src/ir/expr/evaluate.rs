//! Computes expressions on concrete values, each node at most once in a pass.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Assignment, Dag, ExprId, Op, RoutineId, VarId};
use crate::base::limits::DEFAULT_MAX_BITS;
use crate::base::{Int, Type, bit_length};
use crate::ir::{Halt, Memory};

/// The value of each variable; 0 until it is set.
pub type Values = SecondaryMap<VarId, Int>;

pub struct Evaluator<'a> {
    dag: &'a Dag,
    pub values: Values,
    pub memory: Memory,
    /// The operations computed so far.
    pub operations: u64,
    /// The longest that an unbounded value may be.
    pub max_bits: usize,
    /// Each node's latest value, and the pass that computed it.
    cache: SecondaryMap<ExprId, (u64, Int)>,
    pass: u64,
    /// How many passes have begun. A routine has passes of its own, inside another.
    passes: u64,
    pending: Vec<ExprId>,
    /// The last values of the variables of each `Repeat` that has run.
    results: FxHashMap<ExprId, Vec<Int>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(dag: &'a Dag) -> Self {
        Evaluator {
            dag,
            values: Values::new(),
            memory: Memory::default(),
            operations: 0,
            max_bits: DEFAULT_MAX_BITS,
            cache: SecondaryMap::new(),
            pass: 1,
            pending: Vec::new(),
            passes: 1,
            results: FxHashMap::default(),
        }
    }

    /// Sets a variable, which starts a new pass.
    pub fn set(&mut self, variable: VarId, value: Int) {
        self.values[variable] = value;
        self.begin_pass();
    }

    /// Performs a parallel assignment, which starts a new pass.
    pub fn assign(&mut self, assignment: &Assignment) -> Result<(), Halt> {
        let values: SmallVec<[Int; 8]> =
            assignment.values().map(|&value| self.value(value)).collect::<Result<_, _>>()?;
        for (&variable, value) in assignment.keys().zip(values) {
            self.values[variable] = value;
        }
        self.begin_pass();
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
                let value = self.compute(expr)?;
                self.cache[expr] = (self.pass, value);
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

    fn begin_pass(&mut self) {
        self.passes += 1;
        self.pass = self.passes;
    }

    fn repeat(&mut self, expr: ExprId, routine: RoutineId) -> Result<Int, Halt> {
        let (routine, outer_pass) = (self.dag.routine(routine), self.pass);
        for (&variable, &operand) in routine.variables.iter().zip(&self.dag[expr].operands) {
            self.values[variable] = self.get(operand).clone();
        }
        self.begin_pass();
        while self.holds(routine.condition)? {
            self.operations += 1 + routine.step.len() as u64;
            self.assign(&routine.step)?;
        }
        self.pass = outer_pass;
        self.results
            .insert(expr, routine.variables.iter().map(|&variable| self.values[variable].clone()).collect());
        Ok(Int::ZERO)
    }

    fn compute(&mut self, expr: ExprId) -> Result<Int, Halt> {
        self.operations += u64::from(!matches!(self.dag[expr].op, Op::Result(_)));
        match self.dag.view(expr) {
            (&Op::Repeat(routine), _) => return self.repeat(expr, routine),
            (&Op::Result(index), [run]) => return Ok(self.results[run][index].clone()),
            (&Op::Lookup(table), &[index]) => {
                return Ok(self.dag.table(table).values
                    [usize::try_from(self.get(index)).unwrap_or(usize::MAX)]
                .clone());
            }
            _ => {}
        }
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
