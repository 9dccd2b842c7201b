//! What each step of the paper's method removed. For normalisation, that takes a second run without it.

use itertools::Itertools;

use crate::aggregate::{Optimized, aggregate, place_cut_points};
use crate::analysis::solver::Solver;
use crate::base::{Options, Strategy, with_deep_stack};
use crate::ir::{Dag, Program};

pub fn removals(optimized: &Optimized, options: &Options) -> Vec<String> {
    let histories = optimized.program.cuts.values().map(|cut| &cut.history).collect_vec();
    let executing: usize = histories.iter().map(|history| history.pruned_while_executing).sum();
    let afterwards: usize = histories.iter().map(|history| history.pruned_in_diagram).sum();
    let dead = histories
        .iter()
        .flat_map(|history| &history.dead_assignments)
        .unique()
        .map(|&variable| &optimized.dag[variable].name)
        .join(", ");
    let mut lines = vec![
        format!(
            "pruning: {executing} infeasible branches during symbolic execution, {afterwards} in the finished diagrams"
        ),
        format!(
            "dead assignments: {}",
            if dead.is_empty() { "none".into() } else { format!("to {dead}, where nothing reads them") }
        ),
    ];
    if options.normalize && options.strategy == Strategy::Paper {
        let verbatim = Options { normalize: false, ..options.clone() };
        let (mut dag, mut solver) = (optimized.dag.clone(), Solver::for_options(options));
        let without = with_deep_stack(|| {
            aggregate(&mut dag, &mut solver, &optimized.source, &verbatim, place_cut_points)
        });
        let (operations, predicates) = sizes(&dag, &without);
        let (fewer_operations, fewer_predicates) = sizes(&optimized.dag, &optimized.program);
        lines.push(format!("normalisation: the dearest leaf has {fewer_operations} operations instead of {operations}; {fewer_predicates} distinct predicates instead of {predicates}"));
    } else if options.normalize {
        let source = &optimized.source;
        let written = optimized.dag.size(source.blocks.values().flat_map(|block| block.expressions()));
        lines.push(format!(
            "normalisation: the source has {written} distinct operations, and the optimised program {}",
            optimized.dag.size(optimized.program.expressions())
        ));
    }
    if optimized.solver_ran_out {
        lines.push("the solver's budget ran out, so some infeasible paths may remain".into());
    }
    lines
}

fn sizes(dag: &Dag, program: &Program) -> (usize, usize) {
    let leaves = program.cuts.values().flat_map(|cut| cut.diagram.leaves());
    let dearest = leaves.map(|step| dag.size(step.assignment.values().copied())).max().unwrap_or(0);
    (dearest, program.cuts.values().flat_map(|cut| cut.diagram.predicates()).unique().count())
}
