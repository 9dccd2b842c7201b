//! The explanation as plain text.

use itertools::Itertools;

use super::{cut_name, loops, step_lines};
use crate::aggregate::Cut;
use crate::diagram::{Node, NodeId};
use crate::graph::BlockId;
use crate::options::{Options, Strategy, value_name};
use crate::pipeline::{Optimized, Timings, optimize};

pub fn write(name: &str, optimized: &Optimized, options: &Options) -> String {
    let mut lines = vec![format!("{name}, with --strategy {}", value_name(&options.strategy))];
    for verdict in loops::verdicts(optimized) {
        lines
            .extend([String::new(), format!("The loop at line {} {}", verdict.lines.first, verdict.verdict)]);
        for (label, fact) in verdict.details.iter().flatten() {
            lines.push(format!("  {} {label}: {fact}", if *label == "family" { '-' } else { ' ' }));
        }
    }
    for (&block, cut) in &optimized.program.cuts {
        lines.push(String::new());
        lines.extend(cut_point(optimized, block, cut));
    }
    lines.extend([String::new(), "Expression DAG".into()]);
    let dag = &optimized.dag;
    let operations = dag
        .reachable(optimized.program.expressions())
        .into_iter()
        .filter(|&expr| !dag[expr].operands.is_empty());
    lines.extend(operations.map(|expr| format!("  {expr}: {}", dag.show_node(expr))));
    if options.strategy != Strategy::Naive {
        lines.extend([String::new(), "What each step removed".into()]);
        lines.extend(removals(optimized, options).into_iter().map(|line| format!("  {line}")));
    }
    lines.join("\n") + "\n"
}

fn cut_point(optimized: &Optimized, block: BlockId, cut: &Cut) -> Vec<String> {
    let (dag, diagram) = (&optimized.dag, &cut.diagram);
    let mut lines = vec![format!("Diagram of {}", cut_name(optimized, block))];
    if !cut.invariants.is_empty() {
        lines.push(format!(
            "  invariants: {}",
            cut.invariants.iter().map(|&invariant| dag.show(invariant)).join(", ")
        ));
    }
    if cut.unroll > 0 {
        lines.push(format!("  unrolled: one pass covers up to {} iterations", cut.unroll + 1));
    }
    lines.extend(cut.history.remarks.iter().map(|remark| format!("  this cut point {remark}")));
    let number = |node: NodeId| diagram.root.as_u32() - node.as_u32() + 1;
    lines.extend(diagram.nodes.iter().rev().map(|(id, node)| match *node {
        Node::Test { predicate, then, otherwise } => {
            format!(
                "  [{}] if {} then [{}] else [{}]",
                number(id),
                dag.show(predicate),
                number(then),
                number(otherwise)
            )
        }
        Node::Leaf(ref step) => format!("  [{}] {}", number(id), step_lines(optimized, step).join("; ")),
    }));
    lines
}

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
        let without =
            optimize(optimized.dag.clone(), optimized.source.clone(), &verbatim, &mut Timings::default());
        let [(operations, predicates), (fewer_operations, fewer_predicates)] =
            [&without, optimized].map(sizes);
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

fn sizes(Optimized { dag, program, .. }: &Optimized) -> (usize, usize) {
    let leaves = program.cuts.values().flat_map(|cut| cut.diagram.leaves());
    let dearest = leaves.map(|step| dag.size(step.assignment.values().copied())).max().unwrap_or(0);
    (dearest, program.cuts.values().flat_map(|cut| cut.diagram.predicates()).unique().count())
}
