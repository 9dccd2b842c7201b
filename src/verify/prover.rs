//! Discharges claims with Z3, and checks each counterexample by computing it.

use itertools::Itertools;

use super::Verdict;
use crate::analysis::solver::{Answer, Literal, Theory, follows_linearly, satisfy};
use crate::base::limits::{
    IDENTITY_EFFORT, MAX_CLAIM_NODES, MAX_LISTED_ENTRIES, MAX_LONG_FAILURES, MAX_UNDECIDED,
};
use crate::base::{Integer, Sign, Type};
use crate::ir::{Dag, Evaluator, ExprId, Op, VarId};

/// Each theory proves what the others cannot, so all get a short turn before a long one.
const ATTEMPTS: [(Theory, u32); 6] = [
    (Theory::Coarse, 50_000),
    (Theory::Integers, 50_000),
    (Theory::Native, 200_000),
    (Theory::Opaque, 1_000_000),
    (Theory::Integers, 1_000_000),
    (Theory::Native, 2_000_000),
];
const SHORT_ATTEMPTS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Short,
    Full,
}

enum Decision {
    Holds,
    Fails(Vec<(String, Integer)>),
    Open(&'static str),
}

pub struct Prover {
    pub dag: Dag,
    pub proved: usize,
    pub undecided: Vec<String>,
}

impl Prover {
    /// Proves that `goal` holds wherever all of `given` do. The error ends the verification.
    pub fn prove(
        &mut self,
        given: &[ExprId],
        goal: ExprId,
        claim: impl Fn(&Dag) -> String,
    ) -> Result<(), Verdict> {
        let effort = if self.undecided.len() < MAX_LONG_FAILURES { Effort::Full } else { Effort::Short };
        let mut decision = self.decide(given, goal, effort);
        if let Decision::Open(_) = decision
            && let facts = self.table_facts(&[given, &[goal]].concat())
            && !facts.is_empty()
        {
            decision = self.decide(&[given, &facts].concat(), goal, effort);
        }
        match decision {
            Decision::Holds => Ok(()),
            Decision::Fails(counterexample) => {
                Err(Verdict::Refuted { claim: claim(&self.dag), counterexample })
            }
            Decision::Open(why) => self.leave_open(format!("{why} whether {}", claim(&self.dag))),
        }
    }

    /// Whether `goal` can be proved from `given`, for a caller that has other things to try.
    pub fn follows(&mut self, given: &[ExprId], goal: ExprId, effort: Effort) -> bool {
        matches!(self.decide(given, goal, effort), Decision::Holds)
    }

    /// Notes a claim that is neither proved nor refuted. The error ends the verification.
    pub fn leave_open(&mut self, reason: String) -> Result<(), Verdict> {
        self.undecided.push(reason);
        if self.undecided.len() < MAX_UNDECIDED {
            Ok(())
        } else {
            Err(Verdict::undecided(std::mem::take(&mut self.undecided)))
        }
    }

    fn decide(&mut self, given: &[ExprId], goal: ExprId, effort: Effort) -> Decision {
        let literals: Vec<Literal> = given.iter().map(|&fact| (fact, true)).chain([(goal, false)]).collect();
        if self.dag.is_larger_than(literals.iter().map(|&(atom, _)| atom), MAX_CLAIM_NODES) {
            return Decision::Open("the formula is too large to ask Z3");
        }
        // Many claims are plain algebra, which the other facts would only distract from.
        if matches!(satisfy(&self.dag, &[(goal, false)], Theory::Native, IDENTITY_EFFORT), Answer::Impossible)
        {
            self.proved += 1;
            return Decision::Holds;
        }
        if self.is_about_integers(goal) && follows_linearly(&mut self.dag, given, goal) == Some(true) {
            self.proved += 1;
            return Decision::Holds;
        }
        let attempts = if effort == Effort::Full { &ATTEMPTS[..] } else { &ATTEMPTS[..SHORT_ATTEMPTS] };
        for &(theory, effort) in attempts {
            match satisfy(&self.dag, &literals, theory, effort) {
                Answer::Impossible => {
                    self.proved += 1;
                    return Decision::Holds;
                }
                Answer::Example(values) => {
                    let mut evaluator = Evaluator::new(&self.dag);
                    values.iter().for_each(|(&variable, value)| evaluator.set(variable, value.clone()));
                    if literals.iter().all(|&(atom, holds)| evaluator.holds(atom) == Ok(holds)) {
                        let named =
                            |(variable, value): (VarId, _)| (self.dag[variable].name.clone(), Integer(value));
                        return Decision::Fails(values.into_iter().map(named).collect());
                    }
                }
                Answer::Unknown => {}
            }
        }
        Decision::Open("Z3 could not settle within its budget")
    }

    /// Whether it reads words as true integers, as the equation of a carry does.
    fn is_about_integers(&self, goal: ExprId) -> bool {
        let nodes = self.dag.reachable([goal]);
        nodes
            .iter()
            .any(|&node| self.dag.ty(node) == Type::Unbounded && matches!(self.dag[node].op, Op::Resize(_)))
    }

    /// Z3 sees a table as some function. These give its bounds, and the entries of a short one.
    fn table_facts(&mut self, roots: &[ExprId]) -> Vec<ExprId> {
        let mut facts = Vec::new();
        for entry in self.dag.reachable(roots.iter().copied()) {
            let (&Op::Lookup(table), &[index]) = self.dag.view(entry) else {
                continue;
            };
            let values = self.dag.table(table).values.clone();
            if let Some((low, high)) = values.iter().minmax().into_option() {
                let [low, high] = [low, high].map(|bound| self.dag.like(entry, bound.clone()));
                facts.extend(
                    [[low, entry], [entry, high]]
                        .map(|pair| self.dag.verbatim(Op::LessOrEqual(Sign::Signed), &pair)),
                );
            }
            let (fixed, is_short) = (self.dag.normalized(index), values.len() <= MAX_LISTED_ENTRIES);
            let fixed = self.dag.as_constant(fixed).and_then(|place| usize::try_from(place).ok());
            for (place, value) in
                values.into_iter().enumerate().filter(|&(place, _)| is_short || fixed == Some(place))
            {
                let (place, value) = (self.dag.like(index, place), self.dag.like(entry, value));
                let [is_there, has_value] =
                    [[index, place], [entry, value]].map(|pair| self.dag.verbatim(Op::Equal, &pair));
                facts.push(self.implication(is_there, has_value));
            }
        }
        facts
    }

    pub fn implication(&mut self, premise: ExprId, conclusion: ExprId) -> ExprId {
        let unless = self.dag.verbatim(Op::Not, &[premise]);
        self.dag.verbatim(Op::Or, &[unless, conclusion])
    }

    /// `op` over all of `conditions`, which is `empty` if there are none.
    pub fn combine(&mut self, op: Op, empty: bool, conditions: Vec<ExprId>) -> ExprId {
        let combined = conditions.into_iter().reduce(|a, b| self.dag.verbatim(op.clone(), &[a, b]));
        combined.unwrap_or_else(|| self.dag.boolean(empty))
    }
}
