//! What the summary says of a loop beside its verdict, in the source's names or in plain words.

use itertools::Itertools;

use super::folds;
use crate::ir::{Dag, ExprId, Kernel, Op};
use crate::jump::{Finding, Jump};
use crate::recurrence::Family;
use crate::stream::Folding;

const MAX_NAMES: usize = 6;
const MAX_FORMULAS: usize = 4;

pub type Facts = Vec<(String, String)>;

pub fn of(dag: &Dag, finding: &Finding, foldings: &[Folding]) -> Facts {
    let facts = [
        (
            "computes",
            finding.jumps.iter().find(|_| finding.obstacle.is_none()).and_then(|jump| step(dag, jump)),
        ),
        ("done", done(finding, foldings)),
        ("guards", guards(dag, &finding.jumps)),
        ("pays", shortest(finding, foldings).map(pays)),
    ];
    facts.into_iter().filter_map(|(label, fact)| Some((label.into(), fact?))).collect()
}

pub fn has_formula(facts: &Facts) -> bool {
    facts.iter().any(|(label, _)| label == "computes")
}

/// The first few, each once. `None` if there are none.
pub fn listed<'a>(names: impl Iterator<Item = &'a str>) -> Option<String> {
    let names = names.unique().map(|name| format!("`{name}`")).collect_vec();
    let more = if names.len() > MAX_NAMES { " and more" } else { "" };
    (!names.is_empty()).then(|| names.iter().take(MAX_NAMES).join(", ") + more)
}

/// One pass, without the counters that LLVM has added. `None` unless all the rest can be quoted.
fn step(dag: &Dag, jump: &Jump) -> Option<String> {
    require!(jump.path.period == 1 && jump.counting.is_none());
    let is_counter = |variable, next: ExprId| {
        matches!(dag.view(next), (Op::Add | Op::Subtract, &[old, stride])
            if dag.as_variable(old) == Some(variable) && dag.as_constant(stride).is_some())
    };
    let update = jump.path.update.iter();
    let named = update
        .filter(|&(&variable, &next)| dag.source_name(variable).is_some() || !is_counter(variable, next));
    let pairs = named.map(|(&variable, &next)| Some((dag.source_name(variable)?, dag.quote(next)?)));
    let pairs: Vec<_> = pairs.collect::<Option<_>>()?;
    require!((1..=MAX_FORMULAS).contains(&pairs.len()) && pairs.iter().map(|(name, _)| name).all_unique());
    let each = pairs.iter().map(|(name, next)| format!("`{name}` becomes `{next}`")).join(", ");
    Some(each + if pairs.len() > 1 { ", all from the values before the pass" } else { "" })
}

fn done(finding: &Finding, foldings: &[Folding]) -> Option<String> {
    if let Some(Ok(folded)) = folds::outcome(finding, foldings) {
        let is_generator = folded.plans.iter().any(|(plan, _)| matches!(plan.kernel, Kernel::Lanes(_)));
        let manner = if is_generator {
            "copies of the generator, each some steps ahead, run side by side in vector registers"
        } else {
            "a block of the data is taken at a time, with the best instructions that the processor has"
        };
        return Some(format!("{manner}; the time still grows with the length"));
    }
    if finding.skipping.is_some() {
        return Some(
            "the arrays are taken n passes ahead in about log n steps, each the size of the arrays or more"
                .into(),
        );
    }
    let search = "a search at run time looks for a state that comes back, and then skips whole cycles";
    let Some(first) = finding.jumps.first() else {
        return finding.orbit.as_ref().map(|_| search.into());
    };
    let families = || finding.jumps.iter().flat_map(|jump| &jump.closed_form.families);
    let how = if families().all(|family| matches!(family, Family::Polynomial | Family::Shift)) {
        "by a formula"
    } else {
        "in about log n steps, by repeated squaring"
    };
    let what = match &first.counting {
        Some(_) => "how often each branch is taken is worked out by division, and n passes are taken at once",
        None if finding.obstacle.is_none() => "n passes are taken at once",
        None if finding.jumps.iter().any(|jump| jump.path.period > 1) => {
            "its branches repeat in a pattern, and n rounds of that are taken at once"
        }
        None => "n passes in a row that take the same branches are taken at once",
    };
    let fallback =
        finding.orbit.as_ref().map(|_| format!("; where that fails, {search}")).unwrap_or_default();
    Some(format!("{what}, {how}{fallback}"))
}

fn guards(dag: &Dag, jumps: &[Jump]) -> Option<String> {
    require!(!jumps.is_empty() && jumps.iter().all(|jump| !jump.closed_form.guards.is_empty()));
    let guards = &jumps.last()?.closed_form.guards;
    let quoted: Option<Vec<_>> =
        guards.iter().map(|&guard| Some(format!("`{}`", dag.quote(guard)?))).collect();
    let tests = match quoted {
        Some(quoted) if jumps.len() == 1 && quoted.len() <= MAX_FORMULAS => quoted.join(" and "),
        _ => "the values are in the range for which the jump is exact".into(),
    };
    Some(format!("it first tests that {tests}; if not, the loop runs as written"))
}

fn shortest(finding: &Finding, foldings: &[Folding]) -> Option<usize> {
    let folded = folds::outcome(finding, foldings).and_then(|outcome| outcome.as_ref().ok());
    (folded.map(|folded| folded.shortest))
        .or(finding.skipping.as_ref().map(|skipping| skipping.shortest))
        .or(finding.shortest)
        .or(finding.orbit.as_ref().map(|orbit| orbit.shortest))
}

fn pays(shortest: usize) -> String {
    match shortest {
        0 | 1 => "at any length, by estimate: the jump is so cheap that every run takes it".into(),
        _ => format!("from about {shortest} passes on, by estimate; much shorter runs gain nothing"),
    }
}
