//! The kinds of assignment that take a loop to a later state at its header.
//!
//! A statement does not say which kind it is, so each of [`KINDS`] gets a turn. A new kind is one more
//! function there.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::facts::Facts;
use crate::base::Sign;
use crate::base::limits::MAX_CHECKED_ROWS;
use crate::ir::{Assignment, Dag, ExprId, Form, Graph, Op, Replacements, VarId};
use crate::jump::{Acceleration, Finding, Jump};
use crate::verify::jumps::{body, requirements, spread_powers};
use crate::verify::prover::{Effort, Prover};
use crate::verify::source::{self, Reached};

/// An assignment at a loop's header, and what is known before it.
pub struct Site<'a> {
    pub source: &'a Graph,
    pub acceleration: &'a Acceleration,
    pub finding: &'a Finding,
    pub live: &'a BTreeSet<VarId>,
    pub facts: &'a Facts,
    pub assignment: &'a Assignment,
}

/// How far the source goes meanwhile.
#[derive(Clone, Copy, PartialEq)]
pub enum Advance {
    PerhapsNone,
    AtLeastOneStep,
}

/// `None` unless it proves that the site is of its kind.
type Kind = fn(&mut Prover, &Site) -> Option<Advance>;

const KINDS: [Kind; 3] = [jump, table, single_step];

pub fn justify(prover: &mut Prover, site: &Site) -> Option<Advance> {
    KINDS.iter().find_map(|kind| kind(prover, site))
}

/// The closed form of one of the loop's jumps, where all that it requires holds.
fn jump(prover: &mut Prover, site: &Site) -> Option<Advance> {
    // The jumps were checked for these variables only.
    require!(site.live.iter().all(|variable| site.finding.live.contains(variable)));
    let mut agreements =
        |jump: &Jump| site.agreements(&mut prover.dag, site.assignment, &jump.closed_form.assignment);
    let jumps = site.finding.jumps.iter().map(|jump| (jump, agreements(jump))).collect_vec();
    let mut likeliest_first = jumps.into_iter().sorted_by_key(|(_, agreements)| agreements.len());
    let (jump, _) = likeliest_first.find(|(jump, agreements)| {
        let required = requirements(&mut prover.dag, jump);
        site.all_follow(prover, &[], &required, Effort::Short)
            && site.all_follow(prover, &[], agreements, Effort::Short)
    })?;
    let moves = jump.count.reaches(&mut prover.dag, 1);
    let moves = site.all_follow(prover, &[], &[moves], Effort::Short);
    Some(if moves { Advance::AtLeastOneStep } else { Advance::PerhapsNone })
}

/// For each value `k` that an index may have, the state after `k` passes round the loop.
fn table(prover: &mut Prover, site: &Site) -> Option<Advance> {
    let (index, rows) = table_index(&prover.dag, site)?;
    let inside = prover.dag.with(Op::LessOrEqual(Sign::Unsigned), index, rows.checked_sub(1)?);
    require!(site.all_follow(prover, &[], &[inside], Effort::Full));
    let round = site.round(&mut prover.dag)?;
    let (mut state, mut goes_round) = (site.facts.constants.clone(), prover.dag.boolean(true));
    for row in 0..rows {
        let dag = &mut prover.dag;
        let number = dag.like(index, row);
        let mut chosen = Replacements::from_iter([(index, number)]);
        let entries =
            site.assignment.iter().map(|(&variable, &value)| (variable, dag.replace(value, &mut chosen)));
        let entries = entries.collect();
        let mut claims = site.agreements(dag, &entries, &state);
        claims.push(goes_round);
        let (is_row, claim) = (dag.equal(index, number), dag.all(claims));
        let is_row = dag.substitute(is_row, &site.facts.constants, Form::Normal);
        require!(site.all_follow(prover, &[is_row], &[claim], Effort::Full));

        let once_more = prover.dag.substitute(round.condition, &state, Form::Normal);
        goes_round = prover.dag.and(goes_round, once_more);
        prover.dag.compose(&mut state, &round.state, Form::Normal);
    }
    Some(Advance::PerhapsNone)
}

/// A guess at the number of passes that a table skips, and at a bound on it. A table of counters
/// alone looks nothing up.
fn table_index(dag: &Dag, site: &Site) -> Option<(ExprId, usize)> {
    let nodes = dag.reachable(site.assignment.values().copied());
    let lookup = nodes.into_iter().find_map(|expr| match dag.view(expr) {
        (&Op::Lookup(table), &[index]) => Some((index, dag.table(table).values.len())),
        _ => None,
    });
    let (mut index, rows) =
        lookup.or_else(|| Some((site.finding.jumps.first()?.count.steps, MAX_CHECKED_ROWS)))?;
    if let (Op::And, &[a, b]) = dag.view(index) {
        index = if dag.as_constant(a).is_some() { b } else { a };
    }
    if let (Op::Resize(_), &[narrow]) = dag.view(index) {
        index = narrow;
    }
    let values = dag.ty(index).width()?.min(MAX_CHECKED_ROWS.ilog2() as usize);
    Some((index, rows.min(1 << values)))
}

/// One pass, where the loop goes round.
fn single_step(prover: &mut Prover, site: &Site) -> Option<Advance> {
    let round = site.round(&mut prover.dag)?;
    let mut claims = site.agreements(&mut prover.dag, site.assignment, &round.state);
    claims.insert(0, round.condition);
    site.all_follow(prover, &[], &claims, Effort::Full).then_some(Advance::AtLeastOneStep)
}

impl Site<'_> {
    /// When the source comes back to the header, and its live values then.
    fn round(&self, dag: &mut Dag) -> Option<Reached> {
        let (body, source_loop) =
            (body(self.source, self.acceleration, self.finding), &self.finding.source_loop);
        let mut round =
            source::round(dag, &body, source_loop.header, |block| source_loop.is_boundary(block))?;
        round.state.retain(|variable, _| self.live.contains(variable));
        round.condition = dag.normalized(round.condition);
        Some(round)
    }

    /// What is left to prove, for two assignments to give the same live values here.
    fn agreements(&self, dag: &mut Dag, a: &Assignment, b: &Assignment) -> Vec<ExprId> {
        let open = self.live.iter().filter_map(|&variable| {
            let sides = [a, b].map(|assignment| dag.value_in(assignment, variable));
            require!(sides[0] != sides[1]);
            let sides = sides.map(|value| {
                let value = dag.substitute(value, &self.facts.definitions, Form::Normal);
                let value = dag.substitute(value, &self.facts.constants, Form::Normal);
                let value = spread_powers(dag, value);
                dag.normalized(value)
            });
            (sides[0] != sides[1]).then(|| dag.verbatim(Op::Equal, &sides))
        });
        open.collect()
    }

    /// Whether `goals` hold here, wherever `assumed` do.
    fn all_follow(&self, prover: &mut Prover, assumed: &[ExprId], goals: &[ExprId], effort: Effort) -> bool {
        let Facts { conditions, constants, .. } = self.facts;
        let dag = &mut prover.dag;
        let mut goals = goals.iter().flat_map(|&goal| dag.conjuncts(goal)).collect_vec();
        goals.retain(|goal| !conditions.contains(goal));
        let mut settle = |expr: &ExprId| dag.substitute(*expr, constants, Form::Normal);
        let given = itertools::chain!(assumed, conditions, &self.finding.source_loop.bounds).map(&mut settle);
        let given = given.collect_vec();
        let goals = goals.iter().map(settle).collect_vec();
        let goal = dag.all(goals.into_iter().filter(|goal| !given.contains(goal)));
        dag.is_true(goal) || prover.follows(&given, goal, effort)
    }
}
