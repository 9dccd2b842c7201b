//! Jumps of loops that keep their state in arrays.
//!
//! Such a loop has a small *control*, which says where it reads and writes: the indices of a ring, the count up to
//! the next refill, which of two buffers is in use. The control soon comes round. Over one such period, every
//! address is a constant away from a base, so each word of memory is as good as a variable.
//!
//! [`control`] finds the control and its period, by [`execution`] on symbols. [`sequence`] reads its [`flow`] of data as steps
//! of a few sequences, a [`Planner`] finds the family of those, and [`weave`] adds the shortcut.
//!
//! A new family is one planner, an entry in [`PLANNERS`], and the code of its [`Method`].

mod binary;
mod carry;
mod control;
mod execution;
mod flow;
mod linear;
mod sequence;
mod weave;

use super::{Finding, Skipping};
use crate::analysis::Liveness;
use crate::analysis::solver::Solver;
use crate::ir::skip::{Method, Sequence};
use crate::ir::{Claim, Dag, Graph};
use crate::recurrence::{Family, Obstacle};

/// The error is an obstacle if the family came close enough to name one.
type Planner = fn(&mut Dag, &Sequence) -> Result<Plan, Option<Obstacle>>;

const PLANNERS: [Planner; 3] = [linear::plan, binary::plan, carry::plan];

/// How to take many steps of a sequence at once.
struct Plan {
    method: Method,
    family: Family,
    /// For remarks, as in "of order 31, modulo 2^32".
    description: String,
    /// About what the shortest jump that pays costs.
    cycles: usize,
    /// The method is right only for at least so many steps. As many plain ones come before it.
    least_steps: usize,
    /// What the method takes for granted of one step.
    claim: Claim,
}

/// `None` is no obstacle: the loop's state is not in arrays.
pub fn skip(
    dag: &mut Dag,
    solver: &mut Solver,
    (source, graph): (&Graph, &mut Graph),
    liveness: &Liveness,
    finding: &mut Finding,
    is_eager: bool,
) -> Result<Skipping, Option<Obstacle>> {
    let period = control::find_period(dag, source, liveness, &finding.source_loop)?;
    let mut closest = None;
    for reading in sequence::readings(dag, solver, &period)? {
        for planner in PLANNERS {
            match planner(dag, &reading.sequence) {
                Ok(plan) => {
                    return Ok(weave::weave(
                        dag,
                        (source, graph),
                        finding,
                        &period,
                        reading,
                        plan,
                        is_eager,
                    )?);
                }
                Err(obstacle) => closest = closest.or(obstacle),
            }
        }
    }
    Err(closest
        .or_else(|| Some(Obstacle::new("its arrays do not change in a linear, modular or bitwise way"))))
}
