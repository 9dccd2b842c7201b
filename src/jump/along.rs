//! A jump along one path: a closed form, taken as far as the path's conditions are sure to hold.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::compose::{ClosedForm, Composer};
use super::count::{Count, count};
use super::odometer::Counting;
use crate::analysis::solver::{Facts, Solver};
use crate::base::limits::MAX_CONDITIONS;
use crate::base::{Sign, Type};
use crate::ir::{Assignment, Dag, ExprId, Form, Op, VarId};
use crate::recurrence::{Decomposition, Family, Obstacle, Path, Problem, Recurrence, decompose};
use crate::target::{Target, cost};

#[derive(Clone, Debug)]
pub struct Jump {
    pub path: Path,
    /// Where these hold, the next `count` steps take the path.
    pub tests: Vec<ExprId>,
    /// Those of the tests that keep counters from wrapping and the like, in the variables of the path.
    pub side_conditions: Vec<ExprId>,
    pub count: Count,
    /// For `count` steps.
    pub closed_form: ClosedForm,
    /// If the path has branches, how it counts the times that they are taken.
    pub counting: Option<Counting>,
}

/// One jump, or two if short and long moduli each need their own.
pub fn find(
    dag: &mut Dag,
    solver: &mut Solver,
    target: &Target,
    path: &Path,
    read_afterwards: &BTreeSet<VarId>,
    modular_work: usize,
) -> Result<Vec<Jump>, Obstacle> {
    let mut attempt = |is_wide| attempt(dag, solver, target, path, read_afterwards, modular_work, is_wide);
    let first = attempt(false)?;
    let twin = first.closed_form.has_wide_twin.then(|| attempt(true).ok()).flatten();
    Ok(std::iter::once(first).chain(twin).collect())
}

fn attempt(
    dag: &mut Dag,
    solver: &mut Solver,
    target: &Target,
    path: &Path,
    read_afterwards: &BTreeSet<VarId>,
    modular_work: usize,
    is_for_wide_moduli: bool,
) -> Result<Jump, Obstacle> {
    let mut recurrence = Recurrence::of(dag, path);
    recurrence.modular_work = modular_work;
    let mut tests = path.literals.clone();
    let mut counts = Vec::new();
    for &literal in &path.literals {
        // A test of a variable that lags behind can be counted one step ahead.
        let ahead = recurrence.advance(dag, literal);
        let counted = [literal, ahead]
            .into_iter()
            .find_map(|literal| Some((literal, Some(count(dag, &mut recurrence, literal)?))));
        tests.extend(counted.map(|(literal, _)| literal));
        counts.push(counted.unwrap_or((literal, None)));
    }
    let finite = counts.iter().filter_map(|(_, count)| count.filter(|count| !count.is_always_endless(dag)));
    let Some(ty) = finite.map(|count| dag.ty(count.steps)).max() else {
        let uncounted = counts.iter().find(|(_, count)| count.is_none());
        return Err(uncounted.map_or_else(
            || Obstacle::new("nothing that it changes makes it end"),
            |&(literal, _)| uncountable(dag, literal),
        ));
    };

    let placeholder = dag.declare("steps", ty);
    let mut problem = Problem { path, recurrence, steps: dag.read(placeholder) };
    let Decomposition { steps, lag } = decompose(dag, &mut problem)?;
    let read_afterwards = if lag > 0 { &path.changing() } else { read_afterwards };
    let composer = Composer { target, steps: problem.steps, read_afterwards, is_for_wide_moduli };
    let mut closed_form =
        composer.compose(dag, &steps).ok_or_else(|| Obstacle::new("its tables would take too much room"))?;
    for _ in 0..lag {
        dag.compose(&mut closed_form.assignment, &path.update, Form::Normal);
    }
    closed_form.least_steps = lag;
    let mut recurrence = problem.recurrence;
    let (mut side_conditions, mut assumed) = (Vec::new(), Vec::new());
    while let Some(condition) = recurrence.conditions.pop() {
        assumed.push(condition);
        if !dag.is_true(condition) && !tests.contains(&condition) {
            let counted = count(dag, &mut recurrence, condition).filter(|_| tests.len() < MAX_CONDITIONS);
            counts.push((condition, counted));
            tests.push(condition);
            side_conditions.push(condition);
        }
    }

    let mut count = least_count(dag, solver, path, &recurrence, &tests, &assumed, counts)?;
    if dag.ty(count.steps) > ty {
        let largest = dag.like(count.steps, ty.read(Sign::Unsigned, &(-1).into()));
        count.steps = dag.minimum(Sign::Unsigned, count.steps, largest);
    }
    count.steps = dag.resize(Sign::Unsigned, count.steps, ty);
    let steps = Assignment::from([(placeholder, count.steps)]);
    for expr in closed_form.assignment.values_mut().chain(&mut closed_form.guards) {
        *expr = dag.substitute(*expr, &steps, Form::Normal);
    }
    let implied = |condition: &ExprId| {
        Solver::decide_literal_cheaply(dag, &[&path.facts[..], &path.literals].concat(), *condition)
            == Some(true)
    };
    let implied = side_conditions.iter().copied().filter(implied).collect_vec();
    side_conditions.retain(|condition| !implied.contains(condition));
    let tests = path
        .entry_conditions
        .iter()
        .copied()
        .chain(tests)
        .unique()
        .filter(|test| !implied.contains(test))
        .collect();
    Ok(Jump { path: path.clone(), tests, side_conditions, count, closed_form, counting: None }
        .without_derived(dag))
}

fn uncountable(dag: &Dag, literal: ExprId) -> Obstacle {
    Obstacle {
        culprit: Some(literal),
        ..Obstacle::new(format!(
            "for how many passes {} holds cannot be told beforehand",
            dag.quote_or(literal, "one of its tests")
        ))
    }
}

/// The least of the counts. A condition that cannot be the first to fail needs none.
fn least_count(
    dag: &mut Dag,
    solver: &mut Solver,
    path: &Path,
    recurrence: &Recurrence,
    tests: &[ExprId],
    side_conditions: &[ExprId],
    mut counts: Vec<(ExprId, Option<Count>)>,
) -> Result<Count, Obstacle> {
    counts.retain(|(_, count)| !count.is_some_and(|count| count.is_always_endless(dag)));
    // The last ones go first: those without a count, then the dear, then the side conditions.
    let is_dear = |literal: ExprId| dag[dag.literal(literal).0].op == Op::Equal;
    counts.sort_by_key(|&(literal, count)| (count.is_none(), is_dear(literal)));
    let later = |dag: &mut Dag, condition: ExprId| dag.substitute(condition, &path.update, Form::Normal);
    let facts = path.facts.iter().flat_map(|&fact| [fact, later(dag, fact)]).collect_vec();
    let mut has_all_side_conditions = true;
    for index in (0..counts.len()).rev() {
        let literal = counts[index].0;
        // The count of a test on a lifted atom is right only as far as the side conditions are
        // counted too, so it cannot stand in for one of them.
        let trusts_equations = has_all_side_conditions && !side_conditions.contains(&literal);
        let others =
            counts.iter().enumerate().filter(|&(other, _)| other != index).filter_map(|(_, &(other, _))| {
                let premise = later(dag, other);
                (trusts_equations || recurrence.advance(dag, other) == premise).then_some(premise)
            });
        let (others, goal) = (others.collect_vec(), later(dag, literal));
        if !others.is_empty() && is_implied(dag, solver, &[&facts, tests, &others].concat(), goal) {
            counts.remove(index);
            has_all_side_conditions = trusts_equations;
        } else if counts[index].1.is_none() {
            return Err(uncountable(dag, counts[index].0));
        }
    }
    let endless = Count::endless(dag, Type::BOOL);
    Ok(counts.into_iter().filter_map(|(_, count)| count).fold(endless, |least, count| least.min(dag, count)))
}

pub fn is_implied(dag: &mut Dag, solver: &mut Solver, given: &[ExprId], goal: ExprId) -> bool {
    if let Some(holds) = Solver::decide_literal_cheaply(dag, given, goal) {
        return holds;
    }
    let facts = Facts::assuming(dag, given);
    solver.implies(dag, &facts, goal)
}

impl Jump {
    fn without_derived(mut self, dag: &mut Dag) -> Jump {
        let derived = &self.path.derived;
        let ClosedForm { assignment, guards, .. } = &mut self.closed_form;
        assignment.retain(|variable, _| !derived.contains_key(variable));
        let count =
            [&mut self.count.steps, &mut self.count.is_endless].into_iter().chain(&mut self.count.hint);
        for expr in itertools::chain!(&mut self.tests, count, assignment.values_mut(), guards) {
            *expr = dag.substitute(*expr, derived, Form::Normal);
        }
        self
    }

    pub fn code_size(&self, dag: &Dag) -> usize {
        let conditions = self.tests.iter().chain(&self.closed_form.guards).chain([&self.count.steps]);
        cost::code_size(dag, conditions.chain(self.closed_form.assignment.values()).copied())
    }

    /// What must hold, cheapest first, for the jump to be right and to cover `least` steps.
    pub fn conditions(&self, dag: &mut Dag, least: usize) -> Vec<ExprId> {
        let is_long_enough = self.count.reaches(dag, least.max(self.closed_form.least_steps));
        self.tests
            .iter()
            .copied()
            .chain([is_long_enough])
            .chain(self.closed_form.guards.iter().copied())
            .filter(|&condition| !dag.is_true(condition))
            .collect()
    }

    /// Whether it only counts bits, which takes no longer than a step does.
    pub fn is_instant(&self) -> bool {
        self.counting.is_none()
            && self.closed_form.families.contains(&Family::Shift)
            && self
                .closed_form
                .families
                .iter()
                .all(|family| matches!(family, Family::Shift | Family::Polynomial))
    }
}
