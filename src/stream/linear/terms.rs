//! Gives names to the parts of a pass that depend on the data and not on the state.
//!
//! What is left can be read by the recognisers for loops without data, to which a term looks like an
//! invariant. A term is unsigned: a signed byte `c` becomes `u - 128`.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use crate::analysis::{Range, Ranges};
use crate::base::{Int, Sign, Type, bit_length, is_negative};
use crate::ir::{Assignment, Dag, ExprId, Form, Monomial, Op, Polynomial, Replacements, VarId};
use crate::stream::plan::Problem;

/// An update in terms of the state, of invariants and of terms.
#[derive(Clone)]
pub struct Pass {
    pub update: Assignment,
    /// What each term stands for.
    pub terms: Assignment,
    pub bounds: BTreeMap<VarId, RangeInclusive<Int>>,
    /// The update as the source has it.
    pub source: Assignment,
}

impl Pass {
    /// `None` if it reads no data, or looks something up by its state.
    pub fn of(dag: &mut Dag, problem: &Problem) -> Option<Pass> {
        let state: BTreeSet<VarId> = problem.update.keys().copied().collect();
        require!(problem.lookups.iter().all(|load| !dag.reads_any(load.address, &state)));
        require!(state.iter().all(|&variable| (Type::Bits(2)..=Type::Bits(64)).contains(&dag[variable].ty)));
        let (update, terms, bounds, named) = Default::default();
        let mut namer = Namer {
            data: &problem.varying() - &state,
            state,
            ranges: Ranges::assuming(dag, &problem.facts),
            named,
            pass: Pass { update, terms, bounds, source: problem.update.clone() },
        };
        let mut exposed = Replacements::default();
        for (&variable, &value) in &problem.update {
            let value = dag.rewrite(value, &mut exposed, |dag, expr, operands| {
                let rebuilt = dag.rebuild(expr, operands, Form::Normal);
                namer.as_sum(dag, rebuilt).unwrap_or(rebuilt)
            });
            let value = namer.name_terms(dag, value);
            namer.pass.update.insert(variable, value);
        }
        Some(namer.pass).filter(|pass| !pass.terms.is_empty())
    }

    pub fn reads_terms(&self, dag: &Dag, expr: ExprId) -> bool {
        dag.reads_any(expr, &self.terms.keys().copied().collect())
    }

    /// `expr` with the terms written out again.
    pub fn spelt_out(&self, dag: &mut Dag, expr: ExprId) -> ExprId {
        dag.substitute(expr, &self.terms, Form::Normal)
    }

    /// The conditions that the terms are within their bounds.
    pub fn bounds_hold(&self, dag: &mut Dag) -> Vec<ExprId> {
        let each = self.bounds.iter().flat_map(|(&term, bounds)| {
            let value = dag.read(term);
            let [low, high] = [bounds.start(), bounds.end()].map(|bound| dag.like(value, bound.clone()));
            [dag.at_most(Sign::Unsigned, low, value), dag.at_most(Sign::Unsigned, value, high)]
        });
        each.collect()
    }
}

struct Namer {
    state: BTreeSet<VarId>,
    data: BTreeSet<VarId>,
    ranges: Ranges,
    named: Replacements,
    pass: Pass,
}

impl Namer {
    /// Finds the sums that hide in `a << 8 | b` and in `c ? s + a : s + b`.
    fn as_sum(&mut self, dag: &mut Dag, expr: ExprId) -> Option<ExprId> {
        require!(dag.ty(expr) != Type::BOOL);
        match dag.view(expr) {
            (Op::Or | Op::Xor, &[a, b]) => {
                // A function of one element is cheaper as one term.
                require!(
                    dag.reads_any(expr, &self.state) || (&dag.variables_in([expr]) & &self.data).len() > 1
                );
                (self.lies_above(dag, a, b) || self.lies_above(dag, b, a)).then(|| dag.add(a, b))
            }
            (Op::Select, &[condition, a, b]) if !dag.reads_any(condition, &self.state) => {
                let mut common = Polynomial::clone(&dag.polynomial(a));
                common
                    .terms
                    .retain(|monomial, _| monomial.iter().any(|&atom| dag.reads_any(atom, &self.state)));
                require!(!common.terms.is_empty());
                let common = dag.express(common);
                let [a, b] = [a, b].map(|side| dag.subtract(side, common));
                require!(!dag.reads_any(b, &self.state));
                let choice = dag.select(condition, a, b);
                Some(dag.add(common, choice))
            }
            _ => None,
        }
    }

    /// Whether the two share no bit, because those of `high` start where those of `low` have ended.
    fn lies_above(&mut self, dag: &Dag, high: ExprId, low: ExprId) -> bool {
        let zeros = dag.polynomial(high).terms.values().filter_map(Int::trailing_zeros).min();
        let range = self.ranges.of(dag, low);
        range.is_natural() && range.high.finite().is_some_and(|top| Some(bit_length(top)) <= zeros)
    }

    fn name_terms(&mut self, dag: &mut Dag, expr: ExprId) -> ExprId {
        if let Some(&named) = self.named.get(&expr) {
            return named;
        }
        let polynomial = dag.polynomial(expr);
        let named = if !dag.reads_any(expr, &self.data) {
            expr
        } else if *polynomial != Polynomial::term(polynomial.ty, &[expr], Int::ONE) {
            self.name_in_sum(dag, &polynomial)
        } else if dag.reads_any(expr, &self.state) {
            let operands: Vec<ExprId> =
                dag[expr].operands.clone().into_iter().map(|operand| self.name_terms(dag, operand)).collect();
            dag.rebuild(expr, &operands, Form::Normal)
        } else {
            self.term(dag, expr)
        };
        self.named.insert(expr, named);
        named
    }

    fn name_in_sum(&mut self, dag: &mut Dag, polynomial: &Polynomial) -> ExprId {
        let mut sum = Polynomial::zero(polynomial.ty);
        for (monomial, coefficient) in &polynomial.terms {
            let is_data =
                |&atom: &ExprId| dag.reads_any(atom, &self.data) && !dag.reads_any(atom, &self.state);
            let (data, others): (Monomial, Monomial) = monomial.iter().copied().partition(is_data);
            let mut factors: Vec<ExprId> =
                others.into_iter().map(|atom| self.name_terms(dag, atom)).collect();
            factors.extend(
                data.into_iter().reduce(|a, b| dag.multiply(a, b)).map(|product| self.term(dag, product)),
            );
            let one = Polynomial::term(polynomial.ty, &[], Int::ONE);
            sum = sum.plus(
                coefficient,
                &factors.iter().fold(one, |all, &factor| all.times(&dag.polynomial(factor))),
            );
        }
        dag.express(sum)
    }

    fn term(&mut self, dag: &mut Dag, value: ExprId) -> ExprId {
        let (ty, range) = (dag.ty(value), self.ranges.of(dag, value));
        let range = if range == Range::full(ty) { Range::of_type(ty, Sign::Unsigned) } else { range };
        let (Some(low), Some(high)) = (range.low.finite(), range.high.finite()) else {
            // An exact value without bounds stays, and no word can hold it.
            return value;
        };
        // The extensions of a value to several widths are one term.
        let narrow = match dag.view(value) {
            (Op::Resize(_), &[narrow]) if dag.ty(narrow) < ty => narrow,
            _ => value,
        };
        let bias = if is_negative(low) { low.clone() } else { Int::ZERO };
        let meaning = dag.with(Op::Subtract, narrow, bias.clone());
        let known = self.pass.terms.iter().find(|&(_, &other)| other == meaning).map(|(&term, _)| term);
        let term = known.unwrap_or_else(|| dag.declare(dag.show(meaning).to_string(), dag.ty(narrow)));
        self.pass.terms.insert(term, meaning);
        self.pass.bounds.insert(term, low - &bias..=high - &bias);
        let read = dag.read(term);
        let wide = dag.resize(Sign::Unsigned, read, ty);
        if bias.is_zero() { wide } else { dag.with(Op::Add, wide, bias) }
    }
}
