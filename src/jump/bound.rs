//! What can be told cheaply of a whole loop's length, whichever paths it takes.

use super::count::{Count, count};
use super::{Jump, SourceLoop};
use crate::analysis::solver::Solver;
use crate::analysis::{Range, Ranges};
use crate::base::limits::MAX_STRIDE_CHOICES;
use crate::base::{Int, Sign, Type};
use crate::ir::{Dag, ExprId, Form, Op, Replacements, VarId};
use crate::recurrence::{Path, Recurrence};
use crate::target::cost::SHORT_RUN;

/// Where `literal` holds, the loop leaves within `count` steps; where it does not, at once. Only an
/// exact bound may decide more than whether a jump is tried.
#[derive(Clone, Copy)]
pub struct TripBound {
    pub literal: ExprId,
    pub count: Count,
    /// Whether the literal holds for just that many steps.
    pub is_exact: bool,
}

impl TripBound {
    /// One for each exit that has one, the cheapest first.
    pub fn all(dag: &mut Dag, whole: &Path) -> Vec<TripBound> {
        let bounds = whole.literals.iter().filter_map(|&literal| {
            Self::counted(dag, whole, literal).or_else(|| Self::by_least_stride(dag, whole, literal))
        });
        let mut bounds: Vec<_> = bounds.collect();
        bounds.sort_by_key(|bound| bound.count.hint.is_some());
        bounds
    }

    fn counted(dag: &mut Dag, whole: &Path, literal: ExprId) -> Option<TripBound> {
        let mut recurrence = Recurrence::of(dag, whole);
        let count = count(dag, &mut recurrence, literal)?;
        // A widened counter of 32 bits that is about to wrap is too rare to count for.
        let is_narrow = |variable: &VarId| dag[*variable].ty < Type::Bits(32);
        require!(
            !count.is_always_endless(dag)
                && !dag.variables_in(recurrence.conditions.clone()).iter().any(is_narrow)
        );
        Some(TripBound { literal, count, is_exact: recurrence.conditions.is_empty() })
    }

    /// A calendar takes 365 or 366 days off its count, so it ends within a 365th of that.
    fn by_least_stride(dag: &mut Dag, whole: &Path, literal: ExprId) -> Option<TripBound> {
        require!(matches!(dag[dag.literal(literal).0].op, Op::Less(_)));
        let (margin, change) = margin(dag, whole, literal)?;
        let stride = -range_of(dag, change, MAX_STRIDE_CHOICES).high.finite()?;
        require!(stride > Int::ZERO);
        let steps = dag.with(Op::Divide(Sign::Unsigned), margin, stride);
        Some(TripBound { literal, count: Count::of(dag, steps), is_exact: false })
    }

    /// Whether `jump` takes every run of the loop from its start to this bound.
    pub fn is_covered_by(&self, dag: &mut Dag, jump: &Jump, source_loop: &SourceLoop) -> bool {
        if !self.is_exact || !jump.path.entry_conditions.is_empty() || jump.count.steps != self.count.steps {
            return false;
        }
        let mut on_entry = |expr: ExprId| dag.substitute(expr, &source_loop.entry, Form::Normal);
        let given: Vec<_> =
            source_loop.bounds.iter().copied().chain([self.literal]).map(&mut on_entry).collect();
        let needed: Vec<_> =
            jump.tests.iter().chain(&jump.closed_form.guards).copied().map(on_entry).collect();
        needed.into_iter().all(|test| Solver::decide_literal_cheaply(dag, &given, test) == Some(true))
    }

    /// What holds if the loop may take `steps` more. It does not divide by a variable, nor search.
    pub fn allows(&self, dag: &mut Dag, steps: usize) -> Vec<ExprId> {
        let is_long = self.count.hint.unwrap_or_else(|| {
            let reaches = nearly_reaches(dag, self.count.steps, steps);
            dag.or(self.count.is_endless, reaches)
        });
        vec![self.literal, is_long]
    }

    /// Whether `steps`, which is known only at run time, is at most one part in `share` of what is
    /// left. `None` if that is too dear to find out.
    pub fn dwarfs(&self, dag: &mut Dag, steps: ExprId, share: usize) -> Option<ExprId> {
        let ty = dag.ty(self.count.steps).max(dag.ty(steps));
        require!(self.count.hint.is_none() && ty != Type::Unbounded);
        let [left, steps] = [self.count.steps, steps].map(|value| dag.resize(Sign::Unsigned, value, ty));
        let part = dag.with(Op::Divide(Sign::Unsigned), left, share);
        let fits = dag.at_most(Sign::Unsigned, steps, part);
        let fits = dag.or(self.count.is_endless, fits);
        Some(dag.and(self.literal, fits))
    }
}

/// Whether the exits are `steps` away if the loop goes on as it does now. That is a guess, which may
/// hasten a try at a jump but never replace one.
pub fn looks_long(dag: &mut Dag, whole: &Path, steps: usize) -> ExprId {
    let guesses = whole.literals.iter().filter_map(|&literal| {
        let (margin, change) = margin(dag, whole, literal)?;
        let [margin, change] = [margin, change].map(|value| {
            let is_negative = dag.is_negative(value);
            dag.negate_if(is_negative, value)
        });
        Some(is_many_times(dag, margin, change, steps))
    });
    let guesses: Vec<ExprId> = guesses.collect();
    if guesses.is_empty() { dag.boolean(false) } else { dag.all(guesses) }
}

/// How far a comparison is from failing, and what the next step adds to that.
fn margin(dag: &mut Dag, whole: &Path, literal: ExprId) -> Option<(ExprId, ExprId)> {
    let (atom, holds) = dag.literal(literal);
    let margin = match (dag.view(atom), holds) {
        ((Op::Less(_), &[low, high]), true) | ((Op::Less(_) | Op::Equal, &[high, low]), false) => {
            dag.subtract(high, low)
        }
        _ => return None,
    };
    require!(dag.ty(margin) >= Type::Bits(16) && dag.reads_any(margin, &whole.changing()));
    let later = dag.substitute(margin, &whole.update, Form::Normal);
    Some((margin, dag.subtract(later, margin)))
}

/// The range of a sum, with each side of its choices taken apart, so that `(c ? x + 1 : x) - x` has one.
pub fn range_of(dag: &mut Dag, sum: ExprId, choices: usize) -> Range {
    let polynomial = dag.polynomial(sum);
    let choice = polynomial.terms.keys().flatten().copied().find(|&atom| dag[atom].op == Op::Select);
    let Some(choice) = choice.filter(|_| choices > 0) else {
        return Ranges::default().of(dag, sum);
    };
    let [then, otherwise] = [1, 2].map(|side| {
        let taken = dag.replace(sum, &mut Replacements::from_iter([(choice, dag[choice].operands[side])]));
        range_of(dag, taken, choices - 1)
    });
    then.hull(&otherwise)
}

/// Holds where `count` is at least `steps`, and perhaps from half of that on.
pub fn nearly_reaches(dag: &mut Dag, count: ExprId, steps: usize) -> ExprId {
    let (base, _) = dag.split_offset(count);
    match (dag.view(count), dag.view(base)) {
        ((Op::Select, &[condition, a, b]), _) => {
            let is_least = dag.less(Sign::Unsigned, a, b) == condition;
            let [a, b] = [a, b].map(|side| nearly_reaches(dag, side, steps));
            if is_least { dag.and(a, b) } else { dag.select(condition, a, b) }
        }
        ((Op::Resize(Sign::Unsigned), &[narrow]), _) if dag.ty(narrow) < dag.ty(count) => {
            nearly_reaches(dag, narrow, steps)
        }
        (_, (Op::Divide(_), &[distance, stride]))
            if dag.as_constant(stride).is_none() && dag.ty(base) >= Type::Bits(32) =>
        {
            is_many_times(dag, distance, stride, steps.saturating_sub(1).max(1))
        }
        _ => Count::of(dag, count).reaches(dag, steps),
    }
}

/// Whether `distance` is at least `stride` times the power of two at or below `times`.
fn is_many_times(dag: &mut Dag, distance: ExprId, stride: ExprId, times: usize) -> ExprId {
    let part = dag.with(Op::ShiftRight(Sign::Unsigned), distance, times.ilog2());
    let (is_enough, is_some) = (dag.at_most(Sign::Unsigned, stride, part), dag.with(Op::NotEqual, part, 0));
    dag.and(is_enough, is_some)
}

/// Whether ranges show that `jump` never covers as many steps as a try at it costs.
pub fn is_always_short(dag: &mut Dag, jump: &Jump) -> bool {
    let reaches = nearly_reaches(dag, jump.count.steps, SHORT_RUN.div_ceil(jump.path.period));
    let mut ranges = Ranges::assuming(dag, &[&jump.path.facts[..], &jump.tests].concat());
    !jump.is_instant() && ranges.decide(dag, reaches) == Some(false)
}
