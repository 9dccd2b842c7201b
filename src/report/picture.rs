//! The compiler's graphs as labelled boxes and arrows, ready for any layout.

use cranelift_entity::EntityRef;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{cut_name, effect_line, step_lines, stop_name};
use crate::aggregate::Optimized;
use crate::analysis::Shape;
use crate::ir::{BlockId, Cut, Exit, ExprId, Graph, Lines, Node, NodeId};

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
    /// From the top down: only the arrows that close loops lead to an earlier one.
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
    let Optimized { source, graph, program, .. } = optimized;
    let graphs = if optimized.has_jumps() {
        vec![("Program graph", source), ("Program graph with its jumps", graph)]
    } else {
        vec![("Program graph", graph)]
    };
    let graphs = graphs.into_iter().map(|(title, graph)| program_graph(optimized, title, graph));
    let diagrams = program.cuts.iter().map(|(&block, cut)| diagram(optimized, block, cut));
    graphs
        .chain(diagrams)
        .chain([expression_dag(optimized)])
        .filter(|picture| !picture.nodes.is_empty())
        .collect()
}

fn arrows(from: usize, targets: impl IntoIterator<Item = usize>) -> impl Iterator<Item = Arrow> {
    targets.into_iter().enumerate().map(move |(index, to)| Arrow { from, to, is_dashed: index > 0 })
}

fn program_graph(optimized: &Optimized, title: &str, graph: &Graph) -> Picture {
    let (Optimized { dag, program, .. }, shape) = (optimized, Shape::of(graph));
    // A block that only leads on is not shown.
    let onward = |&block: &BlockId| match graph[block].exit {
        Exit::Goto(next)
            if graph[block].statements.is_empty()
                && !program.cuts.contains_key(&block)
                && !shape.is_header(block) =>
        {
            Some(next)
        }
        _ => None,
    };
    let shown: IndexSet<BlockId> =
        shape.order.iter().copied().filter(|block| onward(block).is_none()).collect();
    let nodes = shown.iter().map(|&block| {
        let is_cut = program.cuts.contains_key(&block);
        let mut lines = Vec::from_iter(is_cut.then(|| cut_name(optimized, block)));
        lines.extend(graph[block].effect.iter().map(|effect| effect_line(dag, effect)));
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
    let edges = shown.iter().enumerate().flat_map(|(from, &block)| {
        let place = |next: BlockId| {
            std::iter::successors(Some(next), onward).find_map(|next| shown.get_index_of(&next))
        };
        arrows(from, graph[block].exit.successors().into_iter().filter_map(place))
    });
    Picture { title: title.into(), lines: Lines::default(), nodes: nodes.collect(), arrows: edges.collect() }
}

fn diagram(optimized: &Optimized, block: BlockId, cut: &Cut) -> Picture {
    let nodes = cut.diagram.nodes.values().rev().map(|node| match node {
        Node::Test { predicate, .. } => (Outline::Oval, vec![optimized.dag.show(*predicate)]),
        Node::Leaf(step) => (Outline::Box, step_lines(optimized, step)),
    });
    let place = |node: NodeId| cut.diagram.root.index() - node.index();
    let edges =
        cut.diagram.nodes.iter().rev().flat_map(|(id, node)| arrows(place(id), node.children().map(place)));
    Picture {
        title: format!("Diagram of {}", cut_name(optimized, block)),
        lines: optimized.graph[block].lines,
        nodes: nodes.collect(),
        arrows: edges.collect(),
    }
}

fn expression_dag(Optimized { dag, program, .. }: &Optimized) -> Picture {
    let mut order = dag.reachable(program.expressions());
    order.reverse();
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
