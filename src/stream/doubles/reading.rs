//! Reads doubles as integers times powers of two, as long as no operation can round.
//!
//! Each integer is a polynomial with a range. To round `p / d` down gives an unknown `q`, of which one
//! thing is known: `p - d*q` lies from 0 to `d - 1`. A value that lies from 0 to `m - 1`, and whose unknowns
//! all have multiples of `m` for coefficients, is the rest of its polynomial modulo `m`: a *residue*.
//!
//! So a product may be cut into pieces that fit. With `h = 2^23` and `x = h*x1 + x2`, the NAS benchmarks take
//!
//! ```text
//! z := (a1*x2 + a2*x1) mod h;  x := (h*z + a2*x2) mod h²
//! ```
//!
//! which expands to `(h*a1 + a2)*x` less `h²` times some unknowns.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::ops::{DivEuclid, Gcd};
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::number::{DIGITS, Number};
use crate::algebra::centred;
use crate::analysis::Range;
use crate::base::limits::MAX_TERMS;
use crate::base::{Int, Sign, Type, power_of_two};
use crate::ir::{Assignment, Dag, ExprId, Float, Op, Polynomial, VarId};

/// Powers of two within this keep far from overflow and from subnormal numbers.
const MAX_EXPONENT: isize = 256;

/// How a node holds its number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Double,
    /// Modulo 2 to its width.
    Integer,
}

#[derive(Clone)]
pub struct Assumptions {
    /// The variables of the state are of this kind, and hold whole numbers from `least` to below `limit`.
    pub kind: Kind,
    pub least: u8,
    pub limit: Int,
    /// The invariant doubles hold unsigned integers of so many bits. A reading adds those that it meets.
    pub invariant_bits: BTreeMap<ExprId, usize>,
}

impl Assumptions {
    fn range(&self) -> Range {
        Range::new(self.least, &self.limit - Int::ONE)
    }
}

pub struct Reading {
    pub assumptions: Assumptions,
    /// Each may read those before it, the state and the invariants.
    pub residues: IndexMap<ExprId, Residue>,
    /// The residue or the variable that each variable takes on.
    pub next: Assignment,
}

pub struct Residue {
    /// It lies from 0 to `greatest`.
    pub dividend: Polynomial,
    pub greatest: Int,
    pub modulus: Int,
}

/// `None` unless every step from a state that meets the assumptions is exact, and leads to such a state.
pub fn of(
    dag: &Dag,
    state: &Assignment,
    varying: &BTreeSet<VarId>,
    assumptions: &Assumptions,
) -> Option<Reading> {
    let (values, known, quotients, residues) = Default::default();
    let assumptions = assumptions.clone();
    let mut reader = Reader { dag, state, varying, assumptions, values, known, quotients, residues };
    let mut next = Assignment::new();
    for (&variable, &value) in state {
        let number = reader.read(value, reader.assumptions.kind)?.whole()?;
        let (monomial, coefficient) = number.integer.terms.iter().exactly_one().ok()?;
        let atom = *monomial.iter().exactly_one().ok()?;
        require!(coefficient.is_one() && !number.may_be_minus_zero);
        require!(reader.known.get(&atom)?.is_within(&reader.assumptions.range()));
        next.insert(variable, atom);
    }
    Some(Reading { assumptions: reader.assumptions, residues: reader.residues, next })
}

fn below(limit: &Int) -> Range {
    Range::new(0, limit - Int::ONE)
}

fn up_to_bits(bits: usize) -> Range {
    Range::new(Int::ONE - power_of_two(bits), power_of_two(bits) - Int::ONE)
}

/// The atoms of its polynomials are nodes. Those that are not `known` stand for unknowns.
struct Reader<'a> {
    dag: &'a Dag,
    state: &'a Assignment,
    varying: &'a BTreeSet<VarId>,
    assumptions: Assumptions,
    values: FxHashMap<(ExprId, Kind), Option<Number>>,
    known: FxHashMap<ExprId, Range>,
    /// For each unknown quotient, its divisor and what it leaves of its dividend.
    quotients: Vec<(ExprId, Int, Number)>,
    residues: IndexMap<ExprId, Residue>,
}

impl Reader<'_> {
    fn read(&mut self, expr: ExprId, kind: Kind) -> Option<Number> {
        if let Some(number) = self.values.get(&(expr, kind)) {
            return number.clone();
        }
        let number = self.read_anew(expr, kind);
        self.values.insert((expr, kind), number.clone());
        number
    }

    fn read_anew(&mut self, expr: ExprId, kind: Kind) -> Option<Number> {
        let mut number = match (self.dag.as_variable(expr), kind) {
            (Some(variable), _) if self.state.contains_key(&variable) => self.variable(expr, kind),
            (_, Kind::Double) => self.double(expr),
            (_, Kind::Integer) => self.integer(expr),
        }?;
        number.range = self.range_of(&number);
        require!(number.range.is_within(&up_to_bits(DIGITS)) && number.exponent.abs() <= MAX_EXPONENT);
        require!(number.integer.terms.len() <= MAX_TERMS);
        if let Some(residue) = self.as_residue(&number).filter(|_| kind == Kind::Double) {
            let least = u8::from(self.is_never_a_multiple(&residue.dividend, &residue.modulus));
            number = self.assume(expr, Range::new(least, &residue.modulus - Int::ONE));
            self.residues.insert(expr, residue);
            // From here on the node stands for its value, and no longer for an unknown.
            self.quotients.retain(|&(unknown, ..)| unknown != expr);
        }
        Some(number)
    }

    fn assume(&mut self, atom: ExprId, range: Range) -> Number {
        self.known.insert(atom, range.clone());
        Number::atom(atom, range)
    }

    fn variable(&mut self, expr: ExprId, kind: Kind) -> Option<Number> {
        let (range, ty) = (self.assumptions.range(), self.dag.ty(expr));
        require!(kind == self.assumptions.kind && (kind == Kind::Integer || ty == Float::DOUBLE));
        require!(ty <= Float::DOUBLE && range.is_within(&Range::of_type(ty, Sign::Unsigned)));
        Some(self.assume(expr, range))
    }

    fn double(&mut self, expr: ExprId) -> Option<Number> {
        let dag = self.dag;
        require!(dag.ty(expr) == Float::DOUBLE);
        let (float, operands) = match dag.view(expr) {
            (Op::Constant(pattern), _) => return Number::constant(Float::number(pattern, Float::DOUBLE)),
            _ if !dag.reads_any(expr, self.varying) => {
                let bits = *self.assumptions.invariant_bits.entry(expr).or_insert(1);
                return Some(self.assume(expr, below(&power_of_two(bits))));
            }
            (Op::Select, &[condition, a, b]) => return self.choice(expr, condition, [a, b]),
            (&Op::Float(Float::FromInteger(sign)), &[integer]) => return self.integer_of_sign(integer, sign),
            (&Op::Float(float @ (Float::Floor | Float::Truncate)), &[a]) => {
                return self.rounded(expr, a, float);
            }
            (&Op::Float(float), operands) => (float, operands),
            _ => return None,
        };
        let operands: Vec<Number> =
            operands.iter().map(|&operand| self.read(operand, Kind::Double)).collect::<Option<_>>()?;
        Some(match (float, operands.as_slice()) {
            (Float::Add, [a, b]) => a.plus(b),
            (Float::Subtract, [a, b]) => a.plus(&b.negated()),
            (Float::Multiply, [a, b]) => a.times(b),
            (Float::FusedMultiplyAdd, [a, b, c]) => a.times(b).plus(c),
            (Float::Negate, [a]) => a.negated(),
            (Float::Remainder, [a, b]) => {
                let [dividend, divisor] = [a, b].map(|side| side.lowered(a.exponent.min(b.exponent)));
                let (_, rest) = self.divide(expr, &dividend, divisor.range.as_point()?, Float::Truncate)?;
                Number { exponent: dividend.exponent, may_be_minus_zero: a.may_have_sign(), ..rest }
            }
            _ => return None,
        })
    }

    fn integer(&mut self, expr: ExprId) -> Option<Number> {
        match self.dag.view(expr) {
            // A conversion that saturates has such tests.
            (Op::Select, &[condition, a, b]) => {
                let side = if self.decide(condition)? { a } else { b };
                self.read(side, Kind::Integer)
            }
            (&Op::Resize(sign), &[other]) => self.integer_of_sign(other, sign),
            (&Op::Float(Float::ToInteger(sign)), &[double]) => {
                let number = self.rounded(expr, double, Float::Truncate)?;
                require!(number.range.is_within(&Range::of_type(self.dag.ty(expr), sign)));
                Some(Number { may_be_minus_zero: false, ..number })
            }
            _ => None,
        }
    }

    /// The truth of a comparison whose sides lie far apart.
    fn decide(&mut self, condition: ExprId) -> Option<bool> {
        let (Op::Float(Float::Less | Float::LessOrEqual), &[a, b]) = self.dag.view(condition) else {
            return None;
        };
        let [a, b] = [a, b].map(|side| {
            let (dividend, divisor) = self.as_fraction(side)?;
            let floor = dividend.range.map(|end| end.div_euclid(&divisor));
            Some(floor.hull(&dividend.range.map(|end| -(-end).div_euclid(&divisor))))
        });
        let (a, b) = (a?, b?);
        a.intersect(&b).is_empty().then_some(a.high < b.low)
    }

    /// The integer that an operation with this sign takes `expr` for.
    fn integer_of_sign(&mut self, expr: ExprId, sign: Sign) -> Option<Number> {
        let readable = Range::of_type(self.dag.ty(expr), sign);
        self.read(expr, Kind::Integer).filter(|number| number.range.is_within(&readable))
    }

    /// `expr`, which is the floor or the truncation of `double`.
    fn rounded(&mut self, expr: ExprId, double: ExprId, rounding: Float) -> Option<Number> {
        let (dividend, divisor) = self.as_fraction(double)?;
        if divisor.is_one() {
            Some(dividend)
        } else {
            Some(self.divide(expr, &dividend, &divisor, rounding)?.0)
        }
    }

    /// A fraction that has the floor and the ceiling of `double`.
    fn as_fraction(&mut self, double: ExprId) -> Option<(Number, Int)> {
        let Some(number) = self.read(double, Kind::Double) else {
            return self.as_quotient(double);
        };
        let exponent = number.exponent.min(0);
        Some((Number { exponent: 0, ..number.lowered(exponent) }, power_of_two(exponent.unsigned_abs())))
    }

    /// The sides of a quotient that is rounded, but never to or across a whole number. One that is not whole is
    /// at least `1 / divisor` from any, and its error is less.
    fn as_quotient(&mut self, double: ExprId) -> Option<(Number, Int)> {
        let constant = |expr: ExprId| Some(Float::number(self.dag.as_constant(expr)?, Float::DOUBLE));
        let (dividend, divisor, bits) = match self.dag.view(double) {
            (Op::Float(Float::Divide), &[dividend, divisor]) => (dividend, constant(divisor)?, DIGITS),
            // A reciprocal must be so close that the multiples of the divisor still give whole numbers.
            (Op::Float(Float::Multiply), &[dividend, factor]) => {
                let (factor, divisor) = (constant(factor)?, constant(factor)?.recip().round());
                require!(factor.mul_add(divisor, -1.0).abs() < f64::EPSILON / 4.0);
                (dividend, divisor, DIGITS - 1)
            }
            _ => return None,
        };
        let (dividend, divisor) =
            (self.read(dividend, Kind::Double)?.whole()?, Number::constant(divisor)?.whole()?);
        require!(dividend.range.is_within(&up_to_bits(bits)) && divisor.range.is_within(&up_to_bits(DIGITS)));
        Some((dividend, divisor.range.as_point()?.clone()))
    }

    /// The quotient, as the unknown `expr`, and what it leaves. Exponents are ignored.
    fn divide(
        &mut self,
        expr: ExprId,
        dividend: &Number,
        divisor: &Int,
        rounding: Float,
    ) -> Option<(Number, Number)> {
        require!(*divisor > Int::ZERO);
        let is_floor = rounding == Float::Floor || dividend.range.is_natural();
        let range = dividend.range.map(|end| if is_floor { end.div_euclid(divisor) } else { end / divisor });
        let quotient = Number { may_be_minus_zero: dividend.may_have_sign(), ..Number::atom(expr, range) };
        let left = below(divisor);
        let rest = Number {
            integer: dividend.integer.clone().plus(&-divisor, &quotient.integer),
            range: if is_floor { left } else { left.hull(&left.negated()) },
            ..Number::integer(Int::ZERO)
        };
        self.quotients.push((expr, divisor.clone(), rest.clone()));
        Some((quotient, rest))
    }

    /// A select whose sides differ by a constant, such as `p < 0 ? p + m : p`. Its unknown is 0 or 1.
    fn choice(&mut self, expr: ExprId, condition: ExprId, sides: [ExprId; 2]) -> Option<Number> {
        let (&Op::Float(test @ (Float::Less | Float::LessOrEqual)), &[a, b]) = self.dag.view(condition)
        else {
            return None;
        };
        let [a, b, then, otherwise] =
            [a, b, sides[0], sides[1]].map(|own| self.read(own, Kind::Double)?.whole());
        let (gap, then, otherwise) = (a?.plus(&b?.negated()), then?, otherwise?);
        let first_to_fail = i8::from(test == Float::LessOrEqual);
        let gaps = [
            Range { high: Range::new(0, first_to_fail - 1).high, ..gap.range.clone() },
            Range { low: Range::new(first_to_fail, 0).low, ..gap.range.clone() },
        ];
        let ranges = [&then, &otherwise].into_iter().zip(gaps).map(|(side, within)| {
            let ways = [(gap.clone(), within.clone()), (gap.negated(), within.negated())];
            let mut bounds = ways
                .iter()
                .filter_map(|(gap, within)| Some(within.plus(&Range::point(&side.offset_from(gap)?))));
            bounds.next().map_or(side.range.clone(), |bound| bound.intersect(&side.range))
        });
        let taken = Polynomial::term(Type::Unbounded, &[expr], then.offset_from(&otherwise)?);
        Some(Number {
            range: ranges.filter(|range| !range.is_empty()).reduce(|a, b| a.hull(&b))?,
            may_be_minus_zero: then.may_be_minus_zero || otherwise.may_be_minus_zero,
            integer: otherwise.integer.plus(&Int::ONE, &taken),
            exponent: 0,
        })
    }

    /// The range of a number, which is narrow if it is a multiple of what a quotient leaves.
    fn range_of(&self, number: &Number) -> Range {
        let narrow = self.quotients.iter().find_map(|(unknown, divisor, rest)| {
            let multiple =
                rest.times(&Number::integer(-number.integer.terms.get(&[*unknown][..])? / divisor));
            (multiple.integer == number.integer).then_some(multiple.range)
        });
        narrow.map_or(number.range.clone(), |narrow| narrow.intersect(&number.range))
    }

    /// Whether it is a number from 1 to `modulus - 1`, times one that has no factor in common with `modulus`.
    fn is_never_a_multiple(&self, dividend: &Polynomial, modulus: &Int) -> bool {
        let terms = dividend.terms.iter().filter(|&(_, factor)| !(factor % modulus).is_zero());
        let is_inside = |atom| self.known[atom].is_within(&Range::new(1, modulus - Int::ONE));
        terms.exactly_one().is_ok_and(|(monomial, factor)| {
            factor.gcd(modulus).is_one() && monomial.iter().exactly_one().is_ok_and(is_inside)
        })
    }

    fn as_residue(&self, number: &Number) -> Option<Residue> {
        let Number { integer, range, .. } = number.whole().filter(|number| !number.may_be_minus_zero)?;
        let (known, unknown): (Vec<_>, Vec<_>) = integer
            .terms
            .iter()
            .partition(|(monomial, _)| monomial.iter().all(|atom| self.known.contains_key(atom)));
        require!(!known.is_empty() && !unknown.is_empty());
        // The pieces of a product, with their smaller divisors, keep their unknowns, which are yet to cancel.
        let moduli = Range::new(&self.assumptions.limit / 2 + 1, power_of_two(DIGITS));
        let mut divisors =
            self.quotients.iter().map(|(_, divisor, _)| divisor).chain([&self.assumptions.limit]);
        let modulus = divisors
            .find(|&divisor| {
                Range::point(divisor).is_within(&moduli)
                    && range.is_within(&Range::new(0, divisor.clone()))
                    && unknown.iter().all(|&(_, coefficient)| (coefficient % divisor).is_zero())
            })?
            .clone();
        let mut dividend = Number::integer(Int::ZERO);
        for (monomial, coefficient) in known {
            let factors = monomial.iter().map(|atom| Number::atom(*atom, self.known[atom].clone()));
            let term = factors.fold(Number::integer(centred(coefficient, &modulus)), |a, b| a.times(&b));
            dividend = dividend.plus(&term);
        }
        require!(range.is_within(&below(&modulus)) || self.is_never_a_multiple(&dividend.integer, &modulus));
        let lift = -dividend.range.low.finite()?.div_euclid(&modulus) * &modulus;
        let Number { integer: dividend, range, .. } = dividend.plus(&Number::integer(lift));
        Some(Residue { dividend, greatest: range.high.finite()?.clone(), modulus })
    }
}
