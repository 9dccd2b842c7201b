//! Writes a program's control flow. Cut points become blocks with phi nodes, so that jumps between
//! them are a native loop.

use std::rc::Rc;

use inkwell::basic_block::BasicBlock;
use inkwell::values::{IntValue, PhiValue};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::values::Scope;
use super::{Built, Writer, arrays, decisions, kernel};
use crate::ir::{Dag, Destination, Effect, Graph, Program, Role, Stop, VarId};

/// Writes `program` from the current block on. `finish` writes each way of ending, with the outputs.
pub fn write<'ctx>(
    writer: &Writer<'ctx, '_>,
    dag: &Dag,
    graph: &Graph,
    program: &Program,
    inputs: &[IntValue<'ctx>],
    mut finish: impl FnMut(Stop, &[IntValue<'ctx>]) -> Built<()>,
) -> Built<()> {
    let mut control = Control {
        writer,
        dag,
        graph,
        program,
        joins: FxHashMap::default(),
        revisited: program.revisited().collect(),
        // An exact value is written anew wherever it is computed in words.
        changing: if writer.frame.is_some() { FxHashMap::default() } else { changing_in_nests(program) },
    };
    for (&block, cut) in &program.cuts {
        let values =
            if block == program.start { inputs.to_vec() } else { control.enter(Destination::Cut(block))? };
        let mut variables: Vec<_> = cut.live.iter().copied().zip(values).collect();
        if let Some(effect) = &cut.effect {
            let mut scope =
                Scope::new(writer, dag, variables.iter().copied().collect(), effect.operands().into_iter());
            let results = match arrays::access(&mut scope, &program.signature, effect)? {
                Some(results) => results,
                None => kernel::perform(&mut scope, effect)?,
            };
            variables.extend(effect.targets().into_iter().zip(results));
        }
        decisions::write(writer, dag, cut, graph[block].role, &variables, &mut |scope, step| {
            control.jump(step.target, scope.after(&step.assignment, program.live_at(step.target))?)
        })?;
    }
    for stop in [Stop::Finish, Stop::DivisionByZero, Stop::OutsideArray] {
        if control.joins.contains_key(&Destination::Stop(stop)) {
            finish(stop, &control.enter(Destination::Stop(stop))?)?;
        }
    }
    Ok(())
}

/// For each cut point of a nest of loops, the variables that are set in the nest or on the ways into it. No other
/// needs a phi node there, and in a long program those would be most of the code.
fn changing_in_nests(program: &Program) -> FxHashMap<Destination, Rc<FxHashSet<VarId>>> {
    let mut sources = vec![Vec::new(); program.cuts.len()];
    for (from, cut) in program.cuts.values().enumerate() {
        let targets = cut.diagram.leaves().filter_map(|step| program.cuts.get_index_of(&step.target.cut()?));
        targets.for_each(|to| sources[to].push(from));
    }
    let (mut changing, mut firsts, mut first) = (FxHashMap::default(), FxHashSet::default(), 0);
    while first < sources.len() {
        // A nest is a run of cut points that no later one leads back to.
        let (mut next, mut end) = (first, first + 1);
        while next < end {
            end = sources[next].iter().fold(end, |end, &from| end.max(from + 1));
            next += 1;
        }
        // All ways into it pass through `entry`.
        let mut entry = first;
        while next > entry + 1 {
            next -= 1;
            entry = sources[next].iter().copied().fold(entry, usize::min);
        }
        firsts.insert(first);
        if firsts.contains(&entry) && (entry + 1..end).all(|to| sources[to].iter().any(|&from| from < to)) {
            let mut set = FxHashSet::default();
            for cut in program.cuts[entry..end].values() {
                set.extend(cut.effect.iter().flat_map(Effect::targets));
                set.extend(cut.diagram.leaves().flat_map(|step| step.assignment.keys()));
            }
            let (cuts, set) = (program.cuts[first..end].keys(), Rc::new(set));
            changing.extend(cuts.map(|&block| (Destination::Cut(block), set.clone())));
        }
        first = end;
    }
    changing
}

/// A block where paths meet, with the values that they bring.
struct Join<'ctx> {
    block: BasicBlock<'ctx>,
    arrivals: Vec<(Vec<IntValue<'ctx>>, BasicBlock<'ctx>)>,
    /// Once the block is written, where later arrivals add their values, if those may differ.
    phis: Vec<Option<PhiValue<'ctx>>>,
}

struct Control<'ctx, 'a> {
    writer: &'a Writer<'ctx, 'a>,
    dag: &'a Dag,
    graph: &'a Graph,
    program: &'a Program,
    joins: FxHashMap<Destination, Join<'ctx>>,
    revisited: FxHashSet<Destination>,
    changing: FxHashMap<Destination, Rc<FxHashSet<VarId>>>,
}

impl<'ctx> Control<'ctx, '_> {
    fn name(&self, target: Destination) -> String {
        match target {
            Destination::Cut(block) => {
                let kind = if self.revisited.contains(&target) { "loop" } else { "cut" };
                format!("line{}.{kind}", self.graph[block].lines.first)
            }
            Destination::Stop(Stop::Finish) => "finish".into(),
            Destination::Stop(Stop::DivisionByZero) => "division.by.zero".into(),
            Destination::Stop(Stop::OutsideArray) => "outside.array".into(),
        }
    }

    fn jump(&mut self, target: Destination, values: Vec<IntValue<'ctx>>) -> Built<()> {
        let (writer, here) = (self.writer, self.writer.here()?);
        let join = self.join(target);
        for (phi, value) in join.phis.iter().zip(&values).filter_map(|(phi, value)| Some(((*phi)?, value))) {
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

    fn join(&mut self, target: Destination) -> &mut Join<'ctx> {
        let name = self.name(target);
        self.joins.entry(target).or_insert_with(|| Join {
            block: self.writer.block(&name),
            arrivals: Vec::new(),
            phis: Vec::new(),
        })
    }

    /// Starts the block of `target`, and gives the values of its live variables.
    fn enter(&mut self, target: Destination) -> Built<Vec<IntValue<'ctx>>> {
        let (writer, dag, live) = (self.writer, self.dag, self.program.live_at(target));
        let is_revisited = self.revisited.contains(&target);
        let changing = self.changing.get(&target).cloned();
        let join = self.join(target);
        writer.enter(join.block);
        let arrivals = std::mem::take(&mut join.arrivals);
        let values = live.iter().enumerate().map(|(index, &variable)| {
            let incoming: Vec<_> = arrivals.iter().map(|(values, block)| (values[index], *block)).collect();
            if !is_revisited {
                return writer.merge(&incoming, &dag[variable].name);
            }
            let stays = changing.as_ref().is_some_and(|changing| !changing.contains(&variable));
            if stays && incoming.iter().map(|&(value, _)| value).all_equal_value().is_ok() {
                join.phis.push(None);
                return writer.merge(&incoming, &dag[variable].name);
            }
            let phi = writer.phi(writer.integer_type(dag[variable].ty)?, &incoming, &dag[variable].name)?;
            join.phis.push(Some(phi));
            Ok(phi.as_basic_value().into_int_value())
        });
        values.collect()
    }
}
