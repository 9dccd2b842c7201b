//! The families of updates that stay in their family when they are composed, and so can jump.
//!
//! Variables that do not depend on one another are solved apart, each group in the first family
//! that recognises it. A variable that nothing carries round gets its value from the last steps.

mod bits;
mod bitwise;
mod linear;
mod modular;
pub mod polynomial;
mod residue;
mod shift;
mod system;

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::path::Path;
use super::recurrence::Recurrence;
use crate::expr::{Assignment, Dag, ExprId, Form, Op, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    Linear,
    Modular,
    Bitwise,
    Shift,
    Polynomial,
}

/// An update to solve.
#[derive(Clone)]
pub struct Problem<'a> {
    pub path: &'a Path,
    pub recurrence: Recurrence,
    /// How many steps to take: unsigned, and known only at run time.
    pub steps: ExprId,
    /// The variables whose new values are likely to be needed. The others' may be dearer.
    pub read_afterwards: BTreeSet<VarId>,
    /// Whether to serve the moduli that do not fit 32 bits, rather than those that do.
    pub is_for_wide_moduli: bool,
}

/// Many steps at once.
#[derive(Clone, Debug, Default)]
pub struct Leap {
    pub families: Vec<Family>,
    pub assignment: Assignment,
    /// What must hold for it to be right.
    pub guards: Vec<ExprId>,
    /// Each quantity of the recognised recurrence, with its value one step later.
    pub laws: Vec<(ExprId, ExprId)>,
    /// It is right only for at least this many steps.
    pub least_steps: usize,
    /// About what it costs for a short run.
    pub cycles: usize,
    /// Whether [`Problem::is_for_wide_moduli`] would give another leap.
    pub has_wide_twin: bool,
}

/// Why a loop does not jump.
#[derive(Clone, Debug)]
pub struct Obstacle {
    pub reason: String,
    /// The variable whose update is at fault, if one is.
    pub variable: Option<VarId>,
    pub culprit: Option<ExprId>,
}

impl Obstacle {
    pub fn new(reason: impl Into<String>) -> Obstacle {
        Obstacle { reason: reason.into(), variable: None, culprit: None }
    }

    fn not_linear(dag: &Dag, culprit: ExprId) -> Obstacle {
        let reason = match dag[culprit].op {
            Op::Variable(variable) => {
                format!(
                    "`{}` is in no linear recurrence of order {} or less",
                    dag[variable].name,
                    system::MAX_ORDER
                )
            }
            _ => format!("`{}` is not linear, modular or bitwise in the loop's state", dag.show(culprit)),
        };
        Obstacle { reason, variable: dag.as_variable(culprit), culprit: Some(culprit) }
    }
}

impl Leap {
    fn new(family: Family, assignment: impl IntoIterator<Item = (VarId, ExprId)>, cycles: usize) -> Leap {
        Leap {
            families: vec![family],
            assignment: assignment.into_iter().collect(),
            cycles,
            ..Leap::default()
        }
    }

    fn absorb(&mut self, other: Leap) {
        self.families = self.families.iter().copied().chain(other.families).sorted().dedup().collect();
        self.assignment.extend(other.assignment);
        self.guards.extend(other.guards);
        self.laws.extend(other.laws);
        // Independent groups overlap in the processor.
        self.cycles = self.cycles.max(other.cycles) + self.cycles.min(other.cycles) / 2;
        self.has_wide_twin |= other.has_wide_twin;
    }
}

/// The whole update, `problem.steps` times over.
pub fn solve(dag: &mut Dag, problem: &mut Problem) -> Result<Leap, Obstacle> {
    let update = &problem.path.update;
    let mut reads: BTreeMap<VarId, Vec<VarId>> =
        update.iter().map(|(&variable, &value)| (variable, problem.recurrence.reads(dag, value))).collect();
    let mut last_steps = 0;
    loop {
        let read: BTreeSet<VarId> = reads.values().flatten().copied().collect();
        if reads.extract_if(.., |variable, _| !read.contains(variable)).count() == 0 {
            break;
        }
        last_steps += 1;
    }
    problem.steps = dag.with(Op::Subtract, problem.steps, last_steps);
    if last_steps > 0 {
        problem.read_afterwards = problem.path.changing();
    }

    let mut leap = Leap::default();
    for variable in reads.keys().copied().collect_vec() {
        if let Some(alone) = polynomial::recognise(dag, problem, variable) {
            leap.absorb(alone);
            reads.remove(&variable);
        }
    }
    for group in groups(&reads) {
        let solved = solve_group(dag, problem, &group).map_err(|obstacle| {
            let contains_culprit = |variable: &VarId| {
                obstacle.culprit.is_some_and(|culprit| dag.reachable([update[variable]]).contains(&culprit))
            };
            Obstacle {
                variable: obstacle
                    .variable
                    .or_else(|| group.iter().copied().find(contains_culprit))
                    .or(Some(group[0])),
                ..obstacle
            }
        });
        leap.absorb(solved?);
    }
    for _ in 0..last_steps {
        dag.compose(&mut leap.assignment, update, Form::Normal);
    }
    Ok(Leap { least_steps: last_steps, ..leap })
}

fn solve_group(dag: &mut Dag, problem: &mut Problem, group: &[VarId]) -> Result<Leap, Obstacle> {
    let mut attempt = problem.clone();
    if let Some(leaps) = group
        .iter()
        .map(|&variable| shift::recognise(dag, &mut attempt, variable))
        .collect::<Option<Vec<Leap>>>()
    {
        *problem = attempt;
        return Ok(leaps.into_iter().fold(Leap::default(), |mut all, leap| {
            all.absorb(leap);
            all
        }));
    }
    linear::recognise(dag, problem, group).or_else(|obstacle| {
        if let Some(leap) = linear::recognise_masked(dag, problem, group) {
            return Ok(leap);
        }
        modular::recognise(dag, problem, group)
            .or_else(|closer| bitwise::recognise(dag, problem, group).ok_or(closer.unwrap_or(obstacle)))
    })
}

/// The variables, in groups that do not read one another.
fn groups(reads: &BTreeMap<VarId, Vec<VarId>>) -> Vec<Vec<VarId>> {
    let mut groups: Vec<BTreeSet<VarId>> = Vec::new();
    for (&variable, read) in reads {
        let mut group: BTreeSet<VarId> =
            read.iter().copied().filter(|other| reads.contains_key(other)).chain([variable]).collect();
        let touching = groups.extract_if(.., |other| !other.is_disjoint(&group)).collect_vec();
        group.extend(touching.into_iter().flatten());
        groups.push(group);
    }
    groups.into_iter().map(Vec::from_iter).collect()
}
