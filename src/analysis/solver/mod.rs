//! Answers "can this hold?": first by ranges, then by trying values, and only then with Z3.
//! When in doubt the answer is yes, which costs speed and never an answer.

mod bit_vectors;
mod facts;
mod integers;
mod quotients;
mod session;
mod smt;
mod witness;

use rustc_hash::FxHashMap;

use super::Ranges;
use crate::base::limits::{
    FAILED_QUERY_COST, MAX_QUERY_NODES, QUERY_EFFORT, SOLVER_QUERIES, SOLVER_QUERIES_FOR_PAPER,
};
use crate::base::{Options, Rewrite, Strategy};
use crate::ir::{Dag, ExprId};
use facts::Verdict;
use session::Session;

pub use facts::{Facts, Memo};
pub use quotients::follows_linearly;
pub use smt::{Answer, Theory, satisfy};

pub fn version() -> &'static str {
    z3::full_version().trim_start_matches("Z3 ")
}

/// An atom and its truth.
pub type Literal = (ExprId, bool);

#[derive(Default)]
pub struct Solver {
    session: Session,
    answers: FxHashMap<Vec<Literal>, bool>,
    /// The queries that Z3 may still get.
    budget: usize,
    /// The queries that Z3 got.
    pub queries: usize,
    /// Whether some question went unasked for lack of budget.
    pub ran_out: bool,
}

impl Solver {
    pub fn for_options(options: &Options) -> Solver {
        let usual =
            if options.strategy == Strategy::Paper { SOLVER_QUERIES_FOR_PAPER } else { SOLVER_QUERIES };
        Solver::with_budget(options.solver_budget.unwrap_or(usual))
    }

    pub fn with_budget(budget: usize) -> Solver {
        Solver { budget, ..Solver::default() }
    }

    /// The truth of `atom`, if ranges and `facts` settle it.
    pub fn decide_cheaply(dag: &mut Dag, facts: &mut Facts, atom: ExprId) -> Option<bool> {
        let Verdict::Settled(holds) = facts.judge(dag, atom) else {
            return None;
        };
        dag.tally.note(Rewrite::PruneByRanges);
        facts.rely_on(dag, atom);
        Some(holds)
    }

    /// The truth of `condition`, if ranges show it from the conditions that are `given`.
    pub fn decide_literal_cheaply(dag: &mut Dag, given: &[ExprId], condition: ExprId) -> Option<bool> {
        let mut ranges = Ranges::assuming(dag, given);
        let (atom, holds) = dag.literal(condition);
        let mut facts = Facts::assuming(dag, given);
        ranges.decide(dag, condition).or_else(|| Some(Self::decide_cheaply(dag, &mut facts, atom)? == holds))
    }

    /// Whether `condition` is shown to follow from `facts`.
    pub fn implies(&mut self, dag: &mut Dag, facts: &Facts, condition: ExprId) -> bool {
        let (atom, holds) = dag.literal(condition);
        !self.can_hold(dag, [facts.about(dag, atom), vec![(atom, !holds)]].concat())
    }

    /// The truth of `atom`, if `facts` settle it.
    pub fn decide(&mut self, dag: &mut Dag, facts: &mut Facts, atom: ExprId) -> Option<bool> {
        match facts.judge(dag, atom) {
            Verdict::Open => return None,
            Verdict::Settled(_) => return Self::decide_cheaply(dag, facts, atom),
            Verdict::Unknown => {}
        }
        let known = facts.about(dag, atom);
        let holds = [true, false]
            .into_iter()
            .find(|&holds| !self.can_hold(dag, [&known[..], &[(atom, !holds)]].concat()))?;
        dag.tally.note(Rewrite::PruneByZ3);
        facts.rely_on(dag, atom);
        Some(holds)
    }

    fn can_hold(&mut self, dag: &Dag, literals: Vec<Literal>) -> bool {
        if let Some(&answer) = self.answers.get(&literals) {
            return answer;
        }
        self.ran_out |= self.budget == 0;
        if self.budget == 0 || dag.is_larger_than(literals.iter().map(|&(atom, _)| atom), MAX_QUERY_NODES) {
            return true;
        }
        let answer = witness::exists(dag, &literals) || self.ask_z3(dag, &literals);
        self.answers.insert(literals, answer);
        answer
    }

    fn ask_z3(&mut self, dag: &Dag, literals: &[Literal]) -> bool {
        self.queries += 1;
        let answer = smt::satisfy_in(&self.session, dag, literals, Theory::Coarse, QUERY_EFFORT);
        let cost = if matches!(answer, Answer::Unknown) { FAILED_QUERY_COST } else { 1 };
        self.budget = self.budget.saturating_sub(cost);
        !matches!(answer, Answer::Impossible)
    }
}
