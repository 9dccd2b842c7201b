//! The families of updates that stay in their family when they are composed.
//!
//! Variables that do not depend on one another are taken apart, each group by the first family that
//! recognises it. In `i := i + 1; x := 3*x; y := x ^ i`, `i` is polynomial and `x` is linear. Nothing
//! carries `y` round the loop, so it needs no family: the last step alone gives its value.
//!
//! A new family is one file with a [`Recogniser`], and an entry in [`RECOGNISERS`].

pub mod bits;
mod bitwise;
mod carry;
mod linear;
mod modular;
mod polynomial;
mod residue;
mod shift;
mod system;
mod xor;

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::{Path, Recurrence, Step};
use crate::base::limits::MAX_ORDER;
use crate::ir::{Assignment, Dag, ExprId, Op, VarId};

/// Gives the steps of a group of variables that read one another.
type Recogniser = fn(&mut Dag, &mut Problem, &[VarId]) -> Recognition;
/// The error is an obstacle if the family came close enough to name one.
type Recognition = Result<Vec<Step>, Option<Obstacle>>;

/// The cheapest to compose come first.
const RECOGNISERS: [Recogniser; 7] = [
    shift::recognise,
    linear::recognise,
    linear::recognise_masked,
    modular::recognise,
    bitwise::recognise,
    xor::recognise,
    carry::recognise,
];

/// An update to recognise.
#[derive(Clone)]
pub struct Problem<'a> {
    pub path: &'a Path,
    pub recurrence: Recurrence,
    /// How many steps to take: unsigned, and known only at run time.
    pub steps: ExprId,
}

/// An update, as the steps of its independent parts.
pub struct Decomposition {
    pub steps: Vec<Step>,
    /// The other variables only lag behind these, and get their values from this many last passes.
    pub lag: usize,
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

    fn of_product(dag: &Dag, product: ExprId) -> Obstacle {
        let example = dag.quote(product).map(|text| format!(", as in `{text}`")).unwrap_or_default();
        Obstacle {
            culprit: Some(product),
            ..Obstacle::new(format!("it multiplies changing values by each other{example}"))
        }
    }

    fn not_linear(dag: &Dag, culprit: ExprId) -> Obstacle {
        let reason = match dag[culprit].op {
            Op::Variable(_) => format!(
                "{} follows no linear recurrence of up to {MAX_ORDER} terms",
                dag.quote_or(culprit, "one of its variables")
            ),
            ref op => format!(
                "{} is not linear, modular or bitwise in the loop's state",
                dag.quote_or(culprit, &format!("the result of {}", op.in_words()))
            ),
        };
        Obstacle { reason, variable: dag.as_variable(culprit), culprit: Some(culprit) }
    }
}

/// Recognises the whole update. The lag is taken off `problem.steps`.
pub fn decompose(dag: &mut Dag, problem: &mut Problem) -> Result<Decomposition, Obstacle> {
    let update = &problem.path.update;
    let mut reads: BTreeMap<VarId, Vec<VarId>> =
        update.iter().map(|(&variable, &value)| (variable, problem.recurrence.reads(dag, value))).collect();
    let mut lag = 0;
    loop {
        let read: BTreeSet<VarId> = reads.values().flatten().copied().collect();
        if reads.extract_if(.., |variable, _| !read.contains(variable)).count() == 0 {
            break;
        }
        lag += 1;
    }
    problem.steps = dag.with(Op::Subtract, problem.steps, lag);

    let mut steps = Vec::new();
    for variable in reads.keys().copied().collect_vec() {
        if let Some(alone) = polynomial::recognise(dag, problem, variable) {
            steps.push(alone);
            reads.remove(&variable);
        }
    }
    for group in groups(&reads) {
        let solved = recognise(dag, problem, &group, &RECOGNISERS).map_err(|obstacle| {
            let obstacle = match product_of_state(dag, update, &group) {
                Some(product) if obstacle.variable.is_some() => Obstacle::of_product(dag, product),
                _ => obstacle,
            };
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
        steps.extend(solved?);
    }
    Ok(Decomposition { steps, lag })
}

/// A product in which both factors depend on the group. It is why a linear system never closes.
fn product_of_state(dag: &Dag, update: &Assignment, group: &[VarId]) -> Option<ExprId> {
    let state = group.iter().copied().collect();
    dag.reachable(group.iter().map(|variable| update[variable])).into_iter().find(|&expr| {
        dag[expr].op == Op::Multiply && dag[expr].operands.iter().all(|&factor| dag.reads_any(factor, &state))
    })
}

/// Recognises the whole update as matrices, with no variable left out.
pub fn matrices(dag: &mut Dag, problem: &mut Problem) -> Result<Vec<Step>, Obstacle> {
    let group = problem.path.update.keys().copied().collect_vec();
    recognise(dag, problem, &group, &[linear::recognise, linear::recognise_masked, modular::recognise])
}

fn recognise(
    dag: &mut Dag,
    problem: &mut Problem,
    group: &[VarId],
    recognisers: &[Recogniser],
) -> Result<Vec<Step>, Obstacle> {
    let mut closest = Obstacle::new("its step is not linear, modular or bitwise in its state");
    for recogniser in recognisers {
        let mut attempt = problem.clone();
        match recogniser(dag, &mut attempt, group) {
            Ok(steps) => {
                *problem = attempt;
                return Ok(steps);
            }
            Err(obstacle) => closest = obstacle.unwrap_or(closest),
        }
    }
    Err(closest)
}

/// The variables, in groups that do not read one another.
pub fn groups(reads: &BTreeMap<VarId, Vec<VarId>>) -> Vec<Vec<VarId>> {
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
