//! The verdict on each loop: how it jumps, or what stands in the way.

use itertools::Itertools;

use super::{Remark, facts, folds};
use crate::aggregate::Optimized;
use crate::analysis::Shape;
use crate::ir::{BlockId, Dag, ExprId, Graph, Lines, VarId};
use crate::jump::{Finding, Jump, Orbit, Skipping};
use crate::recurrence::{Family, Obstacle};
use crate::stream::Folding;

pub struct LoopVerdict {
    pub header: BlockId,
    pub lines: Lines,
    /// One sentence.
    pub verdict: String,
    /// For each jump, labelled facts.
    pub details: Vec<Vec<(&'static str, String)>>,
}

/// In the order of the source.
pub fn verdicts(optimized: &Optimized) -> Vec<LoopVerdict> {
    let findings = optimized.acceleration.iter().flat_map(|acceleration| &acceleration.findings);
    let context = |inner: &Finding| {
        let mut around = findings.clone().filter(|outer| {
            outer.source_loop.header != inner.source_loop.header
                && outer.source_loop.blocks.contains(&inner.source_loop.header)
        });
        if around.clone().any(|outer| folds::outcome(outer, &optimized.foldings).is_some_and(Result::is_ok)) {
            "; a loop around it folds, and takes its steps too"
        } else if !inner.jumps.is_empty()
            && around.any(|outer| outer.jumps.is_empty() && outer.orbit.is_none())
        {
            "; a loop around it takes plain steps"
        } else {
            ""
        }
    };
    let verdicts = findings.clone().map(|finding| LoopVerdict {
        header: finding.source_loop.header,
        lines: finding.header.lines,
        verdict: verdict(&optimized.dag, &optimized.source, finding, &optimized.foldings) + context(finding),
        details: finding
            .jumps
            .iter()
            .map(|jump| details(&optimized.dag, jump))
            .chain(finding.orbit.iter().map(|orbit| orbit_details(&optimized.dag, orbit)))
            .chain(folds::details(&optimized.dag, finding, &optimized.foldings))
            .collect(),
    });
    verdicts.rev().sorted_by_key(|verdict| verdict.lines.first).collect()
}

/// One for each loop of a while program, whatever the strategy.
pub fn remarks(optimized: &Optimized) -> Vec<Remark> {
    let verdicts = verdicts(optimized);
    let remarks = Shape::of(&optimized.source).loops.into_iter().map(|found| {
        let lines = optimized.source[found.header].lines;
        let verdict = match verdicts.iter().find(|verdict| verdict.header == found.header) {
            Some(verdict) => &verdict.verdict,
            None if optimized.acceleration.is_some() => "does not jump",
            None => "does not jump: these options look for no jumps",
        };
        let mut findings = optimized.acceleration.iter().flat_map(|acceleration| &acceleration.findings);
        let finding = findings.find(|finding| finding.source_loop.header == found.header);
        let mut facts =
            finding.map_or(Vec::new(), |finding| facts::of(&optimized.dag, finding, &optimized.foldings));
        if !facts::has_formula(&facts) {
            let statements = found.blocks.iter().flat_map(|&block| &optimized.source[block].statements);
            let assigned = statements.flat_map(|statement| statement.assignment.keys());
            let names = assigned.filter_map(|&variable| optimized.dag.source_name(variable));
            facts.splice(
                ..0,
                facts::listed(names).map(|names| ("computes".into(), format!("it assigns {names}"))),
            );
        }
        Remark::new(format!("line {}", lines.first), lines, verdict.into(), facts)
    });
    remarks.sorted_by_key(|remark| remark.lines.first).collect()
}

/// For the plugin: the [`verdict`], and then a line for each labelled fact.
pub fn account(dag: &Dag, source: &Graph, finding: &Finding, foldings: &[Folding]) -> String {
    let facts =
        facts::of(dag, finding, foldings).into_iter().map(|(label, fact)| format!("\n{label}: {fact}"));
    verdict(dag, source, finding, foldings) + &facts.collect::<String>()
}

/// One sentence on a loop of `source`, without its subject.
fn verdict(dag: &Dag, source: &Graph, finding: &Finding, foldings: &[Folding]) -> String {
    let verdict = match folds::outcome(finding, foldings) {
        Some(outcome) => folds::verdict(outcome),
        None if let Some(Skipping { families, shortest, description, .. }) = &finding.skipping => {
            let families = families.iter().map(|family| format!("{family:?}").to_lowercase()).join(", ");
            format!("jumps ({families}) from {shortest} passes on: {description}")
        }
        None if !finding.jumps.is_empty() => how(finding),
        None if let Some(Orbit { shortest, description, .. }) = &finding.orbit => {
            return format!(
                "jumps (orbit) from about {shortest} passes on, if a search finds a repeat of {description}"
            );
        }
        None => why_not(dag, source, finding),
    };
    match &finding.orbit {
        Some(Orbit { description, .. }) => {
            format!("{verdict}; a long run jumps (orbit) if a search finds a repeat of {description}")
        }
        None => verdict,
    }
}

fn families<'a>(jumps: impl IntoIterator<Item = &'a Jump>) -> String {
    let mut all =
        jumps.into_iter().flat_map(|jump| &jump.closed_form.families).sorted().dedup().collect_vec();
    // Nearly every loop has a counter, which is not worth a mention beside another family.
    if let [_, .., Family::Polynomial] = all[..] {
        all.pop();
    }
    all.into_iter().map(|family| format!("{family:?}").to_lowercase()).join(", ")
}

fn how(finding: &Finding) -> String {
    if let Some(counting) = finding.jumps.iter().find_map(|jump| jump.counting.as_ref()) {
        let counted = if counting.wheels.is_empty() { "residues" } else { "carries" };
        let limit = match &finding.jumps[..] {
            _ if !counting.is_whole && finding.has_plain_path => {
                " on some of its paths; the others take plain steps"
            }
            _ if !counting.is_whole => " within phases; short phases take plain steps",
            [jump] if jump.closed_form.guards.is_empty() => "",
            [_] => " where its guards hold",
            _ => " where its guards hold, and otherwise through phases",
        };
        return format!("jumps by counting {counted} ({}){limit}", families(&finding.jumps));
    }
    let period = finding
        .jumps
        .iter()
        .filter(|jump| !jump.path.entry_conditions.is_empty() || jump.path.period > 1)
        .map(|jump| jump.path.period)
        .max();
    let phases = finding.jumps.iter().unique_by(|jump| &jump.tests).count();
    let is_guarded = |jump: &Jump| !jump.closed_form.guards.is_empty() || !jump.side_conditions.is_empty();
    let (manner, limit) = match (period, &finding.obstacle, phases) {
        (None, None, _) if finding.jumps.iter().any(is_guarded) => (String::new(), " where its guards hold"),
        (None, None, _) => (String::new(), ""),
        (Some(period), ..) if !finding.has_plain_path => (format!(" over periods of {period}"), ""),
        (Some(period), ..) => {
            (format!(" over periods of {period}"), " on some of its paths; the others take plain steps")
        }
        (None, _, 1) => (" on one of its paths".into(), "; the others take plain steps"),
        (None, _, phases) if finding.has_plain_path => {
            (format!(" through {phases} phases"), "; its other paths take plain steps")
        }
        (None, _, phases) => (format!(" through {phases} phases"), "; short phases take plain steps"),
    };
    let rounds = if finding.outlines.is_empty() { "" } else { "; only its last round needs its inner loop" };
    format!("jumps{manner} ({}){limit}{rounds}", families(&finding.jumps))
}

fn why_not(dag: &Dag, source: &Graph, finding: &Finding) -> String {
    let mut reason = match &finding.obstacle {
        Some(obstacle) => at_fault(dag, source, finding, obstacle).unwrap_or_default() + &obstacle.reason,
        None if finding.ran_out => "it is too large".into(),
        None => "it never goes round, or only through an inner loop that does not jump".into(),
    };
    if finding.ran_out {
        reason += "; the search ran out of budget";
    }
    if finding.has_hoisted {
        reason += "; the powers for its inner jump are worked out once";
    }
    format!("does not jump: {reason}")
}

/// The words that say where an obstacle is.
fn at_fault(dag: &Dag, source: &Graph, finding: &Finding, obstacle: &Obstacle) -> Option<String> {
    let blocks = finding.source_loop.blocks.iter().filter_map(|&block| source.blocks.get(block));
    let assignments = blocks.flat_map(|block| &block.statements).flat_map(|statement| {
        statement.assignment.iter().map(|(&target, &value)| (target, value, statement.lines.first))
    });
    let (assignments, variable) = (assignments.filter(|&(.., line)| line > 0), obstacle.variable?);
    // Of the statements that set the variable, the likeliest has the operation at fault.
    let has_culprit = |value: ExprId| {
        let is_in_it =
            |culprit: ExprId| dag.reachable([value]).iter().any(|&expr| dag[expr].op == dag[culprit].op);
        obstacle.culprit.is_some_and(is_in_it)
    };
    let setting = assignments.clone().filter(|&(target, ..)| target == variable);
    let (_, value, line) = setting.max_by_key(|&(_, value, _)| has_culprit(value))?;
    // LLVM sets a loop's variables at its end, from temporaries that have the lines of the source.
    let mut temporaries = assignments.filter(|&(target, ..)| dag.source_name(target).is_none());
    let origin = temporaries.find(|&(target, own, _)| own == value || dag.as_variable(value) == Some(target));
    let line = origin.map_or(line, |(.., line)| line);
    Some(match dag.source_name(variable) {
        Some(name) => format!("in the assignment to `{name}` at line {line}, "),
        None => format!("at line {line}, "),
    })
}

fn details(dag: &Dag, jump: &Jump) -> Vec<(&'static str, String)> {
    let show = |conditions: &[ExprId]| conditions.iter().map(|&condition| dag.show(condition)).join(", ");
    let unit = if jump.path.period > 1 { format!(" periods of {}", jump.path.period) } else { String::new() };
    let facts = [
        ("family", families([jump])),
        ("while", show(&jump.tests)),
        ("recurrence", dag.show_assignment(&jump.path.update).join("; ")),
        ("trip count", dag.show(jump.count.steps) + &unit),
        (
            "guards",
            if jump.closed_form.guards.is_empty() { "none".into() } else { show(&jump.closed_form.guards) },
        ),
    ];
    let wheels = jump.counting.iter().filter(|counting| !counting.wheels.is_empty());
    facts.into_iter().chain(wheels.map(|counting| ("carries", show(&counting.wheels)))).collect()
}

fn orbit_details(dag: &Dag, orbit: &Orbit) -> Vec<(&'static str, String)> {
    let names = |variables: &[VarId]| match variables {
        [] => "no variable".into(),
        _ => variables.iter().map(|&variable| &dag[variable].name).join(", "),
    };
    vec![
        ("family", "orbit".into()),
        ("must repeat", names(&orbit.core)),
        ("may grow evenly", names(&orbit.drifting)),
    ]
}
