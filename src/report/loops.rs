//! The verdict on each loop: how it jumps, or what stands in the way.

use itertools::Itertools;

use super::Remark;
use crate::accelerate::{Family, Finding, Jump};
use crate::expr::{Dag, ExprId};
use crate::graph::{BlockId, Lines, Shape};
use crate::pipeline::Optimized;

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
    let verdicts = findings.map(|finding| LoopVerdict {
        header: finding.site.header,
        lines: finding.header.lines,
        verdict: if finding.jumps.is_empty() { why_not(optimized, finding) } else { how(finding) },
        details: finding.jumps.iter().map(|jump| details(&optimized.dag, jump)).collect(),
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
        Remark { place: format!("line {}", lines.first), lines, verdict: format!("loop {verdict}") }
    });
    remarks.sorted_by_key(|remark| remark.lines.first).collect()
}

fn families<'a>(jumps: impl IntoIterator<Item = &'a Jump>) -> String {
    let mut all = jumps.into_iter().flat_map(|jump| &jump.leap.families).sorted().dedup().collect_vec();
    // Nearly every loop has a counter, which is not worth a mention beside another family.
    if let [_, .., Family::Polynomial] = all[..] {
        all.pop();
    }
    all.into_iter().map(|family| format!("{family:?}").to_lowercase()).join(", ")
}

fn how(finding: &Finding) -> String {
    let period =
        finding.jumps.iter().filter(|jump| !jump.path.anchors.is_empty()).map(|jump| jump.path.period).max();
    let phases = finding.jumps.iter().unique_by(|jump| &jump.tests).count();
    let manner = match (period, &finding.obstacle, phases) {
        (Some(period), ..) => format!(" over periods of {period}"),
        (None, None, _) => String::new(),
        (None, _, 1) => " on one of its paths".into(),
        (None, _, phases) => format!(" through {phases} phases"),
    };
    format!("jumps{manner} ({})", families(&finding.jumps))
}

fn why_not(optimized: &Optimized, finding: &Finding) -> String {
    let mut reason = match &finding.obstacle {
        Some(obstacle) => {
            let statements = finding
                .site
                .blocks
                .iter()
                .filter_map(|&block| optimized.source.blocks.get(block))
                .flat_map(|block| &block.statements);
            let at_fault = obstacle.variable.and_then(|variable| {
                // Of the statements that set the variable, the likeliest has the operation at fault.
                let has_culprit = |value: ExprId| {
                    let dag = &optimized.dag;
                    obstacle.culprit.is_some_and(|culprit| {
                        dag.reachable([value]).iter().any(|&expr| dag[expr].op == dag[culprit].op)
                    })
                };
                let setting = statements.filter_map(|statement| {
                    Some((statement.lines.first, *statement.assignment.get(&variable)?))
                });
                let (line, _) =
                    setting.filter(|&(line, _)| line > 0).max_by_key(|&(_, value)| has_culprit(value))?;
                Some(format!("in the assignment to `{}` at line {line}, ", optimized.dag[variable].name))
            });
            at_fault.unwrap_or_default() + &obstacle.reason
        }
        None if finding.ran_out => "it is too large".into(),
        None => "no path leads round it, or only through an inner loop that does not jump".into(),
    };
    if finding.ran_out {
        reason += "; the search ran out of budget";
    }
    if finding.has_hoisted {
        reason += "; the powers for its inner jump are worked out once";
    }
    format!("does not jump: {reason}")
}

fn details(dag: &Dag, jump: &Jump) -> Vec<(&'static str, String)> {
    let show = |conditions: &[ExprId]| conditions.iter().map(|&condition| dag.show(condition)).join(", ");
    let unit = if jump.path.period > 1 { format!(" periods of {}", jump.path.period) } else { String::new() };
    let facts = [
        ("family", families([jump])),
        ("while", show(&jump.tests)),
        ("recurrence", dag.show_assignment(&jump.path.update).join("; ")),
        ("trip count", dag.show(jump.count.steps) + &unit),
        ("guards", if jump.leap.guards.is_empty() { "none".into() } else { show(&jump.leap.guards) }),
    ];
    facts.into()
}
