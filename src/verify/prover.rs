//! Discharges claims with Z3, and checks each counterexample by computing it.

use super::Verdict;
use crate::expr::{Dag, Evaluator, ExprId, Op};
use crate::solver::{Answer, Literal, Theory, satisfy};

/// Each theory proves what the others cannot, so all get a short turn before a long one.
const ATTEMPTS: [(Theory, u32); 6] = [
    (Theory::Coarse, 50_000),
    (Theory::Integers, 50_000),
    (Theory::Native, 200_000),
    (Theory::Opaque, 1_000_000),
    (Theory::Integers, 1_000_000),
    (Theory::Native, 2_000_000),
];
const IDENTITY_EFFORT: u32 = 20_000;
const MAX_CLAIM_NODES: usize = 4_000;
/// After so many claims that Z3 gave up on, the rest get only the short turns.
const PATIENCE: usize = 1;
const MAX_UNDECIDED: usize = 4;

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
        let literals: Vec<Literal> = given.iter().map(|&fact| (fact, true)).chain([(goal, false)]).collect();
        let is_too_large = self.dag.is_larger_than(literals.iter().map(|&(atom, _)| atom), MAX_CLAIM_NODES);
        let attempts = if is_too_large {
            0
        } else if self.undecided.len() < PATIENCE {
            ATTEMPTS.len()
        } else {
            3
        };
        // Many claims are plain algebra, which the other facts would only distract from.
        let is_identity = !is_too_large
            && matches!(
                satisfy(&self.dag, &[(goal, false)], Theory::Native, IDENTITY_EFFORT),
                Answer::Impossible
            );
        if is_identity {
            self.proved += 1;
            return Ok(());
        }
        for &(theory, effort) in &ATTEMPTS[..attempts] {
            match satisfy(&self.dag, &literals, theory, effort) {
                Answer::Impossible => {
                    self.proved += 1;
                    return Ok(());
                }
                Answer::Example(values) => {
                    let mut evaluator = Evaluator::new(&self.dag);
                    values.iter().for_each(|(&variable, value)| evaluator.set(variable, value.clone()));
                    if literals.iter().all(|&(atom, holds)| evaluator.holds(atom) == Ok(holds)) {
                        let counterexample = values.into_iter().map(|(variable, value)| {
                            (self.dag[variable].name.clone(), crate::Integer(value))
                        });
                        return Err(Verdict::Refuted {
                            claim: claim(&self.dag),
                            counterexample: counterexample.collect(),
                        });
                    }
                }
                Answer::Unknown => {}
            }
        }
        let why = if is_too_large {
            "the formula is too large to ask Z3"
        } else {
            "Z3 could not settle within its budget"
        };
        self.undecided.push(format!("{why} whether {}", claim(&self.dag)));
        if self.undecided.len() < MAX_UNDECIDED {
            Ok(())
        } else {
            Err(Verdict::Undecided { reasons: std::mem::take(&mut self.undecided) })
        }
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
