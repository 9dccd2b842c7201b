//! The control state, and how one iteration changes it.
//!
//! A residue is followed by writing its variable as `modulus * quotient + residue`. With `i = 15q + 14`,
//! the update `i + 1` is `15(q + 1) + 0`: the next residue is 0, whatever `q` is.

use crate::analysis::Ranges;
use crate::base::Int;
use crate::ir::{Assignment, Dag, ExprId, Form, Op, Polynomial, Replacements, VarId};
use crate::recurrence::Path;

#[derive(Clone)]
pub enum ControlVariable {
    /// A variable that takes few values.
    Value(VarId),
    /// The residue of `variable`, which is `modulus * quotient` more than that.
    Residue { variable: VarId, modulus: Int, quotient: VarId },
}

/// A value for each control variable, in their order.
pub type Valuation = Vec<Int>;

/// The index of a control variable that keeps the state from cycling.
pub struct Culprit(pub usize);

/// The control variables, with what is assumed of their quotients.
pub struct ControlState {
    pub variables: Vec<ControlVariable>,
    /// What is known at the loop's header, and what is assumed.
    pub ranges: Ranges,
    /// What is assumed, as conditions for a jump to test.
    pub assumptions: Vec<ExprId>,
}

impl ControlVariable {
    pub fn variable(&self) -> VarId {
        let (Self::Value(variable) | Self::Residue { variable, .. }) = *self;
        variable
    }

    pub fn modulus(&self) -> Option<&Int> {
        match self {
            Self::Value(_) => None,
            Self::Residue { modulus, .. } => Some(modulus),
        }
    }

    pub fn is_residue(&self) -> bool {
        self.modulus().is_some()
    }
}

impl ControlState {
    /// With nothing assumed.
    pub fn new(variables: &[ControlVariable], bounds: &Ranges) -> Self {
        ControlState { variables: variables.to_vec(), ranges: bounds.clone(), assumptions: Vec::new() }
    }

    /// What the loop's variables are at `valuation`.
    pub fn assignment(&self, dag: &mut Dag, valuation: &Valuation) -> Assignment {
        let values = self.variables.iter().zip(valuation).map(|(control, value)| match control {
            ControlVariable::Value(variable) => (*variable, dag.constant(dag[*variable].ty, value.clone())),
            ControlVariable::Residue { variable, modulus, quotient } => {
                let quotient = dag.read(*quotient);
                let multiple = dag.with(Op::Multiply, quotient, modulus.clone());
                (*variable, dag.with(Op::Add, multiple, value.clone()))
            }
        });
        values.collect()
    }

    /// The valuation one iteration later, if this one alone decides it.
    pub fn successor(
        &mut self,
        dag: &mut Dag,
        path: &Path,
        valuation: &Valuation,
    ) -> Result<Valuation, Culprit> {
        let state = self.assignment(dag, valuation);
        let values = self.variables.iter().enumerate().map(|(index, control)| {
            let next = dag.substitute(path.update[&control.variable()], &state, Form::Normal);
            let next = dag.narrow(next, &mut self.ranges, &mut Replacements::default());
            let value = match control.modulus() {
                None => dag.as_constant(next).cloned(),
                Some(modulus) => divide(dag, next, modulus).map(|(_, residue)| residue),
            };
            value.ok_or(Culprit(index))
        });
        values.collect()
    }
}

/// The quotient and the residue of `expr`, if the residue is constant.
pub fn divide(dag: &Dag, expr: ExprId, modulus: &Int) -> Option<(Polynomial, Int)> {
    dag.polynomial(expr).divided(modulus, &Int::ZERO)
}
