//! Puts a fold in front of its loop, which stays as it came and takes the last passes.
//!
//! ```text
//! if the count is short: go to the loop        or: take some plain passes first
//! repeat:
//!     load the cells
//!     steps := the count, or a limit; lower it to the first element that fails its test
//!     if steps is too small, or a guard fails: go to the loop
//!     fold each group; move the counters on; store the cells
//! until steps was below the limit
//! ```
//!
//! Plain passes come first where the count does not tell how long the run is, since most runs that end
//! at a delimiter are short. They also show the cells to be there, and give lagging variables their values.

use std::collections::BTreeSet;
use std::rc::Rc;

use itertools::Itertools;

use super::parts::{Group, Parts};
use super::{Action, Plan};
use crate::analysis::Ranges;
use crate::base::limits::{CACHED_BYTES, FOLD_DELAY, MAX_FOLDED_BYTES, ZIPPED_BYTES};
use crate::base::{Int, Sign, Type};
use crate::ir::{
    ADDRESS, Assignment, Dag, Effect, Exit, ExprId, Fold, Form, Graph, Load, Manner, Op, Polynomial, Role,
    Search, Shortcut, VarId, Zip,
};
use crate::jump::{Count, SourceLoop, counted_copy};
use crate::recurrence::Obstacle;

const ZIPPED_BREAK_EVEN: usize = 3;

/// The shortcut, and the fewest passes that it takes.
pub fn weave(
    dag: &mut Dag,
    source: &Graph,
    graph: &mut Graph,
    source_loop: &SourceLoop,
    parts: &Parts,
    groups: &[(Plan, Group)],
    is_eager: bool,
) -> Result<(Shortcut, usize), Obstacle> {
    let zip = parts.elements.zip;
    let least = groups
        .iter()
        .map(|(plan, _)| plan.least_steps.max(plan.granule))
        .fold(zip.map_or(1, |zip| Zip::CHUNK / zip.size), usize::max);
    // A copy takes its time, and a kernel must wait for it to reach the cache.
    let break_even = groups.iter().map(|(plan, _)| plan.break_even).sum::<usize>()
        * if zip.is_some() { ZIPPED_BREAK_EVEN } else { 1 };
    let shortest = if is_eager { least } else { least.max(break_even) };
    let gate = long_enough(dag, &parts.counts[..parts.own_counts], shortest);
    let mut on_entry =
        gate.iter().map(|&test| dag.substitute(test, &source_loop.entry, Form::Normal)).collect_vec();
    on_entry.retain(|&test| dag.is_false(test));
    if !on_entry.is_empty() {
        return Err(Obstacle::new("it is too short to gain"));
    }
    let cells = parts.pass.cells.iter().map(|cell| cell.variable).collect();
    let waits = parts.goes_on.is_some()
        || !parts.lagging.is_empty()
        || gate.iter().any(|&test| dag.reads_any(test, &cells));

    let mut round = Round { dag, parts, groups, shortest, actions: Vec::new() };
    round.write()?;
    let (actions, header, lines) = (round.actions, source_loop.header, graph[source_loop.header].lines);
    let [end, entry] = [(); 2].map(|()| graph.add_block(Exit::Goto(header), lines));
    let first = graph.add_actions(actions, entry, end, lines);
    (graph[entry].role, graph[entry].exit) = (Role::Shortcut, Exit::Goto(first));

    if !waits {
        graph[source_loop.preheader].exit =
            Exit::Goto(graph.add_guarded(&gate, Assignment::new(), entry, header, lines));
        return Ok((Shortcut { gate, entry, ends: vec![end], manner: Manner::Advances }, shortest));
    }
    let delay = if is_eager { 1 } else { FOLD_DELAY };
    let passes = dag.constant(ADDRESS, delay);
    graph[source_loop.preheader].exit =
        Exit::Goto(counted_copy(dag, source, graph, source_loop, passes, entry));

    Ok((Shortcut { gate: Vec::new(), entry, ends: vec![end], manner: Manner::Waits { delay } }, shortest))
}

fn long_enough(dag: &mut Dag, counts: &[(ExprId, Count)], steps: usize) -> Vec<ExprId> {
    let tests = counts.iter().flat_map(|(literal, count)| {
        let reaches = count.reaches(dag, steps);
        [dag.or(count.is_endless, reaches), *literal]
    });
    tests.collect_vec().into_iter().filter(|&test| !dag.is_true(test)).unique().collect()
}

/// What is done for one piece of the data. It ends with the test whether another piece follows.
struct Round<'a> {
    dag: &'a mut Dag,
    parts: &'a Parts,
    groups: &'a [(Plan, Group<'a>)],
    shortest: usize,
    actions: Vec<Action>,
}

impl Round<'_> {
    fn write(&mut self) -> Result<(), Obstacle> {
        for cell in &self.parts.pass.cells {
            self.actions
                .push(Action::Do(Effect::Load(Load { target: cell.variable, address: cell.address })));
        }
        let has_more = self.count()?;
        self.check_overlaps()?;
        self.check_outputs()?;
        self.round_down();
        self.actions.extend(self.parts.outputs.remembered().map(|load| Action::Do(Effect::Load(load))));
        self.actions.extend(self.parts.elements.zip.map(|zip| Action::Do(Effect::Zip(zip))));
        for (plan, Group { window, problem, .. }) in self.groups {
            let written = problem.outputs.iter().zip(&self.parts.outputs.written);
            let starts = written.map(|(output, array)| (output.address, array.start));
            let sides = problem.side_streams.iter().zip(self.parts.outputs.read.iter().skip(1));
            let starts = starts.chain(sides.map(|(stream, array)| (stream.address, array.start)));
            self.actions.push(Action::Set(starts.chain([(window.stream.address, window.start)]).collect()));
            self.actions.extend(plan.preparation.iter().cloned());
        }
        self.advance();
        let stored = self.parts.pass.cells.iter().filter(|cell| self.parts.changes(cell.variable));
        for cell in stored {
            self.actions.push(Action::Do(Effect::Store {
                address: cell.address,
                value: self.dag.read(cell.variable),
            }));
        }
        self.actions.push(Action::Require(has_more));
        Ok(())
    }

    /// Sets the number of steps, and says whether it was cut down to a piece's.
    fn count(&mut self) -> Result<ExprId, Obstacle> {
        let (parts, steps) = (self.parts, self.dag.read(self.parts.steps));
        let reads_twice = parts.goes_on.is_some() || self.groups.len() > 1;
        let bytes = match parts.elements.zip {
            Some(_) => ZIPPED_BYTES,
            None if reads_twice => CACHED_BYTES,
            None => MAX_FOLDED_BYTES,
        };
        let most = bytes / parts.elements.stride.unsigned_abs();
        if most <= self.shortest {
            return Err(Obstacle::new("it would gain only on pieces that are too large"));
        }
        self.actions
            .extend(long_enough(self.dag, &parts.counts, self.shortest).into_iter().map(Action::Require));
        let limit = self.dag.constant(ADDRESS, most);
        let count = parts
            .counts
            .iter()
            .fold(Count::of(self.dag, limit), |least, &(_, count)| least.min(self.dag, count));
        let count = self.dag.resize(Sign::Unsigned, count.steps, ADDRESS);
        self.actions.push(Action::Set([(parts.steps, count)].into()));
        if let Some(goes_on) = parts.goes_on {
            self.search(goes_on)?;
        }
        let is_full = self.dag.equal(steps, limit);
        Ok(self.save("has_more", is_full))
    }

    /// Leaves to the user's loop what the kernels cannot take, and a whole pass where one is needed.
    fn round_down(&mut self) {
        let (parts, steps) = (self.parts, self.dag.read(self.parts.steps));
        let spare =
            usize::from(parts.has_unread || self.groups.iter().any(|(_, group)| group.window.overhangs));
        let granule = self.groups.iter().map(|(plan, _)| plan.granule).fold(1, |all: usize, own| {
            (1..=own).map(|times| times * all).find(|multiple| multiple.is_multiple_of(own)).unwrap_or(all)
        });
        let enough = self.shortest.next_multiple_of(granule) + spare;
        self.actions.push(Action::Require(Count::of(self.dag, steps).reaches(self.dag, enough)));
        let safe = self.dag.with(Op::Subtract, steps, spare);
        let left_over = self.dag.with(Op::Remainder(Sign::Unsigned), safe, granule);
        self.actions.push(Action::Set([(parts.steps, self.dag.subtract(safe, left_over))].into()));
    }

    fn search(&mut self, goes_on: ExprId) -> Result<(), Obstacle> {
        let (mut read, elements) = (self.dag.variables_in([goes_on]), &self.parts.elements);
        let window = elements.window(self.dag, &read, self.parts.steps)?;
        let is_plain =
            window.stream.elements.len() == 1 && !window.overhangs && [1, 2, 4, 8].contains(&elements.stride);
        if !is_plain || !self.dag.is_lanewise([goes_on]) {
            return Err(Obstacle::new("vectors cannot search ahead for its end"));
        }
        read.retain(|variable| !elements.offsets.contains_key(variable));
        self.actions.push(Action::Set([(window.stream.address, window.start)].into()));
        let search = Search { stream: window.stream, goes_on, inputs: read.into_iter().collect() };
        self.actions.push(Action::Do(Effect::Search(Rc::new(search))));
        Ok(())
    }

    /// A cell that is written must overlap nothing else that the loop touches.
    fn check_overlaps(&mut self) -> Result<(), Obstacle> {
        let (dag, parts) = (&mut *self.dag, self.parts);
        if !parts.pass.cells.iter().any(|cell| cell.is_written) {
            return Ok(());
        }
        let steps = dag.read(parts.steps);
        let mut others = match &parts.outputs.read[..] {
            [] => parts.elements.spans(dag, steps),
            arrays => arrays.iter().map(|array| array.span(dag, steps)).collect(),
        };
        for load in &parts.lookups {
            others.push(
                table_span(dag, parts, load)
                    .ok_or_else(|| Obstacle::new("a table that it reads may overlap its state"))?,
            );
        }
        for cell in parts.pass.cells.iter().sorted_by_key(|cell| cell.is_written) {
            let size = dag.constant(ADDRESS, dag[cell.variable].ty.bytes());
            for &other in others.iter().unique().filter(|_| cell.is_written) {
                let tests = dag.are_apart([cell.address, size], other);
                if tests.iter().any(|&test| dag.is_false(test)) {
                    return Err(Obstacle::new("it writes to memory that it also reads in another way"));
                }
                self.actions.extend(tests.map(Action::Require));
            }
            others.push([cell.address, size]);
        }
        Ok(())
    }

    fn check_outputs(&mut self) -> Result<(), Obstacle> {
        let steps = self.dag.read(self.parts.steps);
        let guards = self.parts.outputs.guards(self.dag, &self.parts.pass, steps);
        if guards.iter().any(|&guard| self.dag.is_false(guard)) {
            return Err(Obstacle::new("it writes to memory that it also reads in another way"));
        }
        self.actions.extend(guards.into_iter().map(Action::Require));
        Ok(())
    }

    /// Takes the steps. From here on nothing can fail.
    fn advance(&mut self) {
        let (parts, steps) = (self.parts, self.dag.read(self.parts.steps));
        let mut last = parts.lagging.clone();
        let moves = self.dag.with(Op::Subtract, steps, 1);
        let travel = self.dag.with(Op::Multiply, moves, parts.elements.stride);
        for target in self
            .dag
            .variables_in(last.values().copied())
            .into_iter()
            .filter(|read| parts.elements.offsets.contains_key(read))
        {
            let first = parts.elements.address(self.dag, target);
            self.actions
                .push(Action::Do(Effect::Load(Load { target, address: self.dag.add(first, travel) })));
        }
        last.extend(
            parts
                .counters
                .iter()
                .map(|(&counter, differences)| (counter, self.dag.extrapolate(differences, steps))),
        );
        last.values_mut().for_each(|value| *value = self.save("last", *value));

        for (plan, Group { problem, .. }) in self.groups {
            let addresses = problem.lookups.iter().map(|load| load.address).chain(problem.items());
            let mut inputs = self.dag.variables_in(problem.update.values().copied().chain(addresses));
            inputs = &inputs - &problem.varying();
            inputs.extend(problem.update.keys().chain(&plan.inputs));
            inputs.extend(problem.side_streams.iter().map(|stream| stream.address));
            inputs.extend(problem.outputs.iter().map(|output| output.address));
            self.actions.push(Action::Do(Effect::Fold(Rc::new(Fold {
                stream: problem.stream.clone(),
                side_streams: problem.side_streams.clone(),
                lookups: problem.lookups.clone(),
                outputs: problem.outputs.clone(),
                update: problem.update.clone(),
                inputs: inputs.into_iter().collect(),
                kernel: plan.kernel.clone(),
            }))));
        }
        last.extend(self.groups.iter().flat_map(|(_, group)| &group.afterwards));
        self.actions.push(Action::Set(last));
    }

    /// The value that `value` has now, for later.
    fn save(&mut self, name: &str, value: ExprId) -> ExprId {
        let variable = self.dag.declare(name, self.dag.ty(value));
        self.actions.push(Action::Set([(variable, value)].into()));
        self.dag.read(variable)
    }
}

/// The lowest address that a lookup may read, and how many bytes from there on.
fn table_span(dag: &mut Dag, parts: &Parts, load: &Load) -> Option<[ExprId; 2]> {
    let variables = parts.pass.update.keys().chain(parts.elements.offsets.keys()).copied();
    let varying: BTreeSet<VarId> = variables.chain(parts.lookups.iter().map(|load| load.target)).collect();
    let mut fixed = Polynomial::clone(&dag.polynomial(load.address));
    fixed.terms.retain(|monomial, _| !monomial.iter().any(|&atom| dag.reads_any(atom, &varying)));
    let base = dag.express(fixed);
    let offset = dag.subtract(load.address, base);
    let range = Ranges::default().of(dag, offset);
    let (low, high) = (range.low.finite()?, range.high.finite()?);
    let length: Int = high - low + dag[load.target].ty.bytes();
    require!(Type::Bits(32).admits(&length));
    Some([dag.with(Op::Add, base, low.clone()), dag.constant(ADDRESS, length)])
}
