//! Checks the graph with the jumps woven in against the source, by a stuttering simulation.
//!
//! Each woven block has a *place*: a block of the source, on entry to which the source has the same
//! live values. A block is either a copy of its place, and the source moves with it, or an
//! *addition*, and the source stays. An addition may test anything, and set variables that are not
//! live there. Whatever else it assigns must be one of the [`shortcuts`]: a state in which the source
//! comes back to that place. If no run can stay among additions without the source getting on, the
//! two graphs end alike or both run for ever.
//!
//! Nothing here knows how gates, attempts and copies are laid out.

mod facts;
mod places;
mod progress;
mod shortcuts;

use std::collections::BTreeSet;

use super::prover::Prover;
use super::{Verdict, source};
use crate::ir::{BlockId, Graph};
use crate::jump::Acceleration;
use places::Places;
use shortcuts::{Advance, Site};

pub fn check(prover: &mut Prover, source: &Graph, acceleration: &Acceleration) -> Result<(), Verdict> {
    match simulate(prover, source, acceleration) {
        Ok(()) => Ok(()),
        Err(claim) => prover.leave_open(format!("it could not be shown that {claim}")),
    }
}

/// The error is the first claim that could not be shown.
fn simulate(prover: &mut Prover, source: &Graph, acceleration: &Acceleration) -> Result<(), String> {
    let woven = &acceleration.graph;
    let places = Places::of(source, woven)?;
    if let Some((_, place)) = places.additions().find(|&(block, _)| woven[block].effect.is_some()) {
        return Err(format!(
            "only the source and its folds touch memory at line {}",
            source[place].lines.first
        ));
    }
    let mut advancing = BTreeSet::new();
    if places.additions().any(|(block, _)| !woven[block].statements.is_empty()) {
        advancing = check_additions(prover, source, acceleration, &places)?;
    }
    let idle = places.additions().map(|(block, _)| block).filter(|block| !advancing.contains(block));
    match progress::idle_cycle(&mut prover.dag, woven, &idle.collect()) {
        None => Ok(()),
        Some(block) => Err(format!("the shortcuts at line {} always get on", woven[block].lines.first)),
    }
}

/// Gives the additions in which the source takes at least one step.
fn check_additions(
    prover: &mut Prover,
    source: &Graph,
    acceleration: &Acceleration,
    places: &Places,
) -> Result<BTreeSet<BlockId>, String> {
    let woven = &acceleration.graph;
    let live = source::live_variables(&prover.dag, source);
    let mut known = facts::on_entry(&mut prover.dag, woven, places);
    let mut advancing = BTreeSet::new();
    for (block, place) in places.additions() {
        let Some(mut facts) = known.remove(&block) else {
            // No run gets here, so none stays here.
            advancing.insert(block);
            continue;
        };
        let live = &live[place];
        for statement in &woven[block].statements {
            let assignment = &statement.assignment;
            if assignment.keys().any(|variable| live.contains(variable)) {
                let mut findings = acceleration.findings.iter();
                let advance = findings.find(|found| found.source_loop.header == place).and_then(|finding| {
                    let live = &(live - &finding.forgotten);
                    let site = Site { source, acceleration, finding, live, facts: &facts, assignment };
                    shortcuts::justify(prover, &site)
                });
                let line = source[place].lines.first;
                let claim = || format!("a shortcut at line {line} leaves a state that its loop reaches");
                if advance.ok_or_else(claim)? == Advance::AtLeastOneStep {
                    advancing.insert(block);
                }
            }
            facts.assign(&mut prover.dag, assignment, true);
        }
    }
    Ok(advancing)
}
