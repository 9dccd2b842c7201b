//! The trip count of a condition on variables that a wheel moves.
//!
//! If they move only on carries, the condition is counted in carries, and the wheel says how many
//! steps those take. With rows of 8 columns, `row < n` holds for `n - row` carries, so from the first
//! column it holds until the last step of `8 * (n - row)`.
//!
//! If they move on both sides of the branch, the count is that of the quicker side. That is too low,
//! but each further jump covers the same share of what is left.

use itertools::Itertools;

use super::wheel::Wheel;
use super::{Odometer, STEPS, change, endless, restricted, with_sources};
use crate::base::{Sign, Type};
use crate::ir::{Assignment, ExprId, Form, Op};
use crate::jump::count::{Count, count_all};
use crate::recurrence::{Path, Recurrence};

impl Odometer<'_> {
    /// For how many steps of `update` the `literal` holds, and what must hold now for that to be right.
    pub(super) fn count(&mut self, update: &Assignment, literal: ExprId) -> Option<(Vec<ExprId>, Count)> {
        let sources = with_sources(self.dag, &[update], self.dag.variables_in([literal]));
        let update = &restricted(update, &sources);
        self.spend(update)?;
        if let Some(counted) = self.count_plainly(update, literal) {
            return Some(counted);
        }
        let wheel = Wheel::find(self.dag, update, self.widest)?;
        let (atom, is_carry) = self.dag.literal(wheel.condition);
        let mut exit = Path { literals: vec![literal], ..Path::default() };
        for &invariant in &wheel.invariants {
            let (atom, holds) = self.dag.literal(invariant);
            exit = exit.assuming(self.dag, atom, holds)?;
            exit.literals.pop();
        }
        let [without, with] = [false, true].map(|carries| {
            let mut side = exit.assuming(self.dag, atom, carries == is_carry)?;
            side.literals.pop();
            Some(self.dag.all(side.literals))
        });
        let literals = [without?, with?];
        let read = with_sources(self.dag, &wheel.sides.each_ref(), self.dag.variables_in(literals));
        let stands = |carries: bool| restricted(wheel.side(carries), &read).is_empty();
        let inverted = [true, false].into_iter().find(|&carries| stands(!carries));
        match inverted.and_then(|carries| self.count_in_carries(&wheel, carries, literals)) {
            Some(count) => Some((wheel.guards, count)),
            None => {
                let (tests, count) = self.count_at_worst(update, &wheel, literals)?;
                Some(([wheel.invariants, tests].concat(), count))
            }
        }
    }

    fn count_plainly(&mut self, update: &Assignment, literal: ExprId) -> Option<(Vec<ExprId>, Count)> {
        let dag = &mut *self.dag;
        let mut recurrence = Recurrence::of(dag, &endless(update));
        let (mut tests, mut least) = (Vec::new(), Count::endless(dag, STEPS));
        for (test, count) in count_all(dag, &mut recurrence, vec![literal]).ok()? {
            require!(dag.ty(count.steps) <= STEPS);
            let steps = dag.resize(Sign::Unsigned, count.steps, STEPS);
            least = least.min(dag, Count { steps, ..count });
            tests.push(test);
        }
        Some((tests, least))
    }

    /// The count of `literal`, which is 0 if it does not hold now. An endless one is the largest number.
    pub(super) fn count_or_zero(&mut self, update: &Assignment, literal: ExprId) -> Option<ExprId> {
        let (tests, count) = self.count(update, literal)?;
        let dag = &mut *self.dag;
        let [none, most] = [0, -1].map(|steps| dag.constant(STEPS, steps));
        let (holds, steps) = (dag.all(tests), dag.select(count.is_endless, most, count.steps));
        Some(dag.select(holds, steps, none))
    }

    /// `literals` are the condition without a carry and with one. Only the side `carries` changes them.
    fn count_in_carries(&mut self, wheel: &Wheel, carries: bool, literals: [ExprId; 2]) -> Option<Count> {
        let (side, [between, at]) =
            (wheel.side(carries), [!carries, carries].map(|side| literals[usize::from(side)]));
        // Each carry must pass its own test, and leave a state that passes that of the other steps.
        let afterwards = self.dag.substitute(between, side, Form::Normal);
        let mut times = None;
        for literal in
            [at, afterwards].into_iter().filter(|&literal| !self.dag.is_true(literal)).dedup().collect_vec()
        {
            let own = self.count_or_zero(side, literal)?;
            times = Some(times.map_or(own, |other| self.dag.minimum(Sign::Unsigned, own, other)));
        }
        let dag = &mut *self.dag;
        let mut count = wheel.steps_within(dag, carries, times?)?;
        let none = dag.constant(STEPS, 0);
        count.steps = dag.select(between, count.steps, none);
        count.is_endless = dag.and(between, count.is_endless);
        Some(wheel.limits.iter().fold(count, |count, &limit| count.min(dag, limit)))
    }

    /// Any mix of the two sides stays between where each alone would go, if both add invariants.
    fn count_at_worst(
        &mut self,
        update: &Assignment,
        wheel: &Wheel,
        literals: [ExprId; 2],
    ) -> Option<(Vec<ExprId>, Count)> {
        let changing = update.keys().copied().collect();
        let (mut tests, mut least) = (Vec::new(), Count::endless(self.dag, STEPS));
        for literal in
            literals.into_iter().filter(|&literal| !self.dag.is_true(literal)).dedup().collect_vec()
        {
            let (atom, holds) = self.dag.literal(literal);
            let (op, &[a, b]) = self.dag.view(atom) else {
                return None;
            };
            let is_unequal = *op == Op::Equal && !holds;
            require!(
                (is_unequal || matches!(op, Op::Less(_)))
                    && (Type::Bits(2)..=STEPS).contains(&self.dag.ty(a))
            );
            for side in &wheel.sides {
                let strides = [a, b].map(|value| change(self.dag, side, value));
                require!(strides.iter().all(|&stride| !self.dag.reads_any(stride, &changing)));
                let (needed, count) = if is_unequal {
                    (vec![literal], self.steps_apart([a, b], strides))
                } else {
                    self.count_plainly(side, literal)?
                };
                tests.extend(needed);
                least = least.min(self.dag, count);
            }
        }
        Some((tests, least))
    }

    /// For how many steps two values that differ cannot meet, whichever way they move.
    fn steps_apart(&mut self, values: [ExprId; 2], strides: [ExprId; 2]) -> Count {
        let dag = &mut *self.dag;
        let [distance, speed] = [values, strides].map(|[a, b]| {
            let difference = dag.subtract(a, b);
            let is_negative = dag.is_negative(difference);
            dag.negate_if(is_negative, difference)
        });
        let steps = dag.make(Op::Divide(Sign::Unsigned), &[distance, speed]);
        let steps = dag.resize(Sign::Unsigned, steps, STEPS);
        Count { steps, is_endless: dag.with(Op::Equal, speed, 0), hint: None }
    }
}
