//! The explanation as plain text.

use itertools::Itertools;

use super::removals::removals;
use super::{cut_name, effect_line, loops, step_lines};
use crate::aggregate::Optimized;
use crate::base::{Options, Strategy};
use crate::ir::{BlockId, Cut, Node, NodeId};

pub fn write(name: &str, optimized: &Optimized, options: &Options) -> String {
    let mut lines = vec![format!("{name}, with --strategy {}", options.strategy)];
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
    lines.extend(cut.effect.iter().map(|effect| format!("  first: {}", effect_line(dag, effect))));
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
