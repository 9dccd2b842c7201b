//! The verdict on a loop over data: how it folds, or what stands in the way.

use itertools::Itertools;

use crate::ir::Dag;
use crate::jump::Finding;
use crate::recurrence::Obstacle;
use crate::stream::{Action, Folded, Folding, Plan};

/// `None` for a loop that touches no memory.
pub fn outcome<'a>(finding: &Finding, foldings: &'a [Folding]) -> Option<&'a Result<Folded, Obstacle>> {
    foldings
        .iter()
        .find(|folding| folding.header == finding.source_loop.header)
        .map(|folding| &folding.outcome)
}

pub fn verdict(outcome: &Result<Folded, Obstacle>) -> String {
    let folded = match outcome {
        Ok(folded) => folded,
        Err(obstacle) => return format!("does not fold: {}", obstacle.reason),
    };
    let families = folded.plans.iter().map(|(plan, _)| family(plan)).unique().join(", ");
    let mut clauses = folded.plans.iter().map(|(plan, _)| plan.description.as_str()).unique().collect_vec();
    clauses.extend(folded.goes_on.map(|_| "it searches ahead for its end"));
    clauses.extend(folded.checks_overlap.then_some("the data must not overlap its state"));
    format!("folds ({families}) from {} passes on: {}", folded.shortest, clauses.join("; "))
}

/// For each group of the state, labelled facts.
pub fn details(dag: &Dag, finding: &Finding, foldings: &[Folding]) -> Vec<Vec<(&'static str, String)>> {
    let Some(Ok(folded)) = outcome(finding, foldings) else {
        return Vec::new();
    };
    let each = folded.plans.iter().map(|(plan, _)| {
        let mut guards = plan.preparation.iter().filter_map(|action| match action {
            Action::Require(guard) => Some(dag.show(*guard)),
            _ => None,
        });
        let guards = Some(guards.join(", ")).filter(|guards| !guards.is_empty());
        let mut facts = vec![("family", family(plan)), ("fold", plan.description.clone())];
        facts.extend(folded.goes_on.map(|test| ("while", dag.show(test))));
        facts.push(("guards", guards.unwrap_or("none".into())));
        facts
    });
    each.collect()
}

fn family(plan: &Plan) -> String {
    format!("{:?}", plan.family).to_lowercase()
}
