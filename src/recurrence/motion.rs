//! How each quantity of a loop moves from one step to the next.
//!
//! The state is more than the variables. An atom such as `i64(i)` for a 32-bit counter, or
//! `choose(i, 2)` from an inner loop's jump, moves by a equation of its own as long as `i` does not
//! wrap. Such atoms are lifted into the state when they are met, with that condition.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::Path;
use crate::algebra::binomial;
use crate::base::limits::{MAX_ARRAY_TAPS, MAX_LIFTED, MAX_LIFTING_DEPTH, MAX_ORDER, MAX_SUM_DEGREE};
use crate::base::{Int, Sign, Type, low_mask, power_of_two};
use crate::ir::{Dag, ExprId, Op, Replacements, VarId};

#[derive(Clone)]
pub struct Recurrence {
    changing: BTreeSet<VarId>,
    /// The next value of each atom of the state.
    next: FxHashMap<ExprId, ExprId>,
    /// For as long as these hold before each step, the lifted atoms have followed their equations.
    pub conditions: Vec<ExprId>,
    /// The atoms whose equations are being sought. One that its own equation needs has none.
    sought: Vec<ExprId>,
    /// Variables that are treated as invariants, but hold new data in each step: unsigned, and within bounds.
    pub data: BTreeMap<VarId, RangeInclusive<Int>>,
    /// Whether its variables are the words of arrays. There may then be many, and no phase will split a choice.
    pub is_of_arrays: bool,
    /// The work that it may take to read its step for all moduli.
    pub modular_work: usize,
}

impl Recurrence {
    pub fn of(dag: &mut Dag, path: &Path) -> Recurrence {
        let next = path.update.iter().map(|(&variable, &value)| (dag.read(variable), value)).collect();
        let (conditions, sought, data, is_of_arrays) = Default::default();
        Recurrence {
            changing: path.changing(),
            next,
            conditions,
            sought,
            data,
            is_of_arrays,
            modular_work: usize::MAX,
        }
    }

    pub fn is_invariant(&self, dag: &Dag, expr: ExprId) -> bool {
        !dag.reads_any(expr, &self.changing)
    }

    /// The most elements that the basis of a matrix may have.
    pub fn max_order(&self) -> usize {
        if self.is_of_arrays { MAX_ARRAY_TAPS } else { MAX_ORDER }
    }

    /// The changing variables that `expr` reads.
    pub fn reads(&self, dag: &Dag, expr: ExprId) -> Vec<VarId> {
        dag.variables_in([expr]).intersection(&self.changing).copied().collect()
    }

    /// The value of `expr` one step later.
    pub fn advance(&self, dag: &mut Dag, expr: ExprId) -> ExprId {
        dag.replace(expr, &mut self.next.clone())
    }

    /// Makes `expr` a polynomial in the state and in invariants, or gives the atom that prevents it.
    pub fn lift(&mut self, dag: &mut Dag, expr: ExprId) -> Result<(), ExprId> {
        for &atom in dag.polynomial(expr).terms.keys().flatten() {
            if !self.next.contains_key(&atom) && !self.is_invariant(dag, atom) {
                let has_room = self.next.len() < self.changing.len() + MAX_LIFTED;
                if !has_room || self.sought.len() == MAX_LIFTING_DEPTH || self.sought.contains(&atom) {
                    return Err(atom);
                }
                self.sought.push(atom);
                let next = self.equation(dag, atom);
                self.sought.pop();
                self.next.insert(atom, next.ok_or(atom)?);
            }
        }
        Ok(())
    }

    fn equation(&mut self, dag: &mut Dag, atom: ExprId) -> Option<ExprId> {
        let ty = dag.ty(atom);
        match dag.view(atom) {
            (Op::Resize(_), &[wide]) if ty < dag.ty(wide) && matches!(dag[wide].op, Op::ShiftRight(_)) => {
                self.exact_quotient(dag, atom, wide)
            }
            (Op::Resize(_), &[wide]) if ty < dag.ty(wide) => {
                self.lift(dag, wide).ok()?;
                let next = *self.next.get(&wide)?;
                Some(dag.resize(Sign::Unsigned, next, ty))
            }
            (&Op::Resize(sign), &[counter]) => {
                let stride = self.stride_without_wrapping(dag, counter, sign)?;
                let stride = dag.resize(Sign::Signed, stride, ty);
                Some(dag.add(atom, stride))
            }
            (&Op::Binomial(bottom), &[top]) => {
                let stride = self.stride_without_wrapping(dag, top, Sign::Unsigned)?;
                let stride = dag.as_constant(stride)?.clone();
                // Vandermonde's identity.
                Some((1..=bottom).fold(atom, |sum, taken| {
                    let lower = dag.choose(top, bottom - taken, ty);
                    let term = dag.with(Op::Multiply, lower, binomial(&stride, taken));
                    dag.add(sum, term)
                }))
            }
            (shift @ (Op::ShiftLeft | Op::ShiftRight(_)), &[value, count])
                if self.is_invariant(dag, value) =>
            {
                let shift = shift.clone();
                let stride = self.stride(dag, count)?;
                let width = Int::from(ty.width()?);
                dag.as_constant(stride).filter(|&stride| (&Int::ZERO..&width).contains(&stride))?;
                self.conditions.push(dag.with(Op::Less(Sign::Unsigned), count, width));
                Some(dag.make(shift, &[atom, stride]))
            }
            _ => None,
        }
    }

    /// LLVM closes an inner sum by shifting a product that has bits to spare. While every step adds
    /// a multiple of the divisor, the quotient grows by the quotient of that.
    fn exact_quotient(&mut self, dag: &mut Dag, atom: ExprId, shifted: ExprId) -> Option<ExprId> {
        let (ty, op, &[dividend, count]) =
            (dag.ty(atom), dag[shifted].op.clone(), &dag[shifted].operands[..])
        else {
            return None;
        };
        let distance = dag.ty(shifted).shift_distance(dag.as_constant(count)?);
        require!(Type::Bits(ty.width()? + distance) <= dag.ty(shifted));
        let growth = *self.differences(dag, dividend)?.get(1)?;
        let low_bits = dag.with(Op::And, growth, low_mask(distance));
        let is_multiple = dag.with(Op::Equal, low_bits, 0);
        require!(!dag.is_false(is_multiple));
        self.conditions.push(is_multiple);
        let quotient = match dag.polynomial(growth).divided(&power_of_two(distance), &Int::ZERO) {
            Some((quotient, _)) => dag.express(quotient),
            None => dag.make(op, &[growth, count]),
        };
        let quotient = dag.resize(Sign::Unsigned, quotient, ty);
        Some(dag.add(atom, quotient))
    }

    /// What each step adds to `expr`, if that is always the same.
    pub fn stride(&mut self, dag: &mut Dag, expr: ExprId) -> Option<ExprId> {
        match self.differences_up_to(dag, expr, 1)?[..] {
            [_, stride] => Some(stride),
            _ => Some(dag.like(expr, 0)),
        }
    }

    fn stride_without_wrapping(&mut self, dag: &mut Dag, counter: ExprId, sign: Sign) -> Option<ExprId> {
        let stride = self.stride(dag, counter)?;
        // Going up, a wrap starts within one stride of the top; going down, it ends there.
        if let Some((_, top)) = dag.ty(counter).limits(sign) {
            let (top, falls) = (dag.like(counter, top), dag.is_negative(stride));
            let length = dag.negate_if(falls, stride);
            let highest = dag.subtract(top, length);
            self.conditions.push(dag.at_most(sign, counter, highest));
        }
        Some(stride)
    }

    /// `expr` and its forward differences, if it is a polynomial in the number of steps. After `k`
    /// steps its value is the sum of `differences[j] * choose(k, j)`.
    pub fn differences(&mut self, dag: &mut Dag, expr: ExprId) -> Option<Vec<ExprId>> {
        self.differences_up_to(dag, expr, MAX_SUM_DEGREE)
    }

    fn differences_up_to(&mut self, dag: &mut Dag, expr: ExprId, degree: usize) -> Option<Vec<ExprId>> {
        // One-bit values have no polynomials to reason with.
        require!(dag.ty(expr) != Type::BOOL);
        let mut attempt = self.clone();
        let mut differences = vec![expr];
        let mut last = expr;
        while differences.len() <= degree + 1 {
            attempt.lift(dag, last).ok()?;
            let next = attempt.advance(dag, last);
            last = dag.subtract(next, last);
            if dag.is(last, 0) {
                *self = attempt;
                return Some(differences);
            }
            differences.push(last);
        }
        None
    }

    /// `expr` with the results of inner jumps of invariant length written as linear combinations.
    pub fn spread_inner_jumps(&self, dag: &mut Dag, expr: ExprId) -> ExprId {
        dag.rewrite(expr, &mut Replacements::default(), |dag, expr, operands| {
            let rebuilt = dag.rebuild(expr, operands, crate::ir::Form::Normal);
            let terms = dag.spread(rebuilt).filter(|terms| {
                !self.is_invariant(dag, rebuilt)
                    && terms.iter().all(|&(factor, _)| self.is_invariant(dag, factor))
            });
            terms.map_or(rebuilt, |terms| dag.sum_of_products(&terms))
        })
    }
}
