//! The arithmetic of an exponentiation: a type's own, or modulo `m` with Barrett's reduction.

use dashu_int::ops::RemEuclid;
use itertools::Itertools;

use crate::analysis::Ranges;
use crate::base::{Int, Sign, Type, bit_length, low_mask, power_of_two};
use crate::ir::{Body, Dag, ExprId, Op};

/// Residues of this width multiply in one machine word.
const SHORT: usize = 32;

#[derive(Clone, Copy)]
pub enum Arithmetic {
    Plain(Type),
    Modular(Modulus),
}

/// Residues have the type `element`, and their products the type of `value`, which is twice as wide.
#[derive(Clone, Copy)]
pub struct Modulus {
    element: Type,
    value: ExprId,
    /// The largest product, divided by `value`.
    reciprocal: ExprId,
    /// Whether an element may be one modulus too large, which spares each product a correction.
    is_loose: bool,
}

impl Arithmetic {
    /// Residues as exact integers.
    pub fn unbounded(modulus: ExprId) -> Arithmetic {
        Arithmetic::Modular(Modulus {
            element: Type::Unbounded,
            value: modulus,
            reciprocal: modulus,
            is_loose: false,
        })
    }

    /// The ring of an unbounded `modulus`, in which `integers` can be embedded. For a modulus that
    /// is known only at run time, it serves the short ones or the others, and adds a guard for that.
    pub fn modular(
        dag: &mut Dag,
        modulus: ExprId,
        integers: impl Iterator<Item = ExprId>,
        is_wide: bool,
        guards: &mut Vec<ExprId>,
    ) -> Arithmetic {
        let Some(needed) = magnitude_bits(dag, modulus) else {
            return Arithmetic::unbounded(modulus);
        };
        let parts = integers.flat_map(|integer| dag.polynomial(integer).terms.clone()).collect_vec();
        let longest =
            parts.iter().flat_map(|(monomial, _)| monomial).filter_map(|&atom| magnitude_bits(dag, atom));
        let longest = longest.chain(
            parts
                .iter()
                .map(|(_, coefficient)| bit_length(coefficient))
                .filter(|_| dag.as_constant(modulus).is_none()),
        );
        let wanted = if dag.as_constant(modulus).is_some() {
            needed
        } else if is_wide {
            needed.max(2 * SHORT)
        } else {
            SHORT
        };
        let width =
            longest.map(|bits| bits.div_ceil(2)).fold(wanted.max(SHORT), usize::max).next_power_of_two();
        guards.push(dag.with(
            Op::Less(Sign::Signed),
            modulus,
            power_of_two(width - usize::from(is_short_unknown(dag, modulus, width))),
        ));
        let value = dag.resize(Sign::Unsigned, modulus, Type::Bits(2 * width));
        let value = dag.bounded(value);
        Arithmetic::Modular(Modulus {
            element: Type::Bits(width),
            value,
            reciprocal: reciprocal(dag, value, 2 * width),
            is_loose: false,
        })
    }

    /// Whether `modulus` can be too long for this ring.
    pub fn has_wide_twin(&self, dag: &mut Dag, modulus: ExprId) -> bool {
        let spare =
            self.element().width().map(|width| width - usize::from(is_short_unknown(dag, modulus, width)));
        spare.is_some() && magnitude_bits(dag, modulus) > spare
    }

    /// The same ring with cheaper products, whose elements come from [`Self::loosen`] and need
    /// [`Self::settle`] at the end. They are as wide as their products, or LLVM would multiply twice.
    pub fn loosened(&self, dag: &Dag) -> Arithmetic {
        match *self {
            Arithmetic::Modular(modulus)
                if modulus
                    .element
                    .width()
                    .is_some_and(|width| is_short_unknown(dag, modulus.value, width)) =>
            {
                Arithmetic::Modular(Modulus { is_loose: true, element: dag.ty(modulus.value), ..modulus })
            }
            ring => ring,
        }
    }

    pub fn loosen(&self, dag: &mut Dag, element: ExprId) -> ExprId {
        dag.resize(Sign::Unsigned, element, self.element())
    }

    pub fn settle(&self, dag: &mut Dag, element: ExprId) -> ExprId {
        let Arithmetic::Modular(Modulus { value, is_loose: true, .. }) = *self else {
            return element;
        };
        let residue = corrected(dag, element, value);
        dag.resize(Sign::Unsigned, residue, Type::Bits(SHORT))
    }

    pub fn element(&self) -> Type {
        match self {
            Arithmetic::Plain(ty) => *ty,
            Arithmetic::Modular(modulus) => modulus.element,
        }
    }

    /// About how long a product takes.
    pub fn latency(&self) -> usize {
        match self {
            Arithmetic::Plain(_) => 4,
            Arithmetic::Modular(modulus) => 14 * modulus.element.width().map_or(1, |width| width / SHORT),
        }
    }

    /// What it takes to work out the reciprocal of the modulus.
    pub fn setup_cycles(&self, dag: &Dag) -> usize {
        match self {
            Arithmetic::Modular(modulus) if dag.as_constant(modulus.value).is_none() => {
                dag.ty(modulus.value).width().map_or(0, |width| if width <= 64 { 20 } else { 6 * width })
            }
            _ => 0,
        }
    }

    /// The number that constants are reduced by, if it is known.
    pub fn constant_modulus(&self, dag: &Dag) -> Option<Int> {
        match self {
            Arithmetic::Plain(ty) => ty.width().map(power_of_two),
            Arithmetic::Modular(modulus) => dag.as_constant(modulus.value).cloned(),
        }
    }

    /// An unbounded integer that is known to be a residue, as an element.
    pub fn embed_residue(&self, dag: &mut Dag, integer: ExprId) -> ExprId {
        let element = dag.resize(Sign::Unsigned, integer, self.element());
        dag.bounded(element)
    }

    /// Any unbounded polynomial, as an element.
    pub fn embed(&self, dag: &mut Dag, integer: ExprId) -> ExprId {
        let Arithmetic::Modular(modulus) = self else {
            return self.embed_residue(dag, integer);
        };
        if modulus.element == Type::Unbounded {
            return if dag.is(integer, 0) || dag.is(integer, 1) {
                integer
            } else {
                dag.least_residue(integer, modulus.value)
            };
        }
        let one = dag.constant(modulus.element, 1);
        let polynomial = dag.polynomial(integer);
        let terms = polynomial.terms.iter().map(|(monomial, coefficient)| {
            let product = monomial.iter().fold(one, |product, &atom| {
                let factor = self.embed_atom(dag, modulus, atom);
                self.sum_of_products(dag, [(product, factor)])
            });
            let coefficient = dag.constant(Type::Unbounded, coefficient.clone());
            (product, self.embed_atom(dag, modulus, coefficient))
        });
        let terms = terms.collect_vec();
        self.sum_of_products(dag, terms)
    }

    fn embed_atom(&self, dag: &mut Dag, modulus: &Modulus, atom: ExprId) -> ExprId {
        match (dag.as_constant(atom), self.constant_modulus(dag)) {
            (Some(value), Some(modulus)) => return dag.constant(self.element(), value.rem_euclid(modulus)),
            (Some(value), None) if value.is_one() => return dag.constant(self.element(), 1),
            _ => {}
        }
        let is_below_zero = dag.is_negative(atom);
        let is_below_zero = dag.bounded(is_below_zero);
        let wide = dag.resize(Sign::Signed, atom, dag.ty(modulus.value));
        let wide = dag.bounded(wide);
        let magnitude = dag.negate_if(is_below_zero, wide);
        let residue = modulus.reduce(dag, magnitude);
        let negated = self.negate(dag, residue);
        dag.select(is_below_zero, negated, residue)
    }

    pub fn negate(&self, dag: &mut Dag, element: ExprId) -> ExprId {
        let negated = dag.make(Op::Negate, &[element]);
        let Arithmetic::Modular(modulus) = self else {
            return negated;
        };
        let modulus = dag.resize(Sign::Unsigned, modulus.value, modulus.element);
        let (is_zero, complement) = (dag.with(Op::Equal, element, 0), dag.add(modulus, negated));
        dag.select(is_zero, element, complement)
    }

    pub fn sum_of_products(
        &self,
        dag: &mut Dag,
        terms: impl IntoIterator<Item = (ExprId, ExprId)>,
    ) -> ExprId {
        let terms = terms.into_iter().filter(|&(a, b)| !dag.is(a, 0) && !dag.is(b, 0)).collect_vec();
        let modulus = match (self, terms.as_slice()) {
            (_, []) => return dag.constant(self.element(), 0),
            (_, &[(one, other)] | &[(other, one)]) if dag.is(one, 1) => return other,
            (Arithmetic::Plain(_), _) => return dag.sum_of_products(&terms),
            (Arithmetic::Modular(modulus), _) => modulus,
        };
        let wide = dag.ty(modulus.value);
        let mut sum = dag.constant(modulus.element, 0);
        for chunk in terms.chunks(modulus.products_in_a_sum(dag)) {
            let one = dag.constant(modulus.element, 1);
            let widened = chunk
                .iter()
                .chain([&(sum, one)])
                .map(|&(a, b)| (dag.resize(Sign::Unsigned, a, wide), dag.resize(Sign::Unsigned, b, wide)))
                .collect_vec();
            let total = dag.sum_of_products(&widened);
            sum = modulus.reduce(dag, total);
        }
        sum
    }
}

impl Modulus {
    /// How many products can be added to a residue without overflow.
    fn products_in_a_sum(&self, dag: &Dag) -> usize {
        match (dag.ty(self.value).width(), dag.as_constant(self.value)) {
            (None, _) => usize::MAX,
            (Some(width), Some(modulus)) => {
                usize::try_from((low_mask(width) - modulus) / (modulus - Int::ONE).pow(2))
                    .unwrap_or(usize::MAX)
            }
            (Some(_), None) => 1,
        }
    }

    fn reduce(&self, dag: &mut Dag, wide: ExprId) -> ExprId {
        let residue = match dag.ty(wide) {
            // LLVM divides by a constant word with a multiplication of its own.
            Type::Bits(width) if width > 64 || dag.as_constant(self.value).is_none() => {
                let factors = [wide, self.reciprocal]
                    .map(|factor| dag.resize(Sign::Unsigned, factor, Type::Bits(2 * width)));
                let product = dag.multiply(factors[0], factors[1]);
                let quotient = dag.with(Op::ShiftRight(Sign::Unsigned), product, width);
                let quotient = dag.resize(Sign::Unsigned, quotient, Type::Bits(width));
                // The quotient is at most one too small.
                let removed = dag.multiply(quotient, self.value);
                let rough = dag.subtract(wide, removed);
                if self.is_loose { rough } else { corrected(dag, rough, self.value) }
            }
            _ => dag.make(Op::Remainder(Sign::Unsigned), &[wide, self.value]),
        };
        dag.resize(Sign::Unsigned, residue, self.element)
    }
}

/// A short modulus that is known only at run time is kept one bit shorter, to leave room for loose elements.
fn is_short_unknown(dag: &Dag, modulus: ExprId, width: usize) -> bool {
    width == SHORT && dag.as_constant(modulus).is_none()
}

/// The residue of a value below twice the modulus.
fn corrected(dag: &mut Dag, rough: ExprId, modulus: ExprId) -> ExprId {
    let less = dag.subtract(rough, modulus);
    dag.minimum(Sign::Unsigned, less, rough)
}

fn magnitude_bits(dag: &Dag, integer: ExprId) -> Option<usize> {
    let range = Ranges::default().of(dag, integer);
    Some(bit_length(range.low.finite()?).max(bit_length(range.high.finite()?)))
}

/// The largest value of `width` bits, divided by `modulus`, which has at most half as many.
fn reciprocal(dag: &mut Dag, modulus: ExprId, width: usize) -> ExprId {
    let (zero, largest) = (dag.like(modulus, 0), dag.like(modulus, -1));
    if width <= 64 || dag.as_constant(modulus).is_some() {
        return dag.make(Op::Divide(Sign::Unsigned), &[largest, modulus]);
    }
    // A wider division would call a helper that the target may not have, so this is long division.
    let bits = dag.constant(Type::Bits(16), width);
    dag.repeat("divide", &[zero, zero, bits], |dag, current| {
        let [quotient, remainder] = [0, 1].map(|index| dag.with(Op::ShiftLeft, current[index], 1));
        let [with_one, brought_down] = [quotient, remainder].map(|value| dag.with(Op::Add, value, 1));
        let (is_short, reduced) =
            (dag.less(Sign::Unsigned, brought_down, modulus), dag.subtract(brought_down, modulus));
        let next = [
            dag.select(is_short, quotient, with_one),
            dag.select(is_short, brought_down, reduced),
            dag.with(Op::Subtract, current[2], 1),
        ];
        Body::new(dag.with(Op::NotEqual, current[2], 0), next)
    })[0]
}
