//! Sums that branch on several remainders of one counter, however long their common period is.
//!
//! Write `[c]` for 1 where `c` holds, and otherwise 0. What a step adds is a polynomial in those, and
//! by the Chinese remainder theorem, a product of tests of residues is one such test, or never holds:
//!
//! ```text
//! if i % 9 == 0 { s := s + a } else if i % 8 == 0 { s := s + b }
//! adds   a * [i % 9 == 0] + b * [i % 8 == 0] - b * [i % 72 == 0]
//! ```
//!
//! The steps in each *class* of residues come at even distances, so one division counts them, and
//! Newton's formula sums a polynomial over them. This is the principle of inclusion and exclusion: see
//! Graham, Knuth and Patashnik, *Concrete Mathematics*, section 4.9.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::passage::Passage;
use super::wheel::{hits, stays_within};
use super::{Odometer, STEPS, endless, restricted};
use crate::base::limits::{LONGEST_SHORT_PERIOD, MAX_CLASSES, MAX_PERIOD, MAX_RESIDUE_TESTS};
use crate::base::{Int, Sign, exact_log2};
use crate::ir::{Assignment, Dag, ExprId, Op, Replacements, VarId};
use crate::recurrence::{Family, Recurrence};
use crate::target::cost::CLASS_OF_RESIDUES;

/// The values of the counter that leave `residue`. The product of two moduli fits a word.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Class {
    modulus: i64,
    residue: i64,
}

/// What is added in the steps of each class.
type Terms = BTreeMap<Class, ExprId>;

/// A test of a remainder of `dividend`.
struct Test {
    atom: ExprId,
    dividend: ExprId,
    sign: Sign,
    modulus: i64,
    /// It is `holds` for these remainders, and for no others.
    residues: Vec<i64>,
    holds: bool,
}

impl Odometer<'_> {
    pub(super) fn count_residues(&mut self, update: &Assignment, steps: ExprId) -> Option<Passage> {
        let (dag, path) = (&mut *self.dag, endless(update));
        let atoms = path.choices(dag, path.expressions());
        require!(atoms.len() <= MAX_RESIDUE_TESTS);
        let mut tests = atoms.into_iter().filter_map(|atom| Test::of(dag, atom)).collect_vec();
        tests.retain(|test| dag.reads_any(test.dividend, &path.changing()));
        let counter = tests.first()?.dividend;
        let mut offsets = Vec::new();
        for test in &mut tests {
            let offset = dag.subtract(test.dividend, counter);
            let offset = i64::from(i32::try_from(dag.as_constant(offset)?).ok()?);
            test.residues
                .iter_mut()
                .for_each(|residue| *residue = (*residue - offset).rem_euclid(test.modulus));
            offsets.push(offset);
        }
        let is_tested = |value: ExprId| {
            dag.reachable([value]).iter().any(|&expr| tests.iter().any(|test| test.atom == expr))
        };
        let (sums, others): (BTreeSet<VarId>, BTreeSet<VarId>) =
            update.keys().partition(|&variable| is_tested(update[variable]));
        let rest = restricted(update, &others);
        require!(dag.variables_in(rest.values().copied().chain([counter])).is_disjoint(&sums));
        let mut recurrence = Recurrence::of(dag, &endless(&rest));
        let stride = recurrence.stride(dag, counter).filter(|_| recurrence.conditions.is_empty())?;
        let length = i64::from(i32::try_from(dag.as_constant(stride)?).ok()?);

        let (mut totals, mut classes) = (Assignment::new(), BTreeSet::new());
        for &variable in &sums {
            let mut total = dag.read(variable);
            let added = dag.subtract(update[&variable], total);
            for (class, term) in expand(dag, added, &tests)? {
                classes.insert((class, term));
                require!(!dag.reads_any(term, &sums) && classes.len() <= MAX_CLASSES);
                let differences = recurrence.differences(dag, term)?;
                let sum = class.sum(dag, &differences, counter, length, steps);
                total = dag.add(total, sum);
            }
            totals.insert(variable, total);
        }

        // No dividend may wrap, or be negative.
        let sign =
            if tests.iter().any(|test| test.sign == Sign::Signed) { Sign::Signed } else { Sign::Unsigned };
        let (lowest, highest) = offsets.into_iter().minmax().into_option()?;
        let (low, high) = (Int::from(-lowest), dag.ty(counter).limits(sign)?.1 - Int::from(highest));
        require!(low <= high);
        let above = dag.with(Op::Subtract, counter, low.clone());
        let mut guards = vec![dag.with(Op::LessOrEqual(Sign::Unsigned), above, &high - &low)];
        let mut limits = vec![stays_within(dag, counter, stride, [low, high])];
        for (condition, mut limit) in crate::jump::count_all(dag, &mut recurrence, Vec::new()).ok()? {
            require!(dag.ty(limit.steps) <= STEPS);
            limit.steps = dag.resize(Sign::Unsigned, limit.steps, STEPS);
            guards.push(condition);
            limits.push(limit);
        }
        let period = tests
            .iter()
            .fold(1, |period: i64, test| (period / gcd(period, test.modulus)).saturating_mul(test.modulus));
        let mut passage =
            Passage { guards, limits, has_long_period: period > LONGEST_SHORT_PERIOD, ..Passage::default() };
        (passage.form.assignment, passage.form.families) = (totals, vec![Family::Polynomial]);
        passage.form.cycles = CLASS_OF_RESIDUES * classes.len();
        passage.join(self.advance(&rest, steps)?, &others);

        self.counting.is_doubtful |= sign == Sign::Signed;
        Some(passage)
    }
}

impl Test {
    fn of(dag: &mut Dag, atom: ExprId) -> Option<Test> {
        let (remainder, dividend, sign, modulus) = dag.reachable([atom]).into_iter().find_map(|expr| {
            let &[dividend, constant] = &dag[expr].operands[..] else {
                return None;
            };
            let constant = dag.as_constant(constant)?;
            let (sign, modulus) = match dag[expr].op {
                Op::Remainder(sign) => (sign, constant.clone()),
                Op::And => (Sign::Unsigned, exact_log2(&(constant + Int::ONE)).map(|_| constant + Int::ONE)?),
                _ => return None,
            };
            Some((expr, dividend, sign, i64::from(i32::try_from(modulus).ok()?)))
        })?;
        require!(modulus > 1 && dag.ty(dividend) <= STEPS);
        let test = |residues, holds| Test { atom, dividend, sign, modulus, residues, holds };
        if let (Op::Equal, &[value, wanted]) = dag.view(atom)
            && value == remainder
        {
            let wanted = i64::try_from(dag.as_constant(wanted)?).ok()?;
            return Some(test((0..modulus).contains(&wanted).then_some(wanted).into_iter().collect(), true));
        }
        require!(modulus <= i64::try_from(MAX_PERIOD).ok()?);
        let mut sides = [Vec::new(), Vec::new()];
        for residue in 0..modulus {
            let mut known = Replacements::from_iter([(remainder, dag.like(remainder, residue))]);
            let outcome = dag.replace(atom, &mut known);
            sides[usize::from(dag.as_boolean(outcome)?)].push(residue);
        }
        let [fails, holds] = sides;
        Some(if holds.len() <= fails.len() { test(holds, true) } else { test(fails, false) })
    }
}

/// `added` as a sum over classes, by Shannon's expansion on each of `tests`.
fn expand(dag: &mut Dag, added: ExprId, tests: &[Test]) -> Option<Terms> {
    let nodes = dag.reachable([added]);
    let Some(index) = tests.iter().position(|test| nodes.contains(&test.atom)) else {
        let always = Class { modulus: 1, residue: 0 };
        return Some(Some((always, added)).filter(|_| !dag.is(added, 0)).into_iter().collect());
    };
    let test = &tests[index];
    let [inside, outside] = [test.holds, !test.holds].map(|holds| {
        let mut known = Replacements::from_iter([(test.atom, dag.boolean(holds))]);
        let side = dag.replace(added, &mut known);
        expand(dag, side, &tests[index + 1..])
    });
    let (inside, outside) = (inside?, outside?);
    let mut terms = outside.clone();
    for &residue in &test.residues {
        for (side, op) in [(&inside, Op::Add), (&outside, Op::Subtract)] {
            for (class, &term) in side {
                for both in class.meet(Class { modulus: test.modulus, residue })? {
                    let known = terms.get(&both).copied().unwrap_or_else(|| dag.like(term, 0));
                    terms.insert(both, dag.make(op.clone(), &[known, term]));
                }
            }
        }
        terms.retain(|_, term| !dag.is(*term, 0));
        require!(terms.len() <= MAX_CLASSES);
    }
    Some(terms)
}

impl Class {
    /// The class of the values that are in both, if there are any. `None` if its modulus is too large.
    fn meet(self, other: Class) -> Option<Vec<Class>> {
        let (common, distance) = (gcd(self.modulus, other.modulus), other.residue - self.residue);
        let rest = other.modulus / common;
        let modulus = i64::from(i32::try_from(self.modulus * rest).ok()?);
        let turns = (distance / common * inverse(self.modulus / common, rest)).rem_euclid(rest);
        let both = Class { modulus, residue: self.residue + turns * self.modulus };
        Some((distance % common == 0).then_some(both).into_iter().collect())
    }

    /// The sum of a value with these `differences`, over those of `steps` in which `counter` is in the class.
    fn sum(
        self,
        dag: &mut Dag,
        differences: &[ExprId],
        counter: ExprId,
        stride: i64,
        steps: ExprId,
    ) -> ExprId {
        let common = gcd(stride.abs(), self.modulus);
        let period = self.modulus / common;
        // The first such step solves `first * stride = residue - counter`, in the class's arithmetic.
        let counter = dag.resize(Sign::Unsigned, counter, STEPS);
        let now = dag.with(Op::Remainder(Sign::Unsigned), counter, self.modulus);
        let (wanted, ahead) = (dag.like(now, self.residue), dag.like(now, self.residue + self.modulus));
        let is_past = dag.less(Sign::Unsigned, wanted, now);
        let wanted = dag.select(is_past, ahead, wanted);
        let distance = dag.subtract(wanted, now);
        let mut first = dag.with(Op::Divide(Sign::Unsigned), distance, common);
        if stride != common {
            let scaled = dag.with(Op::Multiply, first, inverse(stride / common, period));
            first = dag.with(Op::Remainder(Sign::Unsigned), scaled, period);
        }
        let (missed, spacing) =
            (dag.with(Op::Remainder(Sign::Unsigned), distance, common), dag.like(now, period));
        let (is_met, none) = (dag.with(Op::Equal, missed, 0), dag.like(now, 0));
        let count = if period == 1 { steps } else { hits(dag, first, spacing, steps) };
        let count = dag.select(is_met, count, none);

        let values = (0..).take(differences.len()).map(|index: i64| {
            let step = dag.with(Op::Add, first, index * period);
            dag.extrapolate(differences, step)
        });
        let (mut row, mut of_sum) = (values.collect_vec(), vec![dag.like(differences[0], 0)]);
        while let Some(&value) = row.first() {
            of_sum.push(value);
            row = row.iter().tuple_windows().map(|(&a, &b)| dag.subtract(b, a)).collect();
        }
        dag.extrapolate(&of_sum, count)
    }
}

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The inverse of `value`, which has no factor in common with `modulus`.
fn inverse(value: i64, modulus: i64) -> i64 {
    let (mut older, mut newer) = ((modulus, 0), (value.rem_euclid(modulus), 1));
    while newer.0 != 0 {
        let quotient = older.0 / newer.0;
        (older, newer) = (newer, (older.0 - quotient * newer.0, older.1 - quotient * newer.1));
    }
    i64::rem_euclid(older.1, modulus)
}
