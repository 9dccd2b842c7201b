//! The normal form of sums and products.
//!
//! Every node has a polynomial whose atoms are the nodes that are not ring operations. Nodes with
//! the same polynomial share one representative: the expanded form, or the first form that was
//! asked for if that takes fewer operations.

use std::collections::BTreeMap;
use std::rc::Rc;

use dashu_int::ops::{Abs, DivRemEuclid};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Dag, ExprId, Op};
use crate::base::limits::{
    MAX_COEFFICIENT_BITS, MAX_MONOMIAL_DEGREE, MAX_TERMS, MAX_TERMS_OVER_BUDGET, TERM_BUDGET,
};
use crate::base::{Int, Rewrite, Type, bit_length, is_negative, power_of_two};

/// A product of atoms, sorted. The empty product is 1.
pub type Monomial = SmallVec<[ExprId; 4]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Polynomial {
    pub ty: Type,
    /// No coefficient is zero.
    pub terms: BTreeMap<Monomial, Int>,
}

impl Polynomial {
    pub fn zero(ty: Type) -> Self {
        Polynomial { ty, terms: BTreeMap::new() }
    }

    pub fn term(ty: Type, monomial: &[ExprId], coefficient: Int) -> Self {
        let mut polynomial = Self::zero(ty);
        polynomial.add_term(monomial.into(), coefficient);
        polynomial
    }

    pub fn add_term(&mut self, mut monomial: Monomial, coefficient: Int) {
        monomial.sort();
        let sum = self.ty.wrap(self.terms.remove(&monomial).unwrap_or_default() + coefficient);
        if !sum.is_zero() {
            self.terms.insert(monomial, sum);
        }
    }

    /// `self + factor * other`.
    pub fn plus(mut self, factor: &Int, other: &Polynomial) -> Self {
        for (monomial, coefficient) in &other.terms {
            self.add_term(monomial.clone(), factor * coefficient);
        }
        self
    }

    pub fn times(&self, other: &Polynomial) -> Self {
        let mut product = Self::zero(self.ty);
        for ((left, a), (right, b)) in itertools::iproduct!(&self.terms, &other.terms) {
            product.add_term(left.iter().chain(right).copied().collect(), a * b);
        }
        product
    }

    /// The quotient, rounded down, and the residue of `self + offset`, if `divisor` divides all but
    /// the constant term.
    pub fn divided(&self, divisor: &Int, offset: &Int) -> Option<(Polynomial, Int)> {
        let mut quotient = self.clone();
        let (whole, residue) = (quotient.take_constant() + offset).div_rem_euclid(divisor);
        require!(quotient.terms.values().all(|coefficient| (coefficient % divisor).is_zero()));
        quotient.terms.values_mut().for_each(|coefficient| *coefficient /= divisor);
        quotient.add_term(Monomial::new(), whole);
        Some((quotient, residue.into()))
    }

    /// Removes the constant term and returns it.
    pub fn take_constant(&mut self) -> Int {
        self.terms.remove(&Monomial::new()).unwrap_or_default()
    }

    /// The operations in the expanded form.
    fn cost(&self) -> usize {
        let products = self
            .terms
            .iter()
            .filter(|(monomial, _)| !monomial.is_empty())
            .map(|(monomial, coefficient)| monomial.len() - usize::from(coefficient.abs().is_one()));
        products.sum::<usize>() + self.terms.len().saturating_sub(1)
    }
}

#[derive(Clone, Default)]
pub struct NormalForms {
    polynomials: FxHashMap<ExprId, Rc<Polynomial>>,
    representatives: FxHashMap<Rc<Polynomial>, ExprId>,
    stored_terms: usize,
}

impl Dag {
    /// The polynomial of a normalised expression.
    pub fn polynomial(&self, expr: ExprId) -> Rc<Polynomial> {
        let ty = self.ty(expr);
        match (self.normal_forms.polynomials.get(&expr), self.as_constant(expr)) {
            (Some(polynomial), _) => polynomial.clone(),
            (_, Some(value)) => Rc::new(Polynomial::term(ty, &[], value.clone())),
            _ => Rc::new(Polynomial::term(ty, &[expr], Int::ONE)),
        }
    }

    /// Splits `expr` into a base without a constant term, and that term.
    pub fn split_offset(&mut self, expr: ExprId) -> (ExprId, Int) {
        let mut polynomial = Polynomial::clone(&self.polynomial(expr));
        let offset = polynomial.take_constant();
        if offset.is_zero() {
            return (expr, offset);
        }
        (self.with(Op::Subtract, expr, offset.clone()), offset)
    }

    /// The representative of `polynomial`.
    pub fn express(&mut self, polynomial: Polynomial) -> ExprId {
        match self.normal_forms.representatives.get(&polynomial) {
            Some(&representative) => representative,
            None => self.expand(&polynomial),
        }
    }

    /// The normal form of a ring operation; `None` if `op` is none, or the result is too large.
    pub(super) fn make_ring(&mut self, op: &Op, operands: &[ExprId], ty: Type) -> Option<ExprId> {
        let polynomial = self.combine(op, operands, ty).filter(|found| self.is_small(found))?;
        if let Some(&representative) = self.normal_forms.representatives.get(&polynomial) {
            return Some(representative);
        }
        if !self.is_cheaper_as_written(operands, &polynomial) {
            self.tally.note(Rewrite::Expand);
            return Some(self.expand(&polynomial));
        }
        let written = self.intern(op.clone(), operands, ty);
        Some(self.register(written, polynomial))
    }

    fn combine(&mut self, op: &Op, operands: &[ExprId], ty: Type) -> Option<Polynomial> {
        let polynomial = self.polynomial_of(op, operands, ty)?;
        self.work += 1 + polynomial.terms.len();
        Some(polynomial)
    }

    fn polynomial_of(&self, op: &Op, operands: &[ExprId], ty: Type) -> Option<Polynomial> {
        let of = |expr: ExprId| self.polynomial(expr);
        let constant = |value: Int| Polynomial::term(ty, &[], value);
        Some(match (op, operands) {
            _ if ty == Type::BOOL => return None,
            (Op::Add, &[a, b]) => Polynomial::clone(&of(a)).plus(&Int::ONE, &of(b)),
            (Op::Subtract, &[a, b]) => Polynomial::clone(&of(a)).plus(&Int::NEG_ONE, &of(b)),
            (Op::Negate, &[a]) => Polynomial::zero(ty).plus(&Int::NEG_ONE, &of(a)),
            (Op::Not, &[a]) => constant(Int::NEG_ONE).plus(&Int::NEG_ONE, &of(a)),
            (Op::ShiftLeft, &[a, count]) => {
                let distance = ty.shift_distance(self.as_constant(count)?);
                require!(distance <= MAX_COEFFICIENT_BITS);
                Polynomial::zero(ty).plus(&power_of_two(distance), &of(a))
            }
            (Op::Multiply, &[a, b]) if of(a).terms.len() * of(b).terms.len() <= 4 * MAX_TERMS => {
                of(a).times(&of(b))
            }
            _ => return None,
        })
    }

    fn is_small(&self, polynomial: &Polynomial) -> bool {
        let in_budget = self.normal_forms.stored_terms < TERM_BUDGET;
        polynomial.terms.len() <= if in_budget { MAX_TERMS } else { MAX_TERMS_OVER_BUDGET }
            && polynomial.terms.iter().all(|(monomial, coefficient)| {
                monomial.len() <= MAX_MONOMIAL_DEGREE && bit_length(coefficient) <= MAX_COEFFICIENT_BITS
            })
    }

    /// Whether one operation on `operands` beats expanding `polynomial`. A form that mentions an
    /// atom which cancels out never does: it would stand in where that atom has no value.
    fn is_cheaper_as_written(&self, operands: &[ExprId], polynomial: &Polynomial) -> bool {
        let atoms: FxHashSet<ExprId> = polynomial.terms.keys().flatten().copied().collect();
        let cost = polynomial.cost();
        let mut operations = FxHashSet::default();
        let mut pending = operands.to_vec();
        while let Some(expr) = pending.pop() {
            if atoms.contains(&expr) || self.as_constant(expr).is_some() {
                continue;
            }
            if !self.normal_forms.polynomials.contains_key(&expr) || operations.len() >= cost {
                return false;
            }
            if operations.insert(expr) {
                pending.extend(&self[expr].operands);
            }
        }
        operations.len() + 1 < cost
    }

    fn register(&mut self, expr: ExprId, polynomial: Polynomial) -> ExprId {
        let forms = &mut self.normal_forms;
        let polynomial = Rc::new(polynomial);
        forms.stored_terms += polynomial.terms.len();
        forms.polynomials.insert(expr, polynomial.clone());
        *forms.representatives.entry(polynomial).or_insert(expr)
    }

    /// Writes out a sum of products: positive terms first and the constant last, as people do.
    fn expand(&mut self, polynomial: &Polynomial) -> ExprId {
        let ty = polynomial.ty;
        let mut terms: Vec<(&Monomial, &Int)> = polynomial.terms.iter().collect();
        terms.sort_by_key(|(monomial, coefficient)| (is_negative(coefficient), monomial.is_empty()));
        let mut sum: Option<ExprId> = None;
        for (monomial, coefficient) in terms {
            sum = Some(match sum {
                None => self.expand_term(ty, monomial, coefficient.clone()),
                Some(sum) => {
                    let op = if is_negative(coefficient) { Op::Subtract } else { Op::Add };
                    let term = self.expand_term(ty, monomial, coefficient.abs());
                    self.expand_step(op, sum, term)
                }
            });
        }
        sum.unwrap_or_else(|| self.constant(ty, 0))
    }

    fn expand_term(&mut self, ty: Type, monomial: &[ExprId], coefficient: Int) -> ExprId {
        let scale = self.constant(ty, coefficient);
        match monomial.iter().copied().reduce(|a, b| self.expand_step(Op::Multiply, a, b)) {
            None => scale,
            Some(product) if self.is(scale, 1) => product,
            Some(product) => self.expand_step(Op::Multiply, scale, product),
        }
    }

    fn expand_step(&mut self, op: Op, a: ExprId, b: ExprId) -> ExprId {
        let ty = self.ty(a);
        let Some(polynomial) = self.combine(&op, &[a, b], ty) else {
            return self.intern(op, &[a, b], ty);
        };
        if let Some(&representative) = self.normal_forms.representatives.get(&polynomial) {
            return representative;
        }
        let expr = self.intern(op, &[a, b], ty);
        self.register(expr, polynomial)
    }
}
