//! Checks that the step which a jump on arrays assumes is that of the sequence which was read from the loop.

use super::Verdict;
use super::prover::Prover;
use crate::jump::{Acceleration, Orbit, Skipping};

pub const TRUSTED: &str = "for each jump on arrays: that its passes amount to the proved steps, its trip count, its checks, and its kernel";

pub const TRUSTED_OF_ORBITS: &str = "for each orbit: which values must repeat, its trip count, the search for a repeat, and the jump over whole cycles";

pub fn orbits(acceleration: &Acceleration) -> impl Iterator<Item = &Orbit> {
    acceleration.findings.iter().flat_map(|finding| &finding.orbit)
}

pub fn all(acceleration: &Acceleration) -> impl Iterator<Item = &Skipping> {
    acceleration.findings.iter().flat_map(|finding| &finding.skipping)
}

pub fn check(prover: &mut Prover, acceleration: &Acceleration) -> Result<(), Verdict> {
    for Skipping { claim, description, entry, .. } in all(acceleration) {
        let line = acceleration.graph[*entry].lines.first;
        for &conclusion in &claim.conclusions {
            prover.prove(&claim.premises, conclusion, |_| {
                format!("in the loop at line {line}, {description}")
            })?;
        }
    }
    Ok(())
}
