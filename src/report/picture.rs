//! The compiler's graphs as labelled boxes and arrows, ready for any layout.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::{cut_name, step_lines, stop_name};
use crate::aggregate::Cut;
use crate::diagram::Node;
use crate::expr::ExprId;
use crate::graph::{BlockId, Exit, Lines, Shape};
use crate::pipeline::Optimized;

#[derive(Clone, Copy, PartialEq)]
pub enum Outline {
    Box,
    Oval,
    /// A cut point.
    Marked,
}

pub struct Picture {
    pub title: String,
    /// The source lines that it is about, if it is not about all.
    pub lines: Lines,
    pub nodes: Vec<(Outline, Vec<String>)>,
    pub arrows: Vec<Arrow>,
}

pub struct Arrow {
    pub from: usize,
    pub to: usize,
    /// For the side on which a test fails, or a later operand.
    pub is_dashed: bool,
}

pub fn all(optimized: &Optimized) -> Vec<Picture> {
    let diagrams = optimized.program.cuts.iter().map(|(&block, cut)| diagram(optimized, block, cut));
    std::iter::once(program_graph(optimized)).chain(diagrams).chain([expression_dag(optimized)]).collect()
}

fn arrows(from: usize, targets: impl IntoIterator<Item = usize>) -> impl Iterator<Item = Arrow> {
    targets.into_iter().enumerate().map(move |(index, to)| Arrow { from, to, is_dashed: index > 0 })
}

fn program_graph(optimized: &Optimized) -> Picture {
    let Optimized { dag, graph, program, .. } = optimized;
    let shape = Shape::of(graph);
    let nodes = shape.order.iter().map(|&block| {
        let is_cut = program.cuts.contains_key(&block);
        let mut lines = Vec::from_iter(is_cut.then(|| cut_name(optimized, block)));
        lines.extend(
            graph[block].statements.iter().flat_map(|statement| dag.show_assignment(&statement.assignment)),
        );
        lines.extend(match graph[block].exit {
            Exit::Goto(_) => None,
            Exit::Branch { condition, .. } => Some(format!("if {}", dag.show(condition))),
            Exit::Stop(stop) => Some(stop_name(stop).into()),
        });
        (if is_cut { Outline::Marked } else { Outline::Box }, lines)
    });
    let edges = shape.order.iter().enumerate().flat_map(|(from, &block)| {
        arrows(from, graph[block].exit.successors().into_iter().map(|next| shape.position[next]))
    });
    Picture {
        title: "Program graph".into(),
        lines: Lines::default(),
        nodes: nodes.collect(),
        arrows: edges.collect(),
    }
}

fn diagram(optimized: &Optimized, block: BlockId, cut: &Cut) -> Picture {
    let nodes = cut.diagram.nodes.values().map(|node| match node {
        Node::Test { predicate, .. } => (Outline::Oval, vec![optimized.dag.show(*predicate)]),
        Node::Leaf(step) => (Outline::Box, step_lines(optimized, step)),
    });
    let edges = cut
        .diagram
        .nodes
        .iter()
        .flat_map(|(id, node)| arrows(id.index(), node.children().map(EntityRef::index)));
    Picture {
        title: format!("Diagram of {}", cut_name(optimized, block)),
        lines: optimized.graph[block].lines,
        nodes: nodes.collect(),
        arrows: edges.collect(),
    }
}

fn expression_dag(Optimized { dag, program, .. }: &Optimized) -> Picture {
    let order = dag.reachable(program.expressions());
    let places: FxHashMap<ExprId, usize> = order.iter().copied().zip(0..).collect();
    let nodes = order.iter().map(|&expr| {
        (if dag[expr].operands.is_empty() { Outline::Box } else { Outline::Oval }, vec![dag.spelling(expr).0])
    });
    let edges = order
        .iter()
        .flat_map(|&expr| arrows(places[&expr], dag[expr].operands.iter().map(|operand| places[operand])));
    Picture {
        title: "Expression DAG".into(),
        lines: Lines::default(),
        nodes: nodes.collect(),
        arrows: edges.collect(),
    }
}
