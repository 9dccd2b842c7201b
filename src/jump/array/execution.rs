//! Passes round a loop, with numbers for its control and symbols for all else.
//!
//! Each word of memory is a *cell*, with a variable for what it held at first. Each new value that is stored, or
//! carried round a loop, gets a *name*, so that no expression grows with the number of passes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::control::Phase;
use crate::analysis::{Liveness, Shape};
use crate::base::limits::{MAX_ARRAY_BASES, MAX_ARRAY_BLOCKS, MAX_ARRAY_CELLS, MAX_IDLE_BLOCKS};
use crate::base::{Int, Type, exact_log2, low_mask};
use crate::ir::{Assignment, BlockId, Dag, Effect, Exit, ExprId, Form, Graph, Load, Op, Replacements, VarId};
use crate::jump::SourceLoop;

/// A word at a constant distance from a base, which reads nothing that changes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Cell {
    pub base: ExprId,
    pub offset: isize,
    pub ty: Type,
}

/// Why a pass could not be taken.
pub enum Stuck {
    /// An address, an inner loop or an exit depends on this. Perhaps it reads control that is not yet known for that.
    On(ExprId),
    Hopeless,
}

/// What stays the same from one try to the next.
pub struct Nest<'a> {
    graph: &'a Graph,
    shape: Shape,
    liveness: &'a Liveness,
    header: BlockId,
    /// Of each block of the loop, what its statements do to the variables that are needed, and its branch's condition.
    blocks: BTreeMap<BlockId, Rc<Assignment>>,
    /// Those that the loop changes and carries round.
    pub variables: BTreeSet<VarId>,
    pub cells: IndexMap<Cell, VarId>,
    /// The same variables, as a set.
    pub in_memory: FxHashSet<VarId>,
    /// Takes from variables the high bits that the loop never reads, and sets again in each period.
    pub masks: Assignment,
    blocks_left: usize,
}

/// The passes of one try.
#[derive(Default)]
pub struct Execution {
    pub state: State,
    /// In order, each with its value.
    pub names: IndexMap<VarId, ExprId>,
    named: FxHashMap<ExprId, ExprId>,
    /// The condition under which each block was last reached.
    entered: FxHashMap<BlockId, ExprId>,
    /// Variables and cells that are no data, and that are not control either: counters, and the like.
    pub scalars: BTreeSet<VarId>,
    /// Those that hold an address at first.
    pub pointers: BTreeSet<VarId>,
    pub phase: Option<Phase>,
    /// Whether a branch around an inner loop is taken for one on data. Mostly it is control, as before a refill.
    pub enters_branched_loops: bool,
    pub has_met_branched_loop: bool,
    /// The conditions under which the last pass went round.
    pub literals: Vec<ExprId>,
    /// The cells that it touched.
    met: FxHashSet<VarId>,
    pub bases: IndexSet<ExprId>,
    /// The cells that were touched or written at all, and those that were on every path.
    pub touched: IndexSet<VarId>,
    pub surely_touched: FxHashSet<VarId>,
    pub written: IndexSet<VarId>,
    pub surely_written: FxHashSet<VarId>,
}

#[derive(Clone, Default)]
pub struct State {
    pub variables: Assignment,
    pub cells: Assignment,
}

/// The paths that have come to one block, joined.
struct Arrival {
    condition: ExprId,
    state: State,
}

/// When a block is next taken. A back edge waits for all the blocks of its loop, and for those of inner loops.
type Turn = (usize, bool, Reverse<usize>, BlockId);
type Pending = BTreeMap<Turn, Arrival>;

impl<'a> Nest<'a> {
    pub fn new(dag: &mut Dag, graph: &'a Graph, liveness: &'a Liveness, source_loop: &SourceLoop) -> Self {
        let (header, mut variables, mut blocks) = (source_loop.header, BTreeSet::new(), BTreeMap::new());
        for &id in source_loop.blocks.iter().filter(|&&block| graph.blocks.is_valid(block)) {
            let (block, mut assignment) = (&graph[id], Assignment::new());
            block
                .statements
                .iter()
                .for_each(|statement| dag.compose(&mut assignment, &statement.assignment, Form::Normal));
            let (tested, successors) = (dag.variables_in(block.exit.condition()), block.exit.successors());
            assignment.retain(|&variable, _| {
                tested.contains(&variable) || successors.iter().any(|&next| liveness.is_live(next, variable))
            });
            variables.extend(assignment.keys().copied().chain(block.effect.iter().flat_map(Effect::targets)));
            blocks.insert(id, Rc::new(assignment));
        }
        variables.retain(|&variable| liveness.is_live(header, variable));
        let masks = masks(dag, graph, &blocks, &variables);
        for assignment in blocks.values_mut() {
            for (variable, value) in Rc::make_mut(assignment) {
                *value = masks.get(variable).map_or(*value, |&masked| {
                    dag.substitute(masked, &[(*variable, *value)].into(), Form::Normal)
                });
            }
        }
        let (shape, cells, in_memory) = (source_loop.shape(graph), IndexMap::new(), FxHashSet::default());
        Nest {
            graph,
            shape,
            liveness,
            header,
            blocks,
            variables,
            cells,
            in_memory,
            masks,
            blocks_left: MAX_ARRAY_BLOCKS,
        }
    }

    /// Whether a variable stands for something that a pass may change.
    pub fn may_change(&self, variable: VarId) -> bool {
        self.variables.contains(&variable) || self.in_memory.contains(&variable)
    }

    /// What a place is likely to hold when the loop is entered.
    pub fn hint(&self, dag: &Dag, place: VarId) -> Option<i64> {
        if let Some((cell, _)) = self.cells.iter().find(|&(_, &variable)| variable == place) {
            return self.graph.hints.get(&(dag.as_variable(cell.base)?, Some(cell.offset))).copied();
        }
        let outside = self.graph.blocks.iter().filter(|(id, _)| !self.blocks.contains_key(id));
        let first = outside
            .flat_map(|(_, block)| &block.statements)
            .find_map(|statement| statement.assignment.get(&place))?;
        self.graph.hints.get(&(dag.as_variable(*first)?, None)).copied()
    }

    fn turn(&self, from: BlockId, to: BlockId) -> Turn {
        let position = &self.shape.position;
        let closed = self.shape.loops.iter().find(|inner| inner.header == to && inner.blocks.contains(&from));
        let last = closed.and_then(|closed| closed.blocks.iter().map(|&block| position[block]).max());
        (last.unwrap_or(position[to]), self.shape.is_back_edge(from, to), Reverse(position[to]), to)
    }

    pub fn extents(&self) -> &'a BTreeMap<VarId, usize> {
        &self.graph.extents
    }
}

/// For each of `variables` that only masks or truncations of one width read, itself under that mask.
fn masks(
    dag: &mut Dag,
    graph: &Graph,
    blocks: &BTreeMap<BlockId, Rc<Assignment>>,
    variables: &BTreeSet<VarId>,
) -> Assignment {
    let roots = blocks.iter().flat_map(|(&id, assignment)| {
        let operands = graph[id].effect.iter().flat_map(Effect::operands);
        assignment.values().copied().chain(operands).chain(graph[id].exit.condition())
    });
    let roots = roots.collect_vec();
    let mut widths: BTreeMap<VarId, BTreeSet<Option<usize>>> = BTreeMap::new();
    let whole = roots.iter().map(|&root| (root, None));
    let parts = dag.reachable(roots.iter().copied()).into_iter().flat_map(|user| {
        let width = match dag.view(user) {
            (Op::And, &[_, mask]) => dag.as_constant(mask).and_then(|mask| exact_log2(&(mask + Int::ONE))),
            (Op::Resize(_), &[wide]) => (dag.ty(user) < dag.ty(wide)).then(|| dag.ty(user).bits()),
            _ => None,
        };
        dag[user].operands.iter().map(move |&operand| (operand, width))
    });
    for (expr, width) in whole.chain(parts) {
        dag.as_variable(expr).map(|variable| widths.entry(variable).or_default().insert(width));
    }
    let narrow = widths.into_iter().filter(|(variable, _)| variables.contains(variable)).filter_map(
        |(variable, widths)| {
            let (width, value) = (widths.into_iter().exactly_one().ok()??, dag.read(variable));
            matches!(width, 8 | 16 | 32).then(|| (variable, dag.with(Op::And, value, low_mask(width))))
        },
    );
    narrow.collect()
}

impl State {
    pub fn value(&self, dag: &mut Dag, place: VarId) -> ExprId {
        self.cells.get(&place).copied().unwrap_or_else(|| dag.value_in(&self.variables, place))
    }

    pub fn set(&mut self, nest: &Nest, place: VarId, value: ExprId) {
        if nest.in_memory.contains(&place) { &mut self.cells } else { &mut self.variables }
            .insert(place, value);
    }
}

impl Execution {
    pub fn pass(&mut self, dag: &mut Dag, nest: &mut Nest) -> Result<(), Stuck> {
        let always = dag.boolean(true);
        let first = Arrival { condition: always, state: std::mem::take(&mut self.state) };
        let mut pending = Pending::from([((0, false, Reverse(0), nest.header), first)]);
        self.literals.clear();
        self.met.clear();
        let (mut progress, mut idle_blocks) = (0, 0);
        while let Some(((_, is_back_edge, _, block), mut arrival)) = pending.pop_first() {
            nest.blocks_left = nest.blocks_left.checked_sub(1).ok_or(Stuck::Hopeless)?;
            let earlier = std::mem::replace(&mut progress, self.met.len() + self.names.len());
            idle_blocks = if earlier == progress { idle_blocks + 1 } else { 0 };
            if idle_blocks > MAX_IDLE_BLOCKS {
                return Err(Stuck::Hopeless);
            }
            if pending.is_empty() {
                arrival.condition = always;
            }
            if is_back_edge {
                arrival.state.variables.retain(|&variable, _| nest.liveness.is_live(block, variable));
                arrival.state.variables.values_mut().for_each(|value| *value = self.name(dag, nest, *value));
            }
            if is_back_edge && block == nest.header {
                if !pending.is_empty() {
                    break;
                }
                self.state = arrival.state;
                self.assume_literals(dag, nest);
                return Ok(());
            }
            self.entered.insert(block, arrival.condition);
            if let Some(effect) = &nest.graph[block].effect {
                self.perform(dag, nest, effect, &mut arrival)?;
            }
            let statements = nest.blocks[&block].clone();
            let values =
                statements.values().map(|&value| self.evaluate(dag, value, &arrival.state)).collect_vec();
            arrival.state.variables.extend(statements.keys().copied().zip(values));
            self.leave(dag, nest, block, arrival, &mut pending)?;
        }
        Err(Stuck::Hopeless)
    }

    /// Rust's `..=` adds `i < n` to its counter, which is 1 in a pass that goes round.
    fn assume_literals(&mut self, dag: &mut Dag, nest: &Nest) {
        let known: FxHashMap<ExprId, bool> =
            self.literals.iter().map(|&literal| dag.literal(literal)).collect();
        let assume = |dag: &mut Dag, value: ExprId| {
            let (itself, _) = dag.literal(value);
            dag.rewrite(value, &mut Replacements::default(), |dag, expr, operands| match known.get(&expr) {
                Some(&holds) if expr != itself => dag.boolean(holds),
                _ => dag.rebuild(expr, operands, Form::Normal),
            })
        };
        self.literals.iter_mut().for_each(|literal| *literal = assume(dag, *literal));
        for &scalar in &self.scalars {
            let value = self.state.value(dag, scalar);
            self.state.set(nest, scalar, assume(dag, value));
        }
    }

    fn evaluate(&mut self, dag: &mut Dag, expr: ExprId, state: &State) -> ExprId {
        let value = dag.substitute(expr, &state.variables, Form::Normal);
        self.phase.map_or(value, |phase| phase.resolve(dag, value, &mut self.literals))
    }

    fn leave(
        &mut self,
        dag: &mut Dag,
        nest: &Nest,
        block: BlockId,
        arrival: Arrival,
        pending: &mut Pending,
    ) -> Result<(), Stuck> {
        let edges = match nest.graph[block].exit {
            Exit::Goto(next) => vec![(next, arrival.condition)],
            Exit::Branch { condition, then, otherwise } => {
                let test = self.evaluate(dag, condition, &arrival.state);
                [(then, test), (otherwise, dag.not(test))]
                    .map(|(next, test)| (next, dag.and(arrival.condition, test)))
                    .into()
            }
            Exit::Stop(_) => Vec::new(),
        };
        let possible = edges.into_iter().filter(|&(_, condition)| !dag.is_false(condition));
        let (inside, exits): (Vec<_>, Vec<_>) =
            possible.partition(|(next, _)| nest.blocks.contains_key(next));
        for (_, condition) in exits {
            if self.reads_data(dag, nest, condition) {
                return Err(Stuck::On(condition));
            }
            let stays = dag.not(condition);
            self.literals.extend(dag.conjuncts(stays));
        }
        let is_alone = pending.is_empty() && inside.len() == 1;
        let states = itertools::repeat_n(arrival.state, inside.len());
        for ((next, condition), state) in inside.into_iter().zip(states) {
            let is_back_edge = nest.shape.is_back_edge(block, next);
            if is_back_edge && next != nest.header && !is_alone {
                // All paths through an inner loop must go round equally often.
                let is_whole = self.entered.get(&next) == Some(&condition);
                self.has_met_branched_loop |= is_whole;
                if !(is_whole && self.enters_branched_loops) {
                    return Err(Stuck::On(condition));
                }
            }
            let (key, new) = (nest.turn(block, next), Arrival { condition, state });
            let joined = match pending.remove(&key) {
                Some(old) => self.join(dag, nest, next, &old, &new),
                None => new,
            };
            pending.insert(key, joined);
        }
        Ok(())
    }

    fn join(&mut self, dag: &mut Dag, nest: &Nest, block: BlockId, a: &Arrival, b: &Arrival) -> Arrival {
        let mut join = |first: &Assignment, second: &Assignment, is_needed: &dyn Fn(VarId) -> bool| {
            let places = first.keys().merge(second.keys()).copied().dedup().filter(|&place| is_needed(place));
            let joined = places.map(|place| {
                let [first, second] = [first, second].map(|side| dag.value_in(side, place));
                (place, if first == second { first } else { dag.select(a.condition, first, second) })
            });
            joined.collect::<Assignment>()
        };
        let variables =
            join(&a.state.variables, &b.state.variables, &|variable| nest.liveness.is_live(block, variable));
        let mut cells = join(&a.state.cells, &b.state.cells, &|_| true);
        cells.values_mut().for_each(|value| *value = self.name(dag, nest, *value));
        Arrival { state: State { variables, cells }, condition: dag.or(a.condition, b.condition) }
    }

    fn perform(
        &mut self,
        dag: &mut Dag,
        nest: &mut Nest,
        effect: &Effect,
        arrival: &mut Arrival,
    ) -> Result<(), Stuck> {
        let (is_certain, state) = (dag.is_true(arrival.condition), &mut arrival.state);
        let cell = match *effect {
            Effect::Load(Load { target, address }) => {
                let cell = self.cell(dag, nest, address, dag[target].ty, state)?;
                state.variables.insert(target, dag.value_in(&state.cells, cell));
                cell
            }
            Effect::Store { address, value } => {
                let cell = self.cell(dag, nest, address, dag.ty(value), state)?;
                let value = self.evaluate(dag, value, state);
                let name = self.name(dag, nest, value);
                // What goes on to use the value must use its name.
                state.variables.values_mut().filter(|held| **held == value).for_each(|held| *held = name);
                state.cells.insert(cell, name);
                if self.written.insert(cell) && !self.pointers.contains(&cell) {
                    let moved = self.bases.iter().find(|&&base| dag.variables_in([base]).contains(&cell));
                    moved.map_or(Ok(()), |&base| Err(Stuck::On(base)))?;
                }
                self.surely_written.extend(is_certain.then_some(cell));
                cell
            }
            _ => return Err(Stuck::Hopeless),
        };
        self.touched.insert(cell);
        self.met.insert(cell);
        self.surely_touched.extend(is_certain.then_some(cell));
        Ok(())
    }

    fn cell(
        &mut self,
        dag: &mut Dag,
        nest: &mut Nest,
        address: ExprId,
        ty: Type,
        state: &State,
    ) -> Result<VarId, Stuck> {
        let address = self.evaluate(dag, address, state);
        let (base, offset) = dag.split_offset(address);
        if !self.bases.contains(&base) {
            let moves = |variable: &VarId| {
                let changes = nest.variables.contains(variable) || self.written.contains(variable);
                self.names.contains_key(variable) || (changes && !self.pointers.contains(variable))
            };
            if dag.variables_in([base]).iter().any(moves) {
                return Err(Stuck::On(base));
            }
            self.bases.insert(base);
        }
        let fits = self.bases.len() <= MAX_ARRAY_BASES && nest.cells.len() < MAX_ARRAY_CELLS;
        let offset = i32::try_from(offset).ok().filter(|_| fits).ok_or(Stuck::Hopeless)? as isize;
        let variable =
            *nest.cells.entry(Cell { base, offset, ty }).or_insert_with(|| dag.declare("cell", ty));
        nest.in_memory.insert(variable);
        Ok(variable)
    }

    fn name(&mut self, dag: &mut Dag, nest: &Nest, value: ExprId) -> ExprId {
        if dag[value].operands.is_empty() || !self.reads_data(dag, nest, value) {
            return value;
        }
        *self.named.entry(value).or_insert_with(|| {
            let name = dag.declare("value", dag.ty(value));
            self.names.insert(name, value);
            dag.read(name)
        })
    }

    pub fn reads_data(&self, dag: &Dag, nest: &Nest, expr: ExprId) -> bool {
        let is_data = |variable: &VarId| {
            let is_other = self.scalars.contains(variable) || self.pointers.contains(variable);
            self.names.contains_key(variable) || (nest.may_change(*variable) && !is_other)
        };
        dag.variables_in([expr]).iter().any(is_data)
    }

    /// The variables that `roots` read, and those that the values of names among them read.
    pub fn sources(&self, dag: &Dag, roots: impl IntoIterator<Item = ExprId>) -> BTreeSet<VarId> {
        let mut found = dag.variables_in(roots);
        for (name, &value) in self.names.iter().rev() {
            if found.contains(name) {
                found.extend(dag.variables_in([value]));
            }
        }
        found
    }
}
