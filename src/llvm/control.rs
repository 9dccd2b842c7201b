//! Writes a program's control flow. Cut points become blocks with phi nodes, and each diagram a
//! tree of branches in which a shared node appears once.

use cranelift_entity::{EntityRef, SecondaryMap};
use inkwell::basic_block::BasicBlock;
use inkwell::values::{IntValue, PhiValue};
use rustc_hash::{FxHashMap, FxHashSet};

use super::values::Scope;
use super::{Built, Writer};
use crate::aggregate::{Cut, Program, Target, expressions};
use crate::diagram::{Node, NodeId};
use crate::expr::{Dag, ExprId, VarId};
use crate::graph::{Graph, Role, Stop};

/// Writes `program` from the current block on. `finish` writes each way of ending, with the outputs.
pub fn write<'ctx>(
    writer: &Writer<'ctx, '_>,
    dag: &Dag,
    graph: &Graph,
    program: &Program,
    inputs: &[IntValue<'ctx>],
    mut finish: impl FnMut(Stop, &[IntValue<'ctx>]) -> Built<()>,
) -> Built<()> {
    let mut control =
        Control { writer, dag, graph, program, joins: FxHashMap::default(), revisited: revisited(program) };
    for (&block, cut) in &program.cuts {
        let variables =
            if block == program.start { inputs.to_vec() } else { control.enter(Target::Cut(block))? };
        control.diagram(cut, graph[block].role, cut.live.iter().copied().zip(variables).collect())?;
    }
    for stop in [Stop::Finish, Stop::DivisionByZero] {
        if control.joins.contains_key(&Target::Stop(stop)) {
            finish(stop, &control.enter(Target::Stop(stop))?)?;
        }
    }
    Ok(())
}

/// The cut points that may be arrived at after their block is written.
fn revisited(program: &Program) -> FxHashSet<Target> {
    let edges = program
        .cuts
        .values()
        .enumerate()
        .flat_map(|(from, cut)| cut.diagram.leaves().map(move |step| (from, step.target)));
    let backward = edges.filter(|&(from, target)| {
        target.cut().is_some_and(|to| program.cuts.get_index_of(&to) <= Some(from))
    });
    backward.map(|(_, target)| target).collect()
}

/// A block where paths meet, with the values that they bring.
struct Join<'ctx> {
    block: BasicBlock<'ctx>,
    arrivals: Vec<(Vec<IntValue<'ctx>>, BasicBlock<'ctx>)>,
    /// Once the block is written, where later arrivals add their values.
    phis: Vec<PhiValue<'ctx>>,
}

struct Control<'ctx, 'a> {
    writer: &'a Writer<'ctx, 'a>,
    dag: &'a Dag,
    graph: &'a Graph,
    program: &'a Program,
    joins: FxHashMap<Target, Join<'ctx>>,
    revisited: FxHashSet<Target>,
}

/// One diagram as it is being written.
struct Layout<'ctx, 'a> {
    cut: &'a Cut,
    blocks: Vec<BasicBlock<'ctx>>,
    dominated: SecondaryMap<NodeId, Vec<NodeId>>,
    /// What every path from a node computes, which is therefore computed before it branches.
    anticipated: SecondaryMap<NodeId, Vec<ExprId>>,
}

impl<'ctx> Control<'ctx, '_> {
    fn name(&self, target: Target) -> String {
        match target {
            Target::Cut(block) => {
                let kind = if self.revisited.contains(&target) { "loop" } else { "cut" };
                format!("line{}.{kind}", self.graph[block].lines.first)
            }
            Target::Stop(Stop::Finish) => "finish".into(),
            Target::Stop(Stop::DivisionByZero) => "division.by.zero".into(),
        }
    }

    fn jump(&mut self, target: Target, values: Vec<IntValue<'ctx>>) -> Built<()> {
        let (writer, here) = (self.writer, self.writer.here()?);
        let join = self.join(target);
        for (phi, value) in join.phis.iter().zip(&values) {
            phi.add_incoming(&[(value, here)]);
        }
        join.arrivals.push((values, here));
        let branch = writer.builder.build_unconditional_branch(join.block)?;
        if !join.phis.is_empty() && target.cut().is_some_and(|block| self.graph[block].role != Role::Ordinary)
        {
            writer.keep_rolled(branch);
        }
        Ok(())
    }

    fn join(&mut self, target: Target) -> &mut Join<'ctx> {
        let name = self.name(target);
        self.joins.entry(target).or_insert_with(|| Join {
            block: self.writer.block(&name),
            arrivals: Vec::new(),
            phis: Vec::new(),
        })
    }

    /// Starts the block of `target`, and gives the values of its live variables.
    fn enter(&mut self, target: Target) -> Built<Vec<IntValue<'ctx>>> {
        let (writer, dag, live) = (self.writer, self.dag, self.program.live_at(target));
        let is_revisited = self.revisited.contains(&target);
        let join = self.join(target);
        writer.enter(join.block);
        let arrivals = std::mem::take(&mut join.arrivals);
        let values = live.iter().enumerate().map(|(index, &variable)| {
            let incoming: Vec<_> = arrivals.iter().map(|(values, block)| (values[index], *block)).collect();
            if !is_revisited {
                return writer.merge(&incoming, &dag[variable].name);
            }
            let phi = writer.phi(writer.integer_type(dag[variable].ty)?, &incoming, &dag[variable].name)?;
            join.phis.push(phi);
            Ok(phi.as_basic_value().into_int_value())
        });
        values.collect()
    }

    fn diagram(&mut self, cut: &Cut, role: Role, variables: FxHashMap<VarId, IntValue<'ctx>>) -> Built<()> {
        let diagram = &cut.diagram;
        let mut scope = Scope::new(self.writer, self.dag, variables, expressions(diagram));
        scope.is_unpredictable = role != Role::Ordinary;
        scope.names = diagram
            .leaves()
            .flat_map(|step| &step.assignment)
            .map(|(&variable, &value)| (value, variable))
            .collect();
        let mut layout = Layout {
            cut,
            blocks: Vec::new(),
            dominated: diagram.dominated(),
            anticipated: SecondaryMap::new(),
        };
        for (id, node) in &diagram.nodes {
            let (name, needed) = match *node {
                Node::Leaf(ref step) => (
                    format!("to.{}", self.name(step.target)),
                    scope.needed(step.assignment.values().copied()),
                ),
                Node::Test { predicate, then, otherwise } => {
                    let on_both: FxHashSet<&ExprId> = layout.anticipated[then].iter().collect();
                    let common = layout.anticipated[otherwise].iter().filter(|expr| on_both.contains(expr));
                    ("decide".into(), scope.needed(std::iter::once(&predicate).chain(common).copied()))
                }
            };
            layout.blocks.push(if id == diagram.root {
                self.writer.here()?
            } else {
                self.writer.block(&name)
            });
            layout.anticipated[id] = needed;
        }
        self.node(&layout, &mut scope, diagram.root)
    }

    /// Writes a node into the current block, and then the nodes that can use its values.
    fn node(&mut self, layout: &Layout<'ctx, '_>, scope: &mut Scope<'ctx, '_>, id: NodeId) -> Built<()> {
        for &expr in &layout.anticipated[id] {
            scope.value(expr)?;
        }
        match layout.cut.diagram.nodes[id] {
            Node::Leaf(ref step) => {
                self.jump(step.target, scope.after(&step.assignment, self.program.live_at(step.target))?)?
            }
            Node::Test { predicate, then, otherwise } => {
                let [then, otherwise] = [then, otherwise].map(|child| layout.blocks[child.index()]);
                self.writer.builder.build_conditional_branch(scope.value(predicate)?, then, otherwise)?;
            }
        }
        for &child in &layout.dominated[id] {
            self.writer.enter(layout.blocks[child.index()]);
            scope.on_one_path(|scope| self.node(layout, scope, child))?;
        }
        Ok(())
    }
}
