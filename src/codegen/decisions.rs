//! Writes one diagram as a tree of branches, in which a shared node appears once.

use cranelift_entity::{EntityRef, SecondaryMap};
use inkwell::basic_block::BasicBlock;
use inkwell::values::IntValue;
use rustc_hash::FxHashSet;

use super::values::Scope;
use super::{Built, Writer, short};
use crate::base::Type;
use crate::ir::{
    Cut, Dag, Decisions, Destination, ExprId, Node, NodeId, Role, Transition, VarId, expressions,
};

/// Writes a leaf's assignment, and the branch to where it leads.
type Leaf<'ctx, 'a> = dyn FnMut(&mut Scope<'ctx, '_>, &Transition) -> Built<()> + 'a;

struct Layout<'ctx, 'a> {
    diagram: &'a Decisions,
    blocks: Vec<BasicBlock<'ctx>>,
    dominated: SecondaryMap<NodeId, Vec<NodeId>>,
    /// What every path from a node computes, which is therefore computed before it branches.
    anticipated: SecondaryMap<NodeId, Vec<ExprId>>,
}

/// Writes from the current block on. `live` has the values of the variables; the last of each counts.
pub fn write<'ctx>(
    writer: &Writer<'ctx, '_>,
    dag: &Dag,
    cut: &Cut,
    role: Role,
    live: &[(VarId, IntValue<'ctx>)],
    leaf: &mut Leaf<'ctx, '_>,
) -> Built<()> {
    let scope = || {
        let variables = live.iter().copied().collect();
        let mut scope = Scope::new(writer, dag, variables, expressions(&cut.diagram));
        scope.is_unpredictable = role != Role::Ordinary;
        scope
    };
    if let Some(bits) = writer.frame.as_ref().and_then(|_| short::room(dag, cut)) {
        let words = live.iter().filter(|&&(variable, _)| dag[variable].ty == Type::Unbounded);
        let [in_words, checked] = ["in.words", "checked"].map(|name| writer.block(name));
        writer.builder.build_conditional_branch(
            short::all_fit(writer, words.map(|&(_, word)| word), bits)?,
            in_words,
            checked,
        )?;
        writer.enter(in_words);
        write_in(scope().in_words()?, &cut.diagram, leaf)?;
        writer.enter(checked);
    }
    write_in(scope(), &cut.diagram, leaf)
}

fn write_in<'ctx>(mut scope: Scope<'ctx, '_>, diagram: &Decisions, leaf: &mut Leaf<'ctx, '_>) -> Built<()> {
    let writer = scope.writer;
    scope.names = diagram
        .leaves()
        .flat_map(|step| &step.assignment)
        .map(|(&variable, &value)| (value, variable))
        .collect();
    let mut layout = Layout {
        diagram,
        blocks: Vec::new(),
        dominated: diagram.dominated(),
        anticipated: SecondaryMap::new(),
    };
    for (id, node) in &diagram.nodes {
        let (name, needed) = match *node {
            Node::Leaf(ref step) => {
                let name = if matches!(step.target, Destination::Cut(_)) { "step" } else { "last.step" };
                (name, scope.needed(step.assignment.values().copied()))
            }
            Node::Test { predicate, then, otherwise } => {
                let on_both: FxHashSet<&ExprId> = layout.anticipated[then].iter().collect();
                let common = layout.anticipated[otherwise].iter().filter(|expr| on_both.contains(expr));
                ("decide", scope.needed(std::iter::once(&predicate).chain(common).copied()))
            }
        };
        layout.blocks.push(if id == diagram.root { writer.here()? } else { writer.block(name) });
        layout.anticipated[id] = needed;
    }
    layout.write(&mut scope, diagram.root, leaf)
}

impl<'ctx> Layout<'ctx, '_> {
    /// Writes a node into the current block, and then the nodes that can use its values.
    fn write(&self, scope: &mut Scope<'ctx, '_>, id: NodeId, leaf: &mut Leaf<'ctx, '_>) -> Built<()> {
        for &expr in &self.anticipated[id] {
            scope.value(expr)?;
        }
        match self.diagram.nodes[id] {
            Node::Leaf(ref step) => leaf(scope, step)?,
            Node::Test { predicate, then, otherwise } => {
                let [then, otherwise] = [then, otherwise].map(|child| self.blocks[child.index()]);
                scope.writer.builder.build_conditional_branch(scope.value(predicate)?, then, otherwise)?;
            }
        }
        for &child in &self.dominated[id] {
            scope.writer.enter(self.blocks[child.index()]);
            scope.on_one_path(|scope| self.write(scope, child, leaf))?;
        }
        Ok(())
    }
}
