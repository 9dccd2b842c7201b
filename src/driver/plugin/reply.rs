//! What becomes of one loop of the plugin's: its shortcuts, each as a program of its own.

use super::fit::copies_of_the_loop;
use crate::aggregate::Optimized;
use crate::analysis::Shape;
use crate::base::limits::{MAX_LOOP_VERSIONS, MAX_NEST_HEIGHT};
use crate::base::{Options, Strategy};
use crate::codegen::{Reply, ShortcutCode};
use crate::driver::pipeline;
use crate::front::llvm::{Lifted, Nest};
use crate::ir::{BlockId, Detour, Graph, Manner, Shortcut, VarId};
use crate::jump::{Acceleration, Finding, Jump};
use crate::report;
use crate::target::Target;

/// `None` for a loop that is to be offered again after inlining.
pub fn to(nest: &Nest, options: &Options, target: &Target) -> Option<Reply> {
    let refusal = |why: &str| {
        (!nest.is_early).then(|| Reply {
            verdict: format!("does not jump: {why}"),
            target: *target,
            shortcuts: Vec::new(),
        })
    };
    let Lifted { mut dag, graph: source, header, state } = match &nest.lifted {
        Ok(lifted) => lifted.clone(),
        Err(why) => return refusal(why),
    };
    if options.strategy == Strategy::Paper && !source.blocks.values().any(|block| block.effect.is_some()) {
        let mut reply = refusal("these options look for no jumps")?;
        reply.verdict = report::log::REWRITTEN.into();
        let body = pipeline::lower(&dag, whole_loop(&source, header, &state)?, options);
        reply.shortcuts.extend((!nest.is_inner).then_some(ShortcutCode {
            gate: None,
            body,
            manner: Manner::Finishes,
        }));
        return Some(reply);
    }
    // Its inner loops are offered by themselves.
    if Shape::of(&source).heights().iter().any(|&height| height > MAX_NEST_HEIGHT) {
        return refusal("too many loops are nested in it");
    }
    let Some((acceleration, foldings)) = pipeline::find_shortcuts(&mut dag, &source, options, target) else {
        return refusal("these options look for no jumps");
    };
    let Some(finding) = acceleration.findings.iter().find(|finding| finding.source_loop.header == header)
    else {
        return refusal("no path leads round it");
    };
    require!(!nest.is_early || cannot_wait(&acceleration, finding));
    if !finding.shortcuts.is_empty() && versions(&acceleration.findings) > MAX_LOOP_VERSIONS {
        return refusal("its shortcut would make too many copies of the loops inside it");
    }
    let shortcuts = finding.shortcuts.iter().map(|shortcut| {
        let detour = Detour {
            graph: &acceleration.graph,
            preheader: finding.source_loop.preheader,
            state: &state,
            shortcut,
        };
        let gate = detour.gate(&mut dag);
        let lower = |graph: Graph| -> Optimized { pipeline::lower(&dag, graph, options) };
        ShortcutCode { gate: gate.map(lower), body: lower(detour.body()), manner: shortcut.manner }
    });
    let shortcuts = shortcuts.collect();
    Some(Reply { verdict: report::account(&dag, &source, finding, &foldings), target: *target, shortcuts })
}

/// The most times that a loop of the nest is there, once each has its shortcuts.
fn versions(findings: &[Finding]) -> usize {
    let own = |finding: &Finding| {
        let each = finding.shortcuts.iter();
        1 + each.map(|shortcut| copies_of_the_loop(shortcut.manner, !shortcut.gate.is_empty())).sum::<usize>()
    };
    let each = findings.iter().map(|inner| {
        let around =
            findings.iter().filter(|outer| outer.source_loop.blocks.contains(&inner.source_loop.header));
        around.map(own).product()
    });
    each.max().unwrap_or(1)
}

/// The loop itself, as a shortcut to its last pass.
fn whole_loop(graph: &Graph, header: BlockId, state: &[VarId]) -> Option<Graph> {
    let shape = Shape::of(graph);
    let blocks = &shape.loops.iter().find(|found| found.header == header)?.blocks;
    let preheader = *shape.predecessors[header].iter().find(|from| !blocks.contains(from))?;
    let successors = blocks.iter().flat_map(|&block| graph[block].exit.successors());
    let ends = successors.filter(|next| !blocks.contains(next)).collect();
    let shortcut = &Shortcut { gate: Vec::new(), entry: header, ends, manner: Manner::Finishes };
    Some(Detour { graph, preheader, state, shortcut }.body())
}

/// Most loops are better taken after inlining, which may bring constants. That does not outweigh
/// a jump through a whole nest, nor one over a run of bits, which need the loop as it was written.
fn cannot_wait(acceleration: &Acceleration, outermost: &Finding) -> bool {
    if acceleration.findings.len() == 1 {
        return outermost.obstacle.is_some() && outermost.jumps.iter().any(Jump::is_instant);
    }
    let covers_it =
        |jump: &Jump| !jump.path.entry_conditions.is_empty() || jump.path.update.len() == outermost.changing;
    // Counting its first steps would keep LLVM from simplifying the loop.
    let counts = |shortcut: &Shortcut| matches!(shortcut.manner, Manner::Retries { delay: Some(_), .. });
    !outermost.has_plain_path
        && !outermost.shortcuts.iter().any(counts)
        && outermost.jumps.iter().any(covers_it)
}
