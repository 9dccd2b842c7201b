//! Composes any number of steps, 0 too, of an update that branches on wheels.
//!
//! With the number of carries known, each variable is taken in the first of three ways that suits it.
//!
//! | The variable | Its steps |
//! | --- | --- |
//! | has nothing to do with the branch | all of them |
//! | ends the same in whichever order the two sides come | those without a carry, and then the others |
//! | follows a timer | the wait, whole periods as the steps of an outer loop, and the rest |
//!
//! Each of those is a loop again, which is in a family or has a wheel of its own.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::wheel::{Motion, Wheel};
use super::{Odometer, STEPS, endless, restricted, with_sources};
use crate::base::Sign;
use crate::ir::{Assignment, Dag, ExprId, Form, Op, VarId};
use crate::jump::ClosedForm;
use crate::jump::compose::Composer;
use crate::jump::count::{Count, count_all};
use crate::recurrence::{Decomposition, Problem, Recurrence, decompose};
use crate::target::cost;

/// What some steps do.
#[derive(Default)]
pub struct Passage {
    /// Without its guards.
    pub form: ClosedForm,
    pub guards: Vec<ExprId>,
    /// It is right for no more steps than these.
    pub limits: Vec<Count>,
    /// Whether it counts residues whose period is too long to compose.
    pub has_long_period: bool,
}

impl Passage {
    /// Takes what `other` does to `variables` in the same steps.
    pub fn join(&mut self, other: Passage, variables: &BTreeSet<VarId>) {
        self.form.assignment.extend(restricted(&other.form.assignment, variables));
        self.form.families.extend(other.form.families);
        self.form.equations.extend(other.form.equations);
        self.form.cycles += other.form.cycles;
        self.guards.extend(other.guards);
        self.limits.extend(other.limits);
        self.has_long_period |= other.has_long_period;
    }
}

impl Odometer<'_> {
    /// `update` must have every changing variable that it reads. `steps` is a variable of its own.
    pub(super) fn advance(&mut self, update: &Assignment, steps: ExprId) -> Option<Passage> {
        if update.is_empty() {
            return Some(Passage::default());
        }
        self.spend(update)?;

        if let Some(passage) = self.in_families(update, steps) {
            return Some(passage);
        }
        match Wheel::find(self.dag, update, self.widest) {
            Some(wheel) => self.turn(update, wheel, steps),
            None if self.is_in_period => {
                self.in_stretches(update, steps).or_else(|| self.count_residues(update, steps))
            }
            None => self.count_residues(update, steps),
        }
    }

    fn in_families(&mut self, update: &Assignment, steps: ExprId) -> Option<Passage> {
        let dag = &mut *self.dag;
        let path = &endless(
            &update.iter().map(|(&variable, &value)| (variable, as_sum(dag, variable, value))).collect(),
        );
        let mut problem = Problem { path, recurrence: Recurrence::of(dag, path), steps };
        let Decomposition { steps: parts, lag } = decompose(dag, &mut problem).ok()?;
        let read_afterwards = &path.changing();
        let composer = Composer {
            target: self.target,
            steps: problem.steps,
            read_afterwards,
            is_for_wide_moduli: false,
        };
        let mut form = composer.compose(dag, &parts)?;
        // A conditional subtraction may be a wheel too, which needs fewer guards.
        require!(form.guards.is_empty() || Wheel::find(dag, update, self.widest).is_none());
        let mut early = vec![Assignment::new()];
        for taken in 0..lag {
            dag.compose(&mut form.assignment, update, Form::Normal);
            early.push(early[taken].clone());
            dag.compose(&mut early[taken + 1], update, Form::Normal);
        }
        for (taken, state) in early[..lag].iter().enumerate() {
            let is_early = dag.with(Op::Equal, steps, taken);
            form.assignment = either(dag, is_early, state, &form.assignment);
        }
        let (mut guards, mut limits) = (std::mem::take(&mut form.guards), Vec::new());
        for (condition, count) in count_all(dag, &mut problem.recurrence, Vec::new()).ok()? {
            require!(dag.ty(count.steps) <= STEPS);
            guards.push(condition);
            limits.push(Count { steps: dag.resize(Sign::Unsigned, count.steps, STEPS), ..count });
        }
        // A lifted quantity follows its equation only under conditions that are not guards of each step.
        form.equations.retain(|_| limits.is_empty());
        Some(Passage { form, guards, limits, has_long_period: false })
    }

    fn turn(&mut self, update: &Assignment, wheel: Wheel, steps: ExprId) -> Option<Passage> {
        self.counting.wheels.push(wheel.condition);
        let [steady, unordered, ordered] = sort(self.dag, update, &wheel);
        require!(ordered.is_empty() || matches!(wheel.motion, Motion::Timer { .. }));
        let mut passage = self.advance(&restricted(update, &steady), steps)?;
        let carries = wheel.carries(self.dag, steps);
        let sides_for = |dag: &Dag, variables: &BTreeSet<VarId>| {
            let needed = with_sources(dag, &wheel.sides.each_ref(), variables.clone());
            wheel.sides.each_ref().map(|side| restricted(side, &needed))
        };

        let ([without, with], others) = (sides_for(self.dag, &unordered), self.dag.subtract(steps, carries));
        let mut both = Passage::default();
        self.append(&mut both, &without, others)?;
        self.append(&mut both, &with, carries)?;
        passage.join(both, &unordered);

        match wheel.motion {
            Motion::Timer { wait, period } => {
                let sides = sides_for(self.dag, &ordered);
                let was_in_period = std::mem::replace(&mut self.is_in_period, true);
                let periods = self.by_periods(&sides, [wait, period, carries, steps]);
                self.is_in_period = was_in_period;
                passage.join(periods?, &ordered);
                passage.form.cycles += cost::of_carries(self.dag, period);
            }
            Motion::Rotation { size, .. } => {
                let is_sure = |guard: &ExprId| self.dag.is_true(*guard) || wheel.invariants.contains(guard);
                self.counting.is_doubtful |= !wheel.guards.iter().all(is_sure);
                passage.form.cycles += cost::of_carries(self.dag, size);
            }
        }
        passage.form.equations.extend(wheel.equations);
        passage.guards.extend(wheel.guards);
        passage.limits.extend(wheel.limits);
        Some(passage)
    }

    /// The steps of a timer in their order.
    fn by_periods(
        &mut self,
        [without, with]: &[Assignment; 2],
        [wait, period, carries, steps]: [ExprId; 4],
    ) -> Option<Passage> {
        // A period starts after a carry, so what that sets afresh is known.
        let changing = without.keys().chain(with.keys()).copied().collect();
        let mut fresh = with.clone();
        fresh.retain(|_, value| !self.dag.reads_any(*value, &changing));
        let mut whole = Passage::default();
        whole.form.assignment.clone_from(&fresh);
        let between = self.dag.with(Op::Subtract, period, 1);
        self.append(&mut whole, without, between)?;
        let dag = &mut *self.dag;
        // They must hold in every period.
        require!(whole.guards.iter().all(|&guard| !dag.reads_any(guard, &changing)));
        let mut round = std::mem::take(&mut whole.form.assignment);
        dag.compose(&mut round, with, Form::Normal);
        round.retain(|variable, _| !fresh.contains_key(variable));
        let round = endless(&round);
        let recurrence = Recurrence::of(dag, &round);
        let round = round.map(dag, |dag, value| recurrence.spread_inner_jumps(dag, value))?;

        let (never, none) = (dag.with(Op::Equal, carries, 0), dag.like(steps, 0));
        let (first, rounds) = (dag.select(never, steps, wait), dag.with(Op::Subtract, carries, 1));
        let (covered, lead) = (dag.multiply(rounds, period), dag.with(Op::Add, wait, 1));
        let covered = dag.add(covered, lead);
        let rest = dag.subtract(steps, covered);
        let [rounds, rest] = [rounds, rest].map(|count| dag.select(never, none, count));

        let mut passage = whole;
        self.append(&mut passage, without, first)?;
        let before = passage.form.assignment.clone();
        self.dag.compose(&mut passage.form.assignment, with, Form::Normal);
        self.append(&mut passage, &round.update, rounds)?;
        self.append(&mut passage, without, rest)?;
        passage.form.assignment = either(self.dag, never, &before, &passage.form.assignment);
        Some(passage)
    }

    /// Goes on from `passage` by `steps` of `update`. That count is in the values before them all.
    pub(super) fn append(&mut self, passage: &mut Passage, update: &Assignment, steps: ExprId) -> Option<()> {
        let placeholder = self.dag.declare("steps", STEPS);
        let read = self.dag.read(placeholder);
        let Passage { mut form, mut guards, limits, .. } = self.advance(update, read)?;
        let dag = &mut *self.dag;
        for limit in limits {
            let is_within = dag.at_most(Sign::Unsigned, read, limit.steps);
            guards.push(dag.or(limit.is_endless, is_within));
        }
        let mut state = passage.form.assignment.clone();
        state.insert(placeholder, steps);
        for expr in form.assignment.values_mut().chain(&mut guards) {
            *expr = dag.substitute(*expr, &state, Form::Normal);
        }
        // They are not those of the loop's own step.
        form.equations.clear();
        passage.join(Passage { form, guards, ..Passage::default() }, &update.keys().copied().collect());
        Some(())
    }
}

/// The variables that have nothing to do with the wheel's branch, those for which the order of its
/// sides does not matter, and the others.
fn sort(dag: &mut Dag, update: &Assignment, wheel: &Wheel) -> [BTreeSet<VarId>; 3] {
    let [without, with] = &wheel.sides;
    let (mut one_way, mut other_way) = (without.clone(), with.clone());
    dag.compose(&mut one_way, with, Form::Normal);
    dag.compose(&mut other_way, without, Form::Normal);
    let mut sorted: [BTreeSet<VarId>; 3] = Default::default();
    for &variable in update.keys() {
        let sources = with_sources(dag, &[without, with], [variable].into());
        let agree = |a: &Assignment, b: &Assignment| sources.iter().all(|each| a.get(each) == b.get(each));
        let ways = [agree(update, without) && agree(update, with), agree(&one_way, &other_way)];
        sorted[ways.iter().take_while(|&&suits| !suits).count()].insert(variable);
    }
    sorted
}

/// Writes `c ? x + a : x + b` as `x + (c ? a : b)`, which is in a family if `c` does not change.
fn as_sum(dag: &mut Dag, variable: VarId, value: ExprId) -> ExprId {
    let (own, read) = (BTreeSet::from([variable]), dag.read(variable));
    let (mut pending, mut seen) = (vec![value], BTreeSet::from([read]));
    while let Some(expr) = pending.pop() {
        let polynomial = dag.polynomial(expr);
        let terms =
            polynomial.terms.iter().filter(|(atoms, _)| atoms.iter().any(|&atom| dag.reads_any(atom, &own)));
        let atom = match terms.exactly_one() {
            Ok((atoms, factor)) if atoms.len() == 1 && factor.is_one() => atoms[0],
            _ => return value,
        };
        match dag.view(atom) {
            _ if !seen.insert(atom) => {}
            (Op::Select, &[condition, a, b]) if !dag.reads_any(condition, &own) => pending.extend([a, b]),
            _ => return value,
        }
    }
    let from_zero = Assignment::from([(variable, dag.like(read, 0))]);
    let added = dag.substitute(value, &from_zero, Form::Normal);
    dag.add(read, added)
}

/// `then` where `condition` holds, and `otherwise` elsewhere.
fn either(dag: &mut Dag, condition: ExprId, then: &Assignment, otherwise: &Assignment) -> Assignment {
    let values = then.keys().chain(otherwise.keys()).map(|&variable| {
        let [a, b] = [then, otherwise].map(|side| dag.value_in(side, variable));
        (variable, dag.select(condition, a, b))
    });
    values.collect()
}
