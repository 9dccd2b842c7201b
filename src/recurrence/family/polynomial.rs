//! Counters and sums: values that are polynomials in the number of steps.
//!
//! The forward difference of a value is what the next step adds to it. If the difference of the
//! difference, and so on, comes to zero, then Newton's formula gives the value after `n` steps as
//! the sum of `difference[k] * choose(n, k)`. It needs no division, so it holds with wrap-around.
//!
//! In `s := s + i; i := i + 2`, the differences of `s` are `s`, `i` and 2. After `n` steps it is
//! `s + i*n + 2*choose(n, 2)`.
//!
//! See Graham, Knuth and Patashnik, *Concrete Mathematics*, section 5.3.

use super::Problem;
use crate::ir::{Dag, VarId};
use crate::recurrence::{Family, Map, Step};

pub fn recognise(dag: &mut Dag, problem: &mut Problem, variable: VarId) -> Option<Step> {
    let value = dag.read(variable);
    let differences = problem.recurrence.differences(dag, value)?;
    Some(Step::new(Family::Polynomial, &[variable], Map::Differences(differences)))
}
