//! One pass round a loop that touches memory, as expressions in the values at its header.
//!
//! Branches become selects, and inner loops of constant length are written out. Each load gives a
//! variable of its own. A word of memory whose address never changes is a *cell*, and is taken for one
//! more variable of the loop; that is right if nothing else that the loop touches overlaps it.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;

use crate::analysis::Shape;
use crate::base::Type;
use crate::base::limits::{MAX_PASS_BLOCKS, MAX_PASS_LOADS, MAX_PASS_WORK};
use crate::ir::{Assignment, Block, BlockId, Dag, Effect, Exit, ExprId, Form, Graph, Load, VarId};
use crate::jump::Finding;
use crate::recurrence::Obstacle;

#[derive(Default)]
pub struct Pass {
    /// The conditions under which it goes round, in the order of their tests.
    pub literals: Vec<ExprId>,
    /// Of the live variables and the cells.
    pub update: Assignment,
    /// In order. Every pass that goes round makes them all, and touches every cell.
    pub loads: Vec<Load>,
    pub cells: Vec<Cell>,
    /// Each address once, with the last value that it gets.
    pub stores: Vec<Store>,
}

/// A write to an address that moves.
pub struct Store {
    pub address: ExprId,
    pub value: ExprId,
    /// The elements that the pass reads afterwards.
    pub later_loads: BTreeSet<VarId>,
}

#[derive(Clone, Copy)]
pub struct Cell {
    pub variable: VarId,
    /// It may read earlier cells.
    pub address: ExprId,
    pub is_written: bool,
}

impl Pass {
    /// Whether it seems to read an array that it writes, at a place that this pass does not write.
    pub fn reads_back(&self, dag: &Dag) -> bool {
        let bases = |address: ExprId| {
            let variables = dag.variables_in([address]).into_iter();
            variables.filter(|variable| !self.update.contains_key(variable)).collect::<BTreeSet<_>>()
        };
        let elsewhere =
            self.loads.iter().filter(|load| self.stores.iter().all(|store| store.address != load.address));
        elsewhere
            .map(|load| bases(load.address))
            .any(|array| !array.is_empty() && self.stores.iter().any(|store| bases(store.address) == array))
    }

    pub fn of(dag: &mut Dag, graph: &Graph, finding: &Finding) -> Result<Pass, Obstacle> {
        let (shape, header) = (finding.source_loop.shape(graph), finding.source_loop.header);
        let blocks = finding.source_loop.blocks.iter().copied().filter(|&block| graph.blocks.is_valid(block));
        let blocks: BTreeSet<BlockId> = blocks.collect();
        let changing = blocks.iter().flat_map(|&block| set_by(&graph[block])).collect();
        let mut execution = Execution {
            dag,
            graph,
            shape,
            header,
            blocks,
            changing,
            names: IndexMap::new(),
            pass: Pass::default(),
        };
        // An address that is made from a cell stays the same only if that cell is never written.
        loop {
            let (mut pass, known) = (execution.run()?, execution.changing.len());
            execution
                .changing
                .extend(pass.cells.iter().filter(|cell| cell.is_written).map(|cell| cell.variable));
            let moves = |cell: &Cell| execution.dag.reads_any(cell.address, &execution.changing);
            if execution.changing.len() == known || !pass.cells.iter().any(moves) {
                let is_cell = |variable: &VarId| pass.cells.iter().any(|cell| cell.variable == *variable);
                pass.update.retain(|variable, _| finding.live.contains(variable) || is_cell(variable));
                return Ok(pass);
            }
        }
    }
}

fn set_by(block: &Block) -> impl Iterator<Item = VarId> {
    let assigned = block.statements.iter().flat_map(|statement| statement.assignment.keys().copied());
    assigned.chain(block.effect.iter().flat_map(Effect::targets))
}

struct Execution<'a> {
    dag: &'a mut Dag,
    graph: &'a Graph,
    shape: Shape,
    header: BlockId,
    blocks: BTreeSet<BlockId>,
    changing: BTreeSet<VarId>,
    /// The variable for what is at each address.
    names: IndexMap<(ExprId, Type), VarId>,
    pass: Pass,
}

/// The paths that have come to one block, joined.
#[derive(Clone)]
struct Arrival {
    /// Whether a pass comes here, given the literals so far.
    condition: ExprId,
    state: Assignment,
}

/// Back edges wait until all the paths before them have come together.
type Pending = BTreeMap<(bool, usize, BlockId), Arrival>;

impl Execution<'_> {
    fn run(&mut self) -> Result<Pass, Obstacle> {
        let always = self.dag.boolean(true);
        let mut pending = Pending::from([(
            (false, 0, self.header),
            Arrival { condition: always, state: Assignment::new() },
        )]);
        let last_work = self.dag.work() + MAX_PASS_WORK;
        for _ in 0..MAX_PASS_BLOCKS {
            if self.dag.work() > last_work {
                break;
            }
            let Some(((is_back_edge, _, block), mut arrival)) = pending.pop_first() else {
                return Err(Obstacle::new("no path leads round it"));
            };
            let is_certain = pending.is_empty();
            if is_back_edge
                && (!is_certain || self.pass.loads.len().max(self.pass.stores.len()) > MAX_PASS_LOADS)
            {
                break;
            }
            if is_back_edge && block == self.header {
                return Ok(Pass { update: arrival.state, ..std::mem::take(&mut self.pass) });
            }
            if is_certain {
                arrival.condition = always;
            }
            if let Some(effect) = &self.graph[block].effect {
                self.perform(effect, &mut arrival.state, is_certain)?;
            }
            for statement in &self.graph[block].statements {
                self.dag.compose(&mut arrival.state, &statement.assignment, Form::Normal);
            }
            self.leave(block, &arrival, &mut pending);
        }
        Err(Obstacle::new("it has an inner loop that is long, or of unknown length"))
    }

    fn leave(&mut self, block: BlockId, arrival: &Arrival, pending: &mut Pending) {
        let edges = match self.graph[block].exit {
            Exit::Goto(next) => vec![(next, self.dag.boolean(true))],
            Exit::Branch { condition, then, otherwise } => {
                let condition = self.dag.substitute(condition, &arrival.state, Form::Normal);
                let mut edges = vec![(then, condition), (otherwise, self.dag.not(condition))];
                // An index is tested at each use, on whatever path that is.
                if let Some(known) = edges.iter().position(|(_, test)| self.pass.literals.contains(test)) {
                    edges = vec![(edges[known].0, self.dag.boolean(true))];
                }
                edges
            }
            Exit::Stop(_) => Vec::new(),
        };
        for (next, test) in edges {
            let condition = self.dag.and(arrival.condition, test);
            if self.dag.is_false(condition) {
                continue;
            }
            if !self.blocks.contains(&next) {
                let stays = self.dag.not(condition);
                self.pass.literals.extend(self.dag.conjuncts(stays));
                continue;
            }
            let key = (self.shape.is_back_edge(block, next), self.shape.position[next], next);
            let new = Arrival { condition, state: arrival.state.clone() };
            let joined = pending.remove(&key).map_or_else(|| new.clone(), |old| self.join(&old, &new));
            pending.insert(key, joined);
        }
    }

    fn join(&mut self, a: &Arrival, b: &Arrival) -> Arrival {
        let variables: BTreeSet<VarId> = a.state.keys().chain(b.state.keys()).copied().collect();
        let state = variables.into_iter().map(|variable| {
            let [first, second] = [a, b].map(|arrival| self.dag.value_in(&arrival.state, variable));
            (variable, self.dag.select(a.condition, first, second))
        });
        Arrival { state: state.collect(), condition: self.dag.or(a.condition, b.condition) }
    }

    fn perform(&mut self, effect: &Effect, state: &mut Assignment, is_certain: bool) -> Result<(), Obstacle> {
        let (address, ty) = match *effect {
            Effect::Load(Load { target, address }) => (address, self.dag[target].ty),
            Effect::Store { address, value } => (address, self.dag.ty(value)),
            _ => return Err(Obstacle::new("it has a loop inside that is folded")),
        };
        let address = self.dag.substitute(address, state, Form::Normal);
        let moves = self.dag.reads_any(address, &self.changing);
        let is_same = |store: &Store| store.address == address && self.dag.ty(store.value) == ty;
        match (effect, self.pass.stores.iter().position(is_same)) {
            (&Effect::Store { value, .. }, earlier) if moves && is_certain => {
                let value = self.dag.substitute(value, state, Form::Normal);
                match earlier {
                    Some(index) => self.pass.stores[index].value = value,
                    None => self.pass.stores.push(Store { address, value, later_loads: BTreeSet::new() }),
                }
                return Ok(());
            }
            (Effect::Load(load), Some(index)) => {
                state.insert(load.target, self.pass.stores[index].value);
                return Ok(());
            }
            _ => {}
        }
        let variable = *self
            .names
            .entry((address, ty))
            .or_insert_with(|| self.dag.declare(if moves { "element" } else { "cell" }, ty));
        self.pass.stores.iter_mut().for_each(|store| _ = store.later_loads.insert(variable));
        let cell = self.pass.cells.iter_mut().find(|cell| cell.variable == variable);
        let is_written = matches!(effect, Effect::Store { .. });
        let is_new = cell.is_none() && self.pass.loads.iter().all(|load| load.target != variable);
        match cell {
            _ if moves && is_written => {
                return Err(Obstacle::new("it writes to an array on only some of its paths"));
            }
            Some(cell) if cell.is_written || !is_written => {}
            None if !is_new => {}
            _ if !is_certain => return Err(Obstacle::new("it touches memory on only some of its paths")),
            Some(cell) => cell.is_written = true,
            None if moves => {
                self.changing.insert(variable);
                self.pass.loads.push(Load { target: variable, address });
            }
            None => self.pass.cells.push(Cell { variable, address, is_written }),
        }
        match *effect {
            Effect::Store { value, .. } => self.dag.compose(state, &[(variable, value)].into(), Form::Normal),
            _ => {
                let value = self.dag.value_in(state, variable);
                state.extend(effect.targets().into_iter().map(|target| (target, value)));
            }
        }
        Ok(())
    }
}
