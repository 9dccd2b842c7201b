//! Reads an update as arithmetic on true integers, to see it modulo `m`.
//!
//! Each node gets the integer that it computes, with bounds. A remainder or a conditional
//! subtraction only takes away some multiple of `m`, which becomes an unknown that is dropped at
//! the end. That is right only while nothing wraps, so the bounds become guards.
//!
//! With `m = 2^31 - 1` and `q` for the unknown `p >> 31`, the fold `(p & m) + (p >> 31)` reads as
//! `(p - 2^31*q) + q = p - m*q`, which is `p` modulo `m`. See Carta, "Two Fast Implementations of
//! the 'Minimal Standard' Random Number Generator", 1990.

use dashu_int::ops::Abs;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::Range;
use crate::analysis::solver::Facts;
use crate::base::limits::{MAX_ORDER, MAX_RESIDUE_NODES};
use crate::base::{Int, Sign, Type, exact_log2, is_negative, power_of_two};
use crate::ir::{Dag, ExprId, Form, Op, Polynomial};
use crate::recurrence::Recurrence;

/// An integer that agrees with a node in all the node's bits. All three parts are unbounded, and
/// the bounds are invariant.
#[derive(Clone, Copy)]
pub struct Value {
    pub exact: ExprId,
    pub low: ExprId,
    pub high: ExprId,
}

impl Value {
    fn known(exact: ExprId) -> Value {
        Value { exact, low: exact, high: exact }
    }
}

pub struct Reader<'a> {
    pub dag: &'a mut Dag,
    recurrence: &'a Recurrence,
    /// How invariants are read.
    sign: Sign,
    pub modulus: ExprId,
    /// As the source has it.
    modulus_type: Type,
    pub values: FxHashMap<ExprId, Value>,
    /// Unknowns that are multiples of the modulus, and unknown quotients by what they divide.
    multiples: FxHashSet<ExprId>,
    quotients: FxHashMap<(ExprId, ExprId), ExprId>,
    choices: FxHashMap<(ExprId, ExprId), ExprId>,
    work: usize,
    /// The work on the DAG at which it gives up.
    pub last_work: usize,
    pub guards: Vec<ExprId>,
    /// Whether the step may put a negative remainder right. Only then are the guards for negative factors worth their cost.
    pub corrects_signs: bool,
}

impl<'a> Reader<'a> {
    /// The modulus is `base + offset`.
    pub fn new(
        dag: &'a mut Dag,
        recurrence: &'a Recurrence,
        sign: Sign,
        base: ExprId,
        offset: i8,
    ) -> Option<Self> {
        let (values, multiples, quotients, choices) = Default::default();
        let mut reader = Reader {
            modulus_type: dag.ty(base),
            dag,
            recurrence,
            sign,
            modulus: base,
            values,
            multiples,
            quotients,
            choices,
            work: 0,
            last_work: usize::MAX,
            guards: Vec::new(),
            corrects_signs: false,
        };
        let base = reader.read(base, sign)?.exact;
        reader.modulus = reader.dag.with(Op::Add, base, offset);
        let two = reader.number(2);
        reader.require(two, reader.modulus);
        Some(reader)
    }

    pub fn number(&mut self, value: impl Into<Int>) -> ExprId {
        self.dag.constant(Type::Unbounded, value)
    }

    pub fn require(&mut self, small: ExprId, large: ExprId) {
        self.guards.push(self.dag.at_most(Sign::Signed, small, large));
    }

    /// The integer that an operation with this sign takes `expr` for.
    pub fn read(&mut self, expr: ExprId, sign: Sign) -> Option<Value> {
        if let Some(constant) = self.dag.as_constant(expr) {
            return Some(Value::known(self.number(self.dag.ty(expr).read(sign, constant))));
        }
        let value = self.value(expr)?;
        self.require_within(value, self.dag.ty(expr), sign);
        Some(value)
    }

    fn require_within(&mut self, value: Value, ty: Type, sign: Sign) {
        if let Some((least, greatest)) = ty.limits(sign) {
            let (least, greatest) = (self.number(least), self.number(greatest));
            self.require(least, value.low);
            self.require(value.high, greatest);
        }
    }

    pub fn value(&mut self, expr: ExprId) -> Option<Value> {
        if let Some(&value) = self.values.get(&expr) {
            return Some(value);
        }
        self.work += 1;
        require!(self.dag.work() <= self.last_work);
        require!(self.work < MAX_RESIDUE_NODES * self.recurrence.max_order() / MAX_ORDER);
        let polynomial = self.dag.polynomial(expr);
        let value = if *polynomial == Polynomial::term(polynomial.ty, &[expr], Int::ONE) {
            self.atom(expr)
        } else if self.multiplies_choice(expr) {
            self.as_written(expr)
        } else {
            let whole = self.sum_of_choice(expr, &polynomial);
            whole.map(|whole| self.bounded_by_parts(whole, &polynomial)).or_else(|| self.sum(&polynomial))
        }?;
        self.values.insert(expr, value);
        Some(value)
    }

    /// Whether `expr` is a polynomial with a factor such as `x + (x < m ? 0 : -m)`, which has good bounds only as a whole.
    fn multiplies_choice(&self, expr: ExprId) -> bool {
        let dag = &*self.dag;
        let is_arithmetic = |expr: ExprId| matches!(dag[expr].op, Op::Add | Op::Subtract | Op::Multiply);
        let nodes = dag.reachable_until([expr], |node| !is_arithmetic(node));
        let products = nodes.into_iter().filter(|&node| dag[node].op == Op::Multiply);
        products.flat_map(|product| &dag[product].operands).any(|&factor| {
            let polynomial = dag.polynomial(factor);
            polynomial.terms.len() > 1 && polynomial.terms.keys().flatten().any(|&atom| self.is_choice(atom))
        })
    }

    fn as_written(&mut self, expr: ExprId) -> Option<Value> {
        let (op, &[a, b]) = self.dag.view(expr) else {
            return None;
        };
        let (op, a, b) = (op.clone(), self.value(a)?, self.value(b)?);
        match op {
            Op::Add => Some(self.combine(op, a, b)),
            Op::Subtract => Some(self.minus(a, b)),
            Op::Multiply => Some(self.times(a, b)),
            _ => None,
        }
    }

    fn is_choice(&self, atom: ExprId) -> bool {
        let atom = self.untruncated(atom);
        self.dag[atom].op == Op::Select
            && !self.recurrence.is_invariant(self.dag, atom)
            && !self.is_fixed_choice(atom)
    }

    fn untruncated(&self, atom: ExprId) -> ExprId {
        match self.dag.view(atom) {
            (Op::Resize(_), &[wide]) if self.dag.ty(atom) < self.dag.ty(wide) => wide,
            _ => atom,
        }
    }

    /// `(c ? a + m : a) - b` as `c ? a - b + m : a - b`, whose sides the condition can bound.
    fn sum_of_choice(&mut self, sum: ExprId, polynomial: &Polynomial) -> Option<Value> {
        let choices = polynomial
            .terms
            .iter()
            .filter_map(|(monomial, factor)| Some((*monomial.iter().exactly_one().ok()?, factor)));
        // The last choice comes first: its condition may speak of the others.
        let (choice, factor) = choices.filter(|&(atom, _)| self.is_choice(atom)).max()?;
        let operands = self.dag[self.untruncated(choice)].operands.clone();
        // A condition cannot bound terms that it does not read, and a long chain of choices would multiply out.
        let tested = self.dag.variables_in([operands[0]]);
        let mut others = polynomial.terms.keys().flatten().filter(|&&atom| atom != choice).peekable();
        require!(others.peek().is_none() || others.any(|&atom| self.dag.reads_any(atom, &tested)));
        let [then, otherwise] = [1, 2].map(|side| {
            let side = self.dag.resize(Sign::Unsigned, operands[side], polynomial.ty);
            let change = self.dag.subtract(side, choice);
            let change = self.dag.with(Op::Multiply, change, factor.clone());
            self.dag.add(sum, change)
        });
        self.choice(operands[0], then, otherwise)
    }

    /// Data and arrays mostly have constant bounds, so those of a sum's parts cost nothing at run time, and may be the tighter ones.
    fn bounded_by_parts(&mut self, whole: Value, polynomial: &Polynomial) -> Value {
        let is_cheap = !self.recurrence.data.is_empty() || self.recurrence.is_of_arrays;
        let parts = if is_cheap { self.sum(polynomial) } else { None };
        parts.filter(|parts| parts.exact == whole.exact).map_or(whole, |parts| Value {
            low: self.dag.maximum(Sign::Signed, whole.low, parts.low),
            high: self.dag.minimum(Sign::Signed, whole.high, parts.high),
            ..whole
        })
    }

    fn sum(&mut self, polynomial: &Polynomial) -> Option<Value> {
        let mut sum = Value::known(self.number(0));
        for (monomial, coefficient) in &polynomial.terms {
            let mut term = Value::known(self.number(1));
            let is_signed =
                |&atom: &ExprId| self.corrects_signs && self.recurrence.is_invariant(self.dag, atom);
            let (signed, others): (Vec<ExprId>, Vec<ExprId>) = monomial.iter().copied().partition(is_signed);
            for atom in others {
                let factor = self.value(atom)?;
                // Bounds multiply end by end only if no factor is negative.
                if monomial.len() > 1
                    && !monomial.iter().all(|&atom| self.recurrence.is_invariant(self.dag, atom))
                {
                    let zero = self.number(0);
                    self.require(zero, factor.low);
                }
                term = self.combine(Op::Multiply, term, factor);
            }
            for atom in signed {
                let factor = self.value(atom)?;
                term = self.times(term, factor);
            }
            if is_negative(coefficient) {
                (term.low, term.high) = (term.high, term.low);
            }
            let coefficient = Value::known(self.number(coefficient.clone()));
            let term = self.combine(Op::Multiply, coefficient, term);
            sum = self.combine(Op::Add, sum, term);
        }
        Some(sum)
    }

    fn combine(&mut self, op: Op, a: Value, b: Value) -> Value {
        let [exact, low, high] = [[a.exact, b.exact], [a.low, b.low], [a.high, b.high]]
            .map(|pair| self.dag.make(op.clone(), &pair));
        Value { exact, low, high }
    }

    /// A product of factors of any sign.
    fn times(&mut self, a: Value, b: Value) -> Value {
        let corners = itertools::iproduct!([a.low, a.high], [b.low, b.high]).unique();
        let corners = corners.map(|(a, b)| self.dag.multiply(a, b)).collect_vec();
        let [low, high] = [Dag::minimum, Dag::maximum].map(|pick| {
            corners[1..].iter().fold(corners[0], |best, &corner| pick(self.dag, Sign::Signed, best, corner))
        });
        Value { exact: self.dag.multiply(a.exact, b.exact), low, high }
    }

    fn minus(&mut self, a: Value, b: Value) -> Value {
        self.combine(Op::Subtract, a, Value { low: b.high, high: b.low, ..b })
    }

    fn atom(&mut self, atom: ExprId) -> Option<Value> {
        let (op, operands) = self.dag.view(atom);
        let (op, operands, ty) = (op.clone(), operands.to_vec(), self.dag.ty(atom));
        let constant = operands.last().and_then(|&last| self.dag.as_constant(last)).cloned();
        match (op, operands.as_slice()) {
            (Op::Variable(variable), _) if let Some(bounds) = self.recurrence.data.get(&variable) => {
                let [low, high] = [bounds.start(), bounds.end()].map(|bound| self.number(bound.clone()));
                Some(Value { exact: self.dag.integer(Sign::Unsigned, atom), low, high })
            }
            (Op::Resize(sign), &[narrow]) if self.dag.ty(narrow) < ty => {
                if self.is_fixed(narrow) {
                    Some(Value::known(self.dag.integer(sign, narrow)))
                } else {
                    self.read(narrow, sign)
                }
            }
            _ if self.recurrence.is_invariant(self.dag, atom) => {
                Some(Value::known(self.dag.integer(self.sign, atom)))
            }
            (Op::Resize(_), &[wide]) => self.value(wide),
            (Op::Remainder(sign), &[dividend, divisor]) => {
                let (dividend, divisor) = (self.read(dividend, sign)?, self.divisor(divisor, sign)?);
                Some(self.remainder(dividend, divisor))
            }
            (Op::Divide(sign), &[dividend, divisor]) => {
                let (dividend, divisor) = (self.read(dividend, sign)?, self.divisor(divisor, sign)?);
                self.quotient(dividend, divisor)
            }
            (Op::And, &[dividend, _]) => {
                let (divisor, dividend) =
                    (self.number(power_of_two(exact_log2(&(constant? + Int::ONE))?)), self.value(dividend)?);
                let zero = self.number(0);
                self.require(zero, dividend.low);
                Some(self.remainder(dividend, divisor))
            }
            (Op::ShiftRight(sign), &[dividend, _]) => {
                let distance = Some(ty.shift_distance(&constant?)).filter(|&distance| distance <= 256)?;
                let (divisor, dividend) = (self.number(power_of_two(distance)), self.read(dividend, sign)?);
                let zero = self.number(0);
                self.require(zero, dividend.low);
                self.quotient(dividend, divisor)
            }
            (Op::Select, &[condition, then, otherwise]) if self.is_fixed_choice(atom) => {
                let (a, b, factor) =
                    (self.value(then)?, self.value(otherwise)?, self.dag.integer(Sign::Unsigned, condition));
                let change = self.dag.subtract(a.exact, b.exact);
                let change = self.dag.multiply(factor, change);
                Some(Value {
                    exact: self.dag.add(b.exact, change),
                    low: self.dag.minimum(Sign::Signed, a.low, b.low),
                    high: self.dag.maximum(Sign::Signed, a.high, b.high),
                })
            }
            (Op::Select, &[condition, then, otherwise]) => self.choice(condition, then, otherwise),
            _ => None,
        }
    }

    /// Such a choice is a factor of 0 or 1, like an edge of a graph.
    fn is_fixed_choice(&self, select: ExprId) -> bool {
        self.recurrence.is_of_arrays && self.recurrence.is_invariant(self.dag, self.dag[select].operands[0])
    }

    /// A divisor is the modulus, or a positive constant.
    fn divisor(&mut self, divisor: ExprId, sign: Sign) -> Option<ExprId> {
        let is_resized =
            self.dag.ty(divisor) != self.modulus_type && self.recurrence.is_invariant(self.dag, divisor);
        let divisor = self.read(divisor, sign)?.exact;
        // LLVM narrows some divisions, with a copy of the modulus that it makes before the loop.
        if is_resized && [divisor, self.modulus].iter().all(|&value| self.dag.as_constant(value).is_none()) {
            self.guards.push(self.dag.equal(divisor, self.modulus));
            return Some(self.modulus);
        }
        (divisor == self.modulus || self.dag.as_constant(divisor).is_some_and(|divisor| *divisor > Int::ZERO))
            .then_some(divisor)
    }

    fn unknown(&mut self) -> ExprId {
        let unknown = self.dag.declare("unknown", Type::Unbounded);
        self.dag.read(unknown)
    }

    fn some_multiple(&mut self) -> ExprId {
        let multiple = self.unknown();
        self.multiples.insert(multiple);
        multiple
    }

    fn some_quotient(&mut self, dividend: ExprId, divisor: ExprId) -> ExprId {
        let unknown = self.unknown();
        *self.quotients.entry((dividend, divisor)).or_insert(unknown)
    }

    fn quotient(&mut self, dividend: Value, divisor: ExprId) -> Option<Value> {
        // Bounds that needed a division at run time would cost more than they are worth.
        let divisor_value = self.dag.as_constant(divisor)?.clone();
        let [low, high] = [dividend.low, dividend.high]
            .map(|bound| self.dag.as_constant(bound).map(|bound| bound / &divisor_value));
        Some(Value {
            exact: self.some_quotient(dividend.exact, divisor),
            low: self.number(low?),
            high: self.number(high?),
        })
    }

    fn remainder(&mut self, dividend: Value, divisor: ExprId) -> Value {
        let (is_negative, is_short) =
            (self.dag.is_negative(dividend.low), self.dag.less(Sign::Signed, dividend.high, divisor));
        if self.dag.is_false(is_negative) && self.dag.is_true(is_short) {
            return dividend;
        }
        let removed = if divisor == self.modulus && self.dag.as_constant(divisor).is_none() {
            self.some_multiple()
        } else {
            let quotient = self.some_quotient(dividend.exact, divisor);
            self.dag.multiply(divisor, quotient)
        };
        let (zero, high, can_be_negative) =
            (self.number(0), self.dag.with(Op::Subtract, divisor, 1), self.dag.is_negative(dividend.low));
        let lowest = self.dag.make(Op::Negate, &[high]);
        let is_never_positive = self.dag.as_constant(dividend.high).is_some_and(|high| *high <= Int::ZERO);
        Value {
            exact: self.dag.subtract(dividend.exact, removed),
            low: self.dag.select(can_be_negative, lowest, zero),
            high: if is_never_positive { zero } else { high },
        }
    }

    /// A select whose sides are congruent, such as `t < m ? t : t - m` or `c = 59 ? 0 : c + 1`.
    fn choice(&mut self, condition: ExprId, then: ExprId, otherwise: ExprId) -> Option<Value> {
        let plain = self.as_threshold(condition).unwrap_or(condition);
        let (condition, holds) = self.dag.literal(plain);
        let (then, otherwise) = if holds { (then, otherwise) } else { (otherwise, then) };
        let (op, &[a, b]) = self.dag.view(condition) else {
            return None;
        };
        require!(!self.recurrence.is_invariant(self.dag, condition));
        let (op, zero) = (op.clone(), self.number(0));
        let sign = if let Op::Less(sign) = op { sign } else { self.sign };
        // The range of `a - b` where the condition holds, and where it does not.
        let (gap, mut gaps);
        if op == Op::Equal {
            let difference = self.dag.subtract(a, b);
            gap = self.read(difference, Sign::Signed)?;
            let ends = [(gap.low, 1), (gap.high, -1)].map(|(end, inward)| {
                let (is_zero, moved) = (self.dag.equal(end, zero), self.dag.with(Op::Add, end, inward));
                self.dag.select(is_zero, moved, end)
            });
            gaps = [Value { low: zero, high: zero, ..gap }, Value { low: ends[0], high: ends[1], ..gap }];
        } else {
            require!(op == Op::Less(sign));
            let (a, b) = (self.read(a, sign)?, self.read(b, sign)?);
            gap = self.minus(a, b);
            if let Some(holds) = self.is_always_negative(gap) {
                return self.value(if holds { then } else { otherwise });
            }
            gaps = [Value { high: self.number(-1), ..gap }, Value { low: zero, ..gap }];
        }
        let mut sides = [self.value(then)?, self.value(otherwise)?];
        let difference = self.dag.subtract(sides[0].exact, sides[1].exact);
        if !(self.vanishes(difference) || op == Op::Equal && self.vanishes_at(difference, a, b)) {
            let excess = self.pin_one_side(&mut gaps, &mut sides)?;
            if self.dag.is(excess, 0) {
                return Some(sides[1]);
            }
        }
        for (side, gap) in sides.iter_mut().zip(gaps) {
            self.tighten(side, gap);
        }
        let [a, b] = sides;
        // The same choice adds the same multiple, whatever else is added to both sides.
        let (fresh, difference) = (self.some_multiple(), self.dag.subtract(a.exact, b.exact));
        let multiple = *self.choices.entry((condition, difference)).or_insert(fresh);
        Some(Value {
            exact: self.dag.add(b.exact, multiple),
            low: self.dag.minimum(Sign::Signed, a.low, b.low),
            high: self.dag.maximum(Sign::Signed, a.high, b.high),
        })
    }

    /// `None` if the bounds leave the sign open.
    fn is_always_negative(&self, value: Value) -> Option<bool> {
        let [low, high] = [value.low, value.high].map(|bound| self.dag.as_constant(bound).map(is_negative));
        low.filter(|_| low == high)
    }

    /// LLVM tests a range with one unsigned comparison that wraps on purpose. Within the bounds of
    /// the tested value, that may be a plain threshold.
    fn as_threshold(&mut self, condition: ExprId) -> Option<ExprId> {
        let base = self
            .dag
            .constraint(condition)
            .filter(|_| self.dag[condition].op == Op::Less(Sign::Unsigned))?
            .base;
        let value = self.value(base)?;
        let range =
            Range::new(self.dag.as_constant(value.low)?.clone(), self.dag.as_constant(value.high)?.clone());
        let bounds =
            range.is_within(&Range::full(self.dag.ty(base))).then(|| self.dag.within(base, &range))?;
        Some(Facts::assuming(self.dag, &bounds).restate(self.dag, condition))
    }

    /// The sides may also agree because one is taken only at a single value of the gap, where it
    /// equals the other. That other side is then put second. Gives the multiple of the modulus by which they differ there.
    fn pin_one_side(&mut self, gaps: &mut [Value; 2], sides: &mut [Value; 2]) -> Option<ExprId> {
        let (pinned, excess) = itertools::iproduct!([0, 1], [1, -1]).find_map(|(pinned, direction)| {
            let edge = if pinned == 0 { gaps[0].high } else { gaps[1].low };
            let off_edge = self.dag.subtract(gaps[pinned].exact, edge);
            let correction = self.dag.with(Op::Multiply, off_edge, direction);
            let difference = self.dag.subtract(sides[0].exact, sides[1].exact);
            let corrected = self.dag.add(difference, correction);
            let is_single = self.dag.at_most(Sign::Signed, gaps[pinned].high, gaps[pinned].low);
            require!(!self.dag.is_false(is_single) && self.is_fixed(sides[pinned].exact));
            self.vanishes(corrected).then_some((pinned, corrected))
        })?;
        self.require(gaps[pinned].high, gaps[pinned].low);
        gaps.rotate_left(pinned);
        sides.rotate_left(pinned);
        Some(excess)
    }

    /// Narrows the bounds of a side that differs from a constant multiple of the gap by an invariant.
    fn tighten(&mut self, side: &mut Value, gap: Value) {
        let [own, of_gap] = [side.exact, gap.exact].map(|exact| self.dag.polynomial(exact));
        let ratios = of_gap.terms.iter().filter_map(|(monomial, unit)| Some(own.terms.get(monomial)? / unit));
        for ratio in ratios.filter(|ratio| !ratio.is_zero()).unique() {
            let factor = Value::known(self.number(ratio.clone()));
            let ends = if is_negative(&ratio) { Value { low: gap.high, high: gap.low, ..gap } } else { gap };
            let gap = self.combine(Op::Multiply, factor, ends);
            let offset = self.dag.subtract(side.exact, gap.exact);
            if self.is_fixed(offset) && !self.is_fixed(side.exact) {
                let bounds = self.combine(Op::Add, gap, Value::known(offset));
                side.low = self.dag.maximum(Sign::Signed, side.low, bounds.low);
                side.high = self.dag.minimum(Sign::Signed, side.high, bounds.high);
            }
        }
    }

    fn is_unknown(&self, atom: ExprId) -> bool {
        self.multiples.contains(&atom) || self.quotients.values().any(|&quotient| quotient == atom)
    }

    fn is_fixed(&self, exact: ExprId) -> bool {
        self.recurrence.is_invariant(self.dag, exact)
            && !self.dag.reads_any(exact, &self.recurrence.data.keys().copied().collect())
            && !self.dag.polynomial(exact).terms.keys().flatten().any(|&atom| self.is_unknown(atom))
    }

    fn vanishes(&mut self, exact: ExprId) -> bool {
        self.residue(exact).is_some_and(|residue| residue.terms.is_empty())
    }

    /// As where `if (ways == 0) continue` leaves out sums that would change nothing.
    fn vanishes_at(&mut self, exact: ExprId, variable: ExprId, value: ExprId) -> bool {
        let variable = self.dag.as_variable(variable).filter(|_| self.dag.as_constant(value).is_some());
        variable.is_some_and(|variable| {
            let there = self.dag.substitute(exact, &[(variable, value)].into(), Form::Normal);
            self.vanishes(there)
        })
    }

    /// `exact` without what is a multiple of the modulus; `None` if some unknown remains.
    pub fn residue(&mut self, exact: ExprId) -> Option<Polynomial> {
        let mut residue = Polynomial::clone(&self.dag.polynomial(exact));
        residue.terms.retain(|monomial, _| !monomial.iter().any(|atom| self.multiples.contains(atom)));
        let modulus = self.dag.polynomial(self.modulus);
        if let Some(modulus) = self.dag.as_constant(self.modulus).filter(|modulus| !modulus.is_zero()) {
            residue.terms.values_mut().for_each(|coefficient| *coefficient %= modulus);
            residue.terms.retain(|_, coefficient| !coefficient.is_zero());
        } else if let Some((leading, unit)) =
            modulus.terms.iter().next_back().filter(|(_, coefficient)| coefficient.abs().is_one())
        {
            let times = residue.terms.get(leading).cloned().unwrap_or_default() * unit;
            residue = residue.plus(&-times, &modulus);
        }
        let unknowns = self.dag.reachable(residue.terms.keys().flatten().copied());
        (!unknowns.into_iter().any(|atom| self.is_unknown(atom))).then_some(residue)
    }
}
