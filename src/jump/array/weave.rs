//! Puts a skip in front of its loop, which stays as it came.
//!
//! ```text
//! if the count is short: go to the loop
//! if the control is not on its cycle: take a period of plain passes, and give up if it still is not
//! take plain passes to the start of a period, and on until all of the state is the loop's own work
//! if the arrays overlap, or a guard fails: go to the loop
//! skip all but the last whole periods; move the scalars on
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use indexmap::IndexMap;
use itertools::Itertools;

use super::Plan;
use super::control::Period;
use super::execution::Cell;
use super::sequence::Reading;
use crate::base::{Sign, Type};
use crate::ir::skip::{Address, Home, Place, Skip};
use crate::ir::{
    ADDRESS, Action, Assignment, Body, Dag, Effect, Exit, ExprId, Graph, Load, Manner, Op, Shortcut, VarId,
};
use crate::jump::{ClosedForm, Count, Finding, Skipping, closed_form, count_all, counted_copy};
use crate::recurrence::{Obstacle, Path, Problem, Recurrence, decompose};
use crate::target::cost::code_size;

/// The user's loop may be vectorised, and then runs about so many of its operations in a cycle.
const OPERATIONS_A_CYCLE: usize = 6;

pub fn weave(
    dag: &mut Dag,
    (source, graph): (&Graph, &mut Graph),
    finding: &mut Finding,
    period: &Period,
    reading: Reading,
    plan: Plan,
    is_eager: bool,
) -> Result<Skipping, Obstacle> {
    let (passes, periods) = (period.cycle.len(), dag.declare("periods", ADDRESS));
    let scalars = Scalars::of(dag, period, periods)?;
    let warming = plan.least_steps.div_ceil(reading.steps).max(1);
    let work =
        code_size(dag, period.execution.names.values().copied()).div_ceil(OPERATIONS_A_CYCLE).max(passes);
    let least = if is_eager { warming } else { warming.max(plan.cycles / work) };
    let shortest = passes * (least + warming + 3 + scalars.spare);

    let memory = Memory::of(dag, period)?;
    if memory.has_loose_word(dag) && reading.sequence.values().all(|next| dag.as_variable(next).is_some()) {
        return Err(Obstacle::new("it moves elements at indices that are known only at run time"));
    }
    let mut actions = Vec::new();
    actions.extend(
        period
            .control
            .iter()
            .zip(&period.cycle[0])
            .map(|(&control, &first)| Action::Require(dag.equal(control, first))),
    );
    actions.extend(scalars.allow(dag, passes * (warming + scalars.spare)).into_iter().map(Action::Require));
    let whole = dag.with(Op::Divide(Sign::Unsigned), scalars.count, passes);
    actions.push(Action::Set([(periods, dag.with(Op::Subtract, whole, scalars.spare))].into()));
    actions.extend(scalars.after.guards.iter().copied().map(Action::Require));
    actions.push(Action::Set(period.nest.masks.clone()));
    actions.extend(memory.checks(dag, &reading));
    let skip = memory.skip(dag, reading, &plan, periods)?;
    let is_done = dag.read(skip.is_done);
    actions.extend([
        Action::Do(Effect::Skip(Rc::new(skip))),
        Action::Require(is_done),
        Action::Set(scalars.after.assignment.clone()),
    ]);
    actions.extend(scalars.after.assignment.keys().filter_map(|&scalar| {
        Some(Action::Do(Effect::Store { address: memory.address(dag, scalar)?, value: dag.read(scalar) }))
    }));

    let source_loop = &finding.source_loop;
    let (header, lines, pause) =
        (source_loop.header, graph[source_loop.header].lines, dag.declare("pause", ADDRESS));
    let [end, wait, entry] = [(); 3].map(|()| graph.add_block(Exit::Goto(header), lines));
    let (last_pause, never) = (dag.read(pause), Assignment::from([(pause, dag.constant(ADDRESS, 0))]));
    let give_up = graph.add_guarded(&[], never.clone(), end, end, lines);
    let attempt = graph.add_actions(actions, give_up, give_up, lines);

    // The last pause tells how far the shortcut has got.
    let (is_first, is_early_on) =
        (dag.with(Op::Equal, last_pause, 0), dag.with(Op::Less(Sign::Unsigned), last_pause, passes + 1));
    let place = place_in_cycle(dag, period);
    let (is_on_cycle, far) =
        (dag.with(Op::NotEqual, place, passes), dag.constant(ADDRESS, (warming + 2) * passes));
    let settle =
        graph.add_guarded(&[is_first], [(pause, dag.constant(ADDRESS, passes))].into(), wait, give_up, lines);
    let align =
        graph.add_guarded(&[is_on_cycle], [(pause, dag.subtract(far, place))].into(), wait, settle, lines);
    let choose = graph.add_guarded(&[is_early_on], Assignment::new(), align, attempt, lines);
    graph[entry].exit = Exit::Goto(graph.add_actions(memory.first_loads(dag), choose, choose, lines));
    graph[wait].exit = Exit::Goto(counted_copy(dag, source, graph, source_loop, last_pause, entry));

    // Conditions on cells wait for the shortcut, which loads them.
    let mut gate = scalars.allow(dag, shortest);
    gate.retain(|&test| !dag.variables_in([test]).iter().any(|read| period.nest.in_memory.contains(read)));
    graph[source_loop.preheader].exit = Exit::Goto(graph.add_guarded(&gate, never, entry, header, lines));
    finding.shortcuts.push(Shortcut {
        gate,
        entry,
        ends: vec![wait, end],
        manner: Manner::Retries { pause, delay: None },
    });
    let cycle = if passes > 1 {
        format!(", if its indices keep to one cycle of {passes} passes")
    } else {
        String::new()
    };
    Ok(Skipping {
        families: vec![plan.family],
        shortest,
        description: format!("its arrays hold {}{cycle}", plan.description),
        claim: plan.claim,
        entry,
        end: give_up,
    })
}

/// The counters, and what else changes without reading the arrays.
struct Scalars {
    /// Under these conditions, so many passes go round.
    counts: Vec<(ExprId, Count)>,
    count: ExprId,
    after: ClosedForm,
    /// The periods that are left to the user's loop, which sets again all that the skip leaves out.
    spare: usize,
}

impl Scalars {
    fn of(dag: &mut Dag, period: &Period, periods: VarId) -> Result<Scalars, Obstacle> {
        let (path, periods) = (Path { update: period.update.clone(), ..Path::default() }, dag.read(periods));
        let steps = dag.with(Op::Multiply, periods, period.cycle.len());
        let mut problem = Problem { path: &path, recurrence: Recurrence::of(dag, &path), steps };
        let parts = decompose(dag, &mut problem)?;
        let counts = count_all(dag, &mut problem.recurrence, period.execution.literals.clone())?;
        let endless = Count::endless(dag, ADDRESS);
        let least = counts.iter().fold(endless, |least, &(_, count)| least.min(dag, count));
        let in_variables = |&(literal, count): &(ExprId, Count)| {
            !count.is_always_endless(dag)
                && !dag.variables_in([literal]).iter().any(|read| period.nest.in_memory.contains(read))
        };

        if !counts.iter().any(in_variables) || dag.ty(least.steps) > ADDRESS {
            return Err(Obstacle::new("its state is in arrays, and nothing counts its passes"));
        }
        let after = closed_form(dag, &parts.steps, steps)
            .ok_or_else(|| Obstacle::new("its tables would take too much room"))?;
        let count = dag.resize(Sign::Unsigned, least.steps, ADDRESS);
        let (ends, none) = (dag.not(least.is_endless), dag.constant(ADDRESS, 0));
        Ok(Scalars { counts, count: dag.select(ends, count, none), after, spare: 1 + parts.lag })
    }

    /// What holds if at least so many passes go round.
    fn allow(&self, dag: &mut Dag, passes: usize) -> Vec<ExprId> {
        let mut tests = Vec::new();
        for (literal, count) in &self.counts {
            let reaches = count.reaches(dag, passes);
            tests.extend([dag.or(count.is_endless, reaches), *literal]);
        }
        tests.retain(|&test| !dag.is_true(test));
        tests
    }
}

/// How many passes into its cycle the control is. The cycle's length, if it is not on it.
fn place_in_cycle(dag: &mut Dag, period: &Period) -> ExprId {
    let passes = period.cycle.len();
    let columns = period.control.iter().enumerate().map(|(column, &control)| {
        let values =
            period.cycle.iter().filter_map(|row| dag.as_constant(row[column]).cloned()).collect_vec();
        // Most control fits two bytes, which keeps the table small. Whether it is just so is tested again.
        let ty = if values.iter().all(|value| Type::Bits(16).admits(value)) {
            dag.ty(control).min(Type::Bits(16))
        } else {
            dag.ty(control)
        };
        (dag.add_table(ty, values.into_iter().chain([0.into()])), dag.resize(Sign::Unsigned, control, ty))
    });
    let (columns, first) = (columns.collect_vec(), dag.constant(ADDRESS, 0));
    dag.repeat("place", &[first], |dag, place| {
        let differs = columns.iter().map(|&(table, control)| {
            let entry = dag.look_up(table, place[0]);
            dag.make(Op::NotEqual, &[entry, control])
        });
        let differs = differs.collect_vec();
        let (differs, is_inside) = (dag.any(differs), dag.with(Op::Less(Sign::Unsigned), place[0], passes));
        Body::new(dag.and(is_inside, differs), [dag.with(Op::Add, place[0], 1)])
    })[0]
}

/// The cells that a period touches.
struct Memory<'a> {
    period: &'a Period<'a>,
    cells: IndexMap<VarId, Cell>,
    /// For each base, a variable for it, and the offsets from the lowest to just past the highest.
    arrays: BTreeMap<ExprId, (VarId, std::ops::Range<isize>)>,
}

impl<'a> Memory<'a> {
    fn of(dag: &mut Dag, period: &'a Period<'a>) -> Result<Self, Obstacle> {
        let execution = &period.execution;
        let cells = period.nest.cells.iter().filter(|(_, variable)| execution.touched.contains(*variable));
        let cells: IndexMap<VarId, Cell> = cells.map(|(&cell, &variable)| (variable, cell)).collect();
        let end = |cell: &Cell| cell.offset + cell.ty.bytes().cast_signed();
        let mut arrays = BTreeMap::new();
        for &base in &execution.bases {
            let own = cells
                .iter()
                .filter(|(_, cell)| cell.base == base)
                .sorted_by_key(|(_, cell)| cell.offset)
                .collect_vec();
            if own.iter().tuple_windows().any(|((_, cell), (_, next))| end(cell) > next.offset) {
                return Err(Obstacle::new("it reads its arrays in pieces of different sizes"));
            }
            // What lies between two words of an object is there too.
            let sure = own.iter().filter(|(variable, _)| execution.surely_touched.contains(variable));
            let sure = sure.flat_map(|(_, cell)| [cell.offset, end(cell)]);
            let extent = dag
                .as_variable(base)
                .and_then(|base| period.nest.extents().get(&base))
                .filter(|&&extent| extent > 0);
            let known = sure
                .chain(extent.into_iter().flat_map(|&extent| [0, extent.cast_signed()]))
                .minmax()
                .into_option();
            let span = own[0].1.offset..end(own[own.len() - 1].1);
            if known.is_none_or(|(low, high)| span.start < low || high < span.end) {
                return Err(Obstacle::new("it touches parts of its arrays on only some of its paths"));
            }
            arrays.insert(base, (dag.declare("array", ADDRESS), span));
        }
        Ok(Memory { period, cells, arrays })
    }

    /// Whether a single word has a base of its own, as `cards[k]` does. If the loop only moves words about, that is
    /// likely to lie in another of its arrays, so that the skip would never be taken.
    fn has_loose_word(&self, dag: &Dag) -> bool {
        let has_extent = |base: ExprId| {
            dag.as_variable(base).is_some_and(|base| self.period.nest.extents().contains_key(&base))
        };
        self.cells
            .values()
            .map(|cell| cell.base)
            .counts()
            .into_iter()
            .any(|(base, words)| words == 1 && !has_extent(base))
    }

    fn address(&self, dag: &mut Dag, cell: VarId) -> Option<ExprId> {
        self.cells.get(&cell).map(|cell| dag.with(Op::Add, cell.base, cell.offset))
    }

    fn loads(&self, dag: &mut Dag, wanted: &BTreeSet<VarId>) -> Vec<Action> {
        let cells = self.cells.keys().copied().filter(|cell| wanted.contains(cell));
        cells
            .filter_map(|target| {
                Some(Action::Do(Effect::Load(Load { target, address: self.address(dag, target)? })))
            })
            .collect()
    }

    /// Of the cells that are control, scalars or addresses.
    fn first_loads(&self, dag: &mut Dag) -> Vec<Action> {
        let Period { control, execution, .. } = self.period;
        let mut wanted = dag.variables_in(control.iter().chain(&execution.bases).copied());
        wanted.extend(&execution.scalars);
        self.loads(dag, &wanted)
    }

    /// No array that is written overlaps another, and places that hold one value agree.
    fn checks(&self, dag: &mut Dag, reading: &Reading) -> Vec<Action> {
        let mut actions =
            vec![Action::Set(self.arrays.iter().map(|(&base, &(variable, _))| (variable, base)).collect())];
        let is_written =
            |base: ExprId| self.period.execution.written.iter().any(|cell| self.cells[cell].base == base);
        for [(&a, (_, first)), (&b, (_, second))] in self.arrays.iter().array_combinations() {
            if is_written(a) || is_written(b) {
                let spans = [(a, first), (b, second)].map(|(base, span)| {
                    [dag.with(Op::Add, base, span.start), dag.constant(ADDRESS, span.len())]
                });
                actions.extend(dag.are_apart(spans[0], spans[1]).map(Action::Require));
            }
        }
        let sharing = reading
            .homes
            .iter()
            .map(|(&place, &(track, lag, _))| ((track, lag), place))
            .sorted()
            .tuple_windows();
        for (((track, _), a), (_, b)) in sharing.filter(|((first, _), (second, _))| first == second) {
            actions.extend(self.loads(dag, &[a, b].into()));
            let [a, b] = [a, b].map(|place| {
                let (held, ty) = (dag.read(place), dag.ty(reading.sequence.tracks[track].next));
                dag.resize(Sign::Unsigned, held, ty)
            });
            actions.push(Action::Require(dag.equal(a, b)));
        }
        actions
    }

    fn skip(&self, dag: &mut Dag, reading: Reading, plan: &Plan, periods: VarId) -> Result<Skip, Obstacle> {
        let Reading { sequence, steps, homes } = reading;
        if homes.keys().any(|place| {
            self.cells.contains_key(place) && !self.period.execution.surely_written.contains(place)
        }) {
            return Err(Obstacle::new("it writes parts of its arrays on only some of its paths"));
        }
        let address = |place: &VarId| {
            self.cells.get(place).map(|cell| Address { base: self.arrays[&cell.base].0, offset: cell.offset })
        };
        let mut invariants = dag.variables_in(sequence.values());
        invariants.retain(|&variable| sequence.taps.iter().all(|tap| tap.variable != variable));
        let constants =
            invariants.iter().filter_map(|invariant| Some((*invariant, address(invariant)?))).collect();
        let mut inputs = invariants
            .into_iter()
            .chain(homes.keys().copied())
            .filter(|input| !self.cells.contains_key(input))
            .collect_vec();
        inputs.extend(self.arrays.values().map(|&(base, _)| base));
        let home = |(place, &(track, lag, sign)): (&VarId, _)| Home {
            ty: dag[*place].ty,
            sign,
            place: address(place).map_or(Place::Variable(*place), Place::Memory),
            track,
            lag,
        };
        let (homes, is_done) = (homes.iter().map(home).collect(), dag.declare("is_done", Type::BOOL));
        Ok(Skip {
            sequence,
            homes,
            constants,
            inputs,
            periods,
            period: steps,
            is_done,
            method: plan.method.clone(),
        })
    }
}
