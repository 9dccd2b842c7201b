//! Finds which of a loop's state is its control, and the period of that.
//!
//! At first nothing is. Wherever a pass gets stuck on a symbol, that symbol becomes control, with the value that it has
//! on entry, or is likely to have, or else 0, and the passes start again. The guess decides only which cycle is found: the shortcut is
//! taken just where the real control is on that cycle.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use itertools::Itertools;

use super::execution::{Execution, Nest, Stuck};
use crate::analysis::Liveness;
use crate::base::limits::{MAX_ARRAY_PERIOD, MAX_CONTROLS};
use crate::base::{Int, Sign, Type, exact_log2};
use crate::ir::{ADDRESS, Assignment, Dag, ExprId, Form, Graph, Op, Replacements, VarId};
use crate::jump::SourceLoop;
use crate::recurrence::Obstacle;

/// The passes until the control is as it was.
pub struct Period<'a> {
    pub nest: Nest<'a>,
    pub execution: Execution,
    /// The variables and cells that are control, and the phase, as expressions.
    pub control: Vec<ExprId>,
    /// Their values before each pass.
    pub cycle: Vec<Vec<ExprId>>,
    /// What every pass does to the scalars.
    pub update: Assignment,
}

/// A counter of which only the remainder is control, as in `ring[i % 3]`.
#[derive(Clone, Copy)]
pub struct Phase {
    counter: VarId,
    modulus: i64,
    residue: i64,
}

#[derive(Default)]
struct Guess {
    values: Assignment,
    /// How many of those are only set to constants, as the states that no move leads to.
    idle: usize,
    pointers: BTreeSet<VarId>,
    phase: Option<Phase>,
    /// Variables that have turned out to be no scalars, and no counters.
    data: BTreeSet<VarId>,
    uneven: BTreeSet<VarId>,
}

/// A try ends with a period, or with a better guess.
type Try = Result<Option<(Vec<Vec<ExprId>>, Assignment)>, Stuck>;

pub fn find_period<'a>(
    dag: &mut Dag,
    source: &'a Graph,
    liveness: &'a Liveness,
    source_loop: &SourceLoop,
) -> Result<Period<'a>, Option<Obstacle>> {
    let (mut nest, entry) = (Nest::new(dag, source, liveness, source_loop), &source_loop.entry);
    for enters_branched_loops in [false, true] {
        let (mut guess, mut has_met_branched_loop) = (Guess::default(), false);
        while guess.values.len() - guess.idle + guess.pointers.len() <= MAX_CONTROLS {
            let mut execution = guess.start(&nest);
            execution.enters_branched_loops = enters_branched_loops;
            let outcome = guess.follow(dag, &mut nest, &mut execution, entry);
            has_met_branched_loop |= execution.has_met_branched_loop;
            match outcome {
                Ok(Some((cycle, update))) => {
                    let mut control = guess.values.keys().map(|&place| dag.read(place)).collect_vec();
                    control.extend(guess.phase.map(|phase| phase.expression(dag)));
                    return Ok(Period { nest, execution, control, cycle, update });
                }
                Ok(None) => {}
                Err(Stuck::On(expr)) if guess.learn(dag, &nest, &execution, expr, entry).is_some() => {}
                Err(_) => break,
            }
        }
        if !has_met_branched_loop {
            break;
        }
    }
    Err(None)
}

impl Guess {
    fn start(&self, nest: &Nest) -> Execution {
        let is_scalar = |variable: &VarId| {
            !self.values.contains_key(variable)
                && !self.pointers.contains(variable)
                && !self.data.contains(variable)
        };
        let mut execution = Execution::default();
        execution.scalars = nest.variables.iter().copied().filter(is_scalar).collect();
        execution.scalars.extend(self.phase.map(|phase| phase.counter));
        (execution.pointers, execution.phase) = (self.pointers.clone(), self.phase);
        self.values.iter().for_each(|(&place, &value)| execution.state.set(nest, place, value));
        execution
    }

    /// Takes passes until the control repeats.
    fn follow(
        &mut self,
        dag: &mut Dag,
        nest: &mut Nest,
        execution: &mut Execution,
        entry: &Assignment,
    ) -> Try {
        let (mut cycle, mut first) = (IndexSet::new(), None);
        while cycle.len() * self.values.len().max(MAX_CONTROLS) <= MAX_ARRAY_PERIOD * MAX_CONTROLS {
            let mut control =
                self.values.keys().map(|&place| execution.state.value(dag, place)).collect_vec();
            let unknown = control.iter().copied().find(|&value| dag.as_constant(value).is_none());
            unknown.map_or(Ok(()), |value| Err(Stuck::On(value)))?;
            control.extend(execution.phase.map(|phase| dag.constant(dag[phase.counter].ty, phase.residue)));
            let pointers = self.pointers.iter().map(|&place| execution.state.value(dag, place)).collect_vec();
            for &value in &pointers {
                let from = dag.as_variable(value).ok_or(Stuck::Hopeless)?;
                self.pointers.get(&from).ok_or(Stuck::On(value))?;
            }
            match cycle.insert_full((control.clone(), pointers)) {
                (_, true) => {}
                (0, false) => return Ok(self.close(dag, execution, cycle, first)),
                // The passes so far only led to the cycle.
                _ => {
                    self.values.values_mut().zip(control).for_each(|(value, reached)| *value = reached);
                    self.phase = execution.phase;
                    return Ok(None);
                }
            }
            execution.pass(dag, nest)?;
            let Some(update) = self.take_scalars(dag, nest, execution, entry) else {
                return Ok(None);
            };
            let pass = (update, execution.literals.iter().copied().unique().collect_vec());
            if *first.get_or_insert_with(|| pass.clone()) != pass {
                return Err(Stuck::Hopeless);
            }
        }
        Err(Stuck::Hopeless)
    }

    /// A place that is read first and then set to a constant is control too.
    fn close(
        &mut self,
        dag: &Dag,
        execution: &Execution,
        cycle: IndexSet<(Vec<ExprId>, Vec<ExprId>)>,
        first: Option<(Assignment, Vec<ExprId>)>,
    ) -> Option<(Vec<Vec<ExprId>>, Assignment)> {
        let (read, known) = (dag.variables_in(execution.names.values().copied()), self.values.len());
        let last = execution.state.variables.iter().chain(&execution.state.cells);
        self.values
            .extend(last.filter(|&(place, &value)| read.contains(place) && dag.as_constant(value).is_some()));
        self.idle += self.values.len() - known;
        require!(self.values.len() == known);
        let (update, literals) = first?;
        require!(!self.take_registers(dag, execution, &literals));
        Some((cycle.into_iter().map(|(control, _)| control).collect(), update))
    }

    /// LLVM keeps a small array in registers, so that the loop only writes it. Those registers are then the data.
    fn take_registers(&mut self, dag: &Dag, execution: &Execution, literals: &[ExprId]) -> bool {
        let last = execution.state.variables.values().chain(execution.state.cells.values());
        let read = dag.variables_in(execution.names.values().chain(last).copied());
        if execution.written.iter().any(|cell| read.contains(cell)) {
            return false;
        }
        let (mut counters, known) = (dag.variables_in(literals.iter().copied()), self.data.len());
        counters.extend(self.phase.map(|phase| phase.counter));
        self.data.extend(execution.scalars.difference(&counters));
        self.data.len() > known
    }

    /// What the pass did to the scalars, which then stand for themselves again. `None` if one is none after all.
    fn take_scalars(
        &mut self,
        dag: &mut Dag,
        nest: &Nest,
        execution: &mut Execution,
        entry: &Assignment,
    ) -> Option<Assignment> {
        let update: Assignment =
            execution.scalars.iter().map(|&scalar| (scalar, execution.state.value(dag, scalar))).collect();
        if let Some(phase) = &mut execution.phase {
            let counter = dag.read(phase.counter);
            let stride = dag.subtract(update[&phase.counter], counter);
            let Some(stride) = dag.as_constant(stride).and_then(|stride| i32::try_from(stride).ok()) else {
                self.uneven.insert(phase.counter);
                self.phase = None;
                self.add(dag, nest, phase.counter, entry);
                return None;
            };
            phase.residue = (phase.residue + i64::from(stride)).rem_euclid(phase.modulus);
        }
        let known = self.data.len() + self.values.len();
        for (&scalar, &next) in &update {
            if dag.as_constant(next).is_some() {
                self.values.insert(scalar, next);
            } else if execution.reads_data(dag, nest, next) {
                self.data.insert(scalar);
            }
            execution.state.set(nest, scalar, dag.read(scalar));
        }
        (self.data.len() + self.values.len() == known).then_some(update)
    }

    /// Takes more for control, so that `expr` is known. `None` if nothing is left to take.
    fn learn(
        &mut self,
        dag: &mut Dag,
        nest: &Nest,
        execution: &Execution,
        expr: ExprId,
        entry: &Assignment,
    ) -> Option<()> {
        let sources = execution.sources(dag, [expr]).into_iter();
        let mut sources = sources
            .filter(|&source| nest.may_change(source) && !self.pointers.contains(&source))
            .collect_vec();
        // A cell that is known to be written is a likelier index than one that may hold the array's address.
        let changes = |source: &VarId| nest.variables.contains(source) || execution.written.contains(source);
        if dag.ty(expr) == ADDRESS && sources.iter().any(changes) {
            sources.retain(changes);
        }
        let &source = sources.iter().find(|source| !nest.variables.contains(source)).or(sources.first())?;
        if dag.as_variable(expr) == Some(source) && dag.ty(expr) == ADDRESS {
            self.pointers.insert(source);
        } else if let Some(phase) = self.phase_for(dag, execution, source, expr) {
            self.phase = Some(phase);
        } else {
            self.phase.take_if(|phase| phase.counter == source);
            self.add(dag, nest, source, entry);
        }
        self.data.clear();
        Some(())
    }

    fn add(&mut self, dag: &mut Dag, nest: &Nest, place: VarId, entry: &Assignment) {
        self.values.insert(
            place,
            entry
                .get(&place)
                .copied()
                .unwrap_or_else(|| dag.constant(dag[place].ty, nest.hint(dag, place).unwrap_or(0))),
        );
    }

    /// A finer phase than the present one, if `expr` takes a remainder of `counter`.
    fn phase_for(&self, dag: &mut Dag, execution: &Execution, counter: VarId, expr: ExprId) -> Option<Phase> {
        require!(!self.uneven.contains(&counter) && self.phase.is_none_or(|phase| phase.counter == counter));
        let known = self.phase.map_or(1, |phase| phase.modulus);
        let values =
            execution.sources(dag, [expr]).into_iter().filter_map(|name| execution.names.get(&name).copied());
        let nodes = dag.reachable(values.chain([expr]));
        let divisor = nodes
            .into_iter()
            .filter_map(|node| divisor_of(dag, node, counter))
            .find(|divisor| known % divisor != 0)?;
        let modulus = (1..=divisor).map(|times| times * known).find(|multiple| multiple % divisor == 0)?;
        (modulus <= MAX_ARRAY_PERIOD as i64).then_some(Phase { counter, modulus, residue: 0 })
    }
}

impl Phase {
    fn expression(self, dag: &mut Dag) -> ExprId {
        let counter = dag.read(self.counter);
        dag.with(Op::Remainder(Sign::Unsigned), counter, self.modulus)
    }

    /// `value` with numbers for the remainders of the counter. Adds the conditions for that to `literals`.
    pub fn resolve(self, dag: &mut Dag, value: ExprId, literals: &mut Vec<ExprId>) -> ExprId {
        let counter = dag.read(self.counter);
        dag.rewrite(value, &mut Replacements::default(), |dag, expr, operands| {
            let rebuilt = dag.rebuild(expr, operands, Form::Normal);
            let Some(divisor) =
                divisor_of(dag, rebuilt, self.counter).filter(|divisor| self.modulus % divisor == 0)
            else {
                return rebuilt;
            };
            // Wrapping keeps only the remainders by powers of two, and the sign of a dividend matters.
            let divides = matches!(dag[rebuilt].op, Op::Remainder(_));
            let unwrapped = divides.then(|| dag[rebuilt].operands[0]).into_iter();
            for value in unwrapped.chain((divides || self.modulus.count_ones() > 1).then_some(counter)) {
                let is_negative = dag.is_negative(value);
                literals.push(dag.not(is_negative));
            }
            if divides {
                let (_, offset) = dag.split_offset(dag[rebuilt].operands[0]);
                return dag.like(rebuilt, ((offset + self.residue) % divisor + divisor) % divisor);
            }
            let residue = BTreeMap::from([(self.counter, dag.like(counter, self.residue))]);
            dag.substitute(rebuilt, &residue, Form::Normal)
        })
    }
}

/// The divisor, if `expr` depends only on a remainder of `counter`.
fn divisor_of(dag: &mut Dag, expr: ExprId, counter: VarId) -> Option<i64> {
    let (op, operands) = (dag[expr].op.clone(), dag[expr].operands.clone());
    let bits = match (op, &operands[..]) {
        (Op::Remainder(_), &[dividend, divisor]) => {
            let (moving, _) = dag.split_offset(dividend);
            require!(dag.as_variable(moving) == Some(counter));
            return i16::try_from(dag.as_constant(divisor)?)
                .ok()
                .filter(|&divisor| divisor > 1)
                .map(i64::from);
        }
        (Op::And, &[_, mask]) => {
            exact_log2(&(dag.as_constant(mask).filter(|&mask| *mask > Int::ZERO)? + Int::ONE))?
        }
        (Op::Resize(_), &[wide]) if dag.ty(expr) <= Type::Bits(8) && dag.ty(expr) < dag.ty(wide) => {
            dag.ty(expr).bits()
        }
        _ => return None,
    };
    let keeps_low_bits = |node: ExprId| match dag[node].op {
        Op::Variable(variable) => variable == counter && dag.ty(node).bits() >= bits,
        Op::Constant(_) | Op::Add | Op::Subtract | Op::Multiply | Op::Negate => true,
        Op::Resize(_) => dag.ty(node).bits() >= bits,
        _ => false,
    };
    require!(bits < 16 && dag.reachable([operands[0]]).into_iter().all(keeps_low_bits));
    Some(1 << bits)
}
