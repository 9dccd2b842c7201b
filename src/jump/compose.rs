//! Composes a step with itself, a number of times that is known only at run time.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::power::{self, Arithmetic, Power};
use crate::base::limits::CARRY_TABLE_BYTES;
use crate::base::{Sign, Type};
use crate::ir::{Assignment, Dag, ExprId, Op, VarId};
use crate::recurrence::{Family, Map, Ring, Shift, Step, System};
use crate::target::Target;

/// What a shift or a count of bits takes.
const BIT_CYCLES: usize = 2;

/// Many steps at once.
#[derive(Clone, Debug, Default)]
pub struct ClosedForm {
    pub families: Vec<Family>,
    pub assignment: Assignment,
    /// What must hold for it to be right.
    pub guards: Vec<ExprId>,
    /// Each quantity of the recognised recurrence, with its value one step later.
    pub equations: Vec<(ExprId, ExprId)>,
    /// It is right only for at least this many steps.
    pub least_steps: usize,
    /// About what it costs for a short run.
    pub cycles: usize,
    /// Whether [`Composer::is_for_wide_moduli`] would give another closed form.
    pub has_wide_twin: bool,
}

pub struct Composer<'a> {
    pub target: &'a Target,
    /// How many steps to take, unsigned.
    pub steps: ExprId,
    /// The variables whose new values are likely to be needed. The others' may be dearer.
    pub read_afterwards: &'a BTreeSet<VarId>,
    /// Whether to serve the moduli that do not fit 32 bits, rather than those that do.
    pub is_for_wide_moduli: bool,
}

/// So many of `steps` at once, on any processor.
pub fn closed_form(dag: &mut Dag, steps: &[Step], count: ExprId) -> Option<ClosedForm> {
    let read_afterwards = &steps.iter().flat_map(|step| step.variables.iter().copied()).collect();
    Composer { target: &Target::PORTABLE, steps: count, read_afterwards, is_for_wide_moduli: false }
        .compose(dag, steps)
}

impl Composer<'_> {
    /// `None` if the target has no room for its tables.
    pub fn compose(&self, dag: &mut Dag, steps: &[Step]) -> Option<ClosedForm> {
        if steps.iter().all(|step| step.family != Family::Carry) {
            return self.compose_each(dag, steps);
        }
        let parts = steps.iter().filter(|step| step.family != Family::Polynomial).count();
        let table_bytes = self.target.table_bytes.min(CARRY_TABLE_BYTES / parts);
        let shared = Composer { target: &Target { table_bytes, ..*self.target }, ..*self };
        shared.compose_each(dag, steps).or_else(|| self.compose_each(dag, steps))
    }

    fn compose_each(&self, dag: &mut Dag, steps: &[Step]) -> Option<ClosedForm> {
        let mut form = ClosedForm::default();
        for step in steps {
            form.guards.extend(&step.guards);
            let Power { state, cycles } = self.power(dag, step, &mut form)?;
            form.assignment.extend(step.variables.iter().copied().zip(state));
            form.equations.extend(step.equations(dag));
            // Independent parts overlap in the processor.
            form.cycles = form.cycles.max(cycles) + form.cycles.min(cycles) / 2;
        }
        form.families = steps.iter().map(|step| step.family).sorted().dedup().collect();
        Some(form)
    }

    fn power(&self, dag: &mut Dag, step: &Step, form: &mut ClosedForm) -> Option<Power> {
        let (first, steps) = (dag.read(step.variables[0]), self.steps);
        let (value, cycles) = match step.map {
            Map::Matrix(Ring::Plain, ref system) => return Some(self.plain(dag, &step.variables, system)),
            Map::Matrix(Ring::Masked(mask), ref system) => {
                let mut power = self.plain(dag, &step.variables, system);
                power
                    .state
                    .iter_mut()
                    .take(step.variables.len())
                    .for_each(|value| *value = dag.and(*value, mask));
                return Some(power);
            }
            Map::Matrix(Ring::Modulo(modulus), ref system) => {
                return Some(self.modular(dag, &step.variables, system, modulus, form));
            }
            Map::Bitwise(ref map) => return power::binary::apply(dag, self.target, map, steps),
            Map::Carry(ref map, ref update) => {
                let (last, cycles) =
                    power::carry::apply(dag, self.target, (map, update), steps, &mut form.guards);
                let state = step.variables.iter().map(|&variable| dag.value_in(&last, variable)).collect();
                return Some(Power { state, cycles });
            }
            Map::XorOfCounters(ref map, ref strides) => {
                return Some(power::xor::apply(dag, map, strides, steps));
            }
            Map::Differences(ref differences) => (dag.extrapolate(differences, steps), 2 * differences.len()),
            Map::Shift(shift) => (shifted(dag, first, shift, steps), BIT_CYCLES),
            Map::ClearLowestBit => {
                let ones = dag.make(Op::CountOnes, &[first]);
                let ty = dag.ty(ones).max(dag.ty(steps));
                let [ones, steps] = [ones, steps].map(|count| dag.resize(Sign::Unsigned, count, ty));
                form.guards.push(dag.at_most(Sign::Unsigned, ones, steps));
                (dag.like(first, 0), BIT_CYCLES)
            }
            Map::AddLowestBitOf(source) => {
                let rest = shifted(dag, source, Shift::Right(Sign::Unsigned, 1), steps);
                let [before, after] = [source, rest].map(|bits| dag.make(Op::CountOnes, &[bits]));
                let ones = dag.subtract(before, after);
                let ones = dag.resize(Sign::Unsigned, ones, dag.ty(first));
                (dag.add(first, ones), BIT_CYCLES)
            }
        };
        Some(Power { state: vec![value], cycles })
    }

    fn plain(&self, dag: &mut Dag, variables: &[VarId], System { basis, matrix }: &System) -> Power {
        match dag.ty(basis[0]) {
            Type::Unbounded => {
                let read =
                    variables.iter().filter(|variable| self.read_afterwards.contains(variable)).count();
                power::long::apply(dag, matrix, basis, self.steps, read)
            }
            ty => power::apply(dag, self.target, &Arithmetic::Plain(ty), matrix, basis, self.steps),
        }
    }

    fn modular(
        &self,
        dag: &mut Dag,
        variables: &[VarId],
        system: &System,
        modulus: ExprId,
        form: &mut ClosedForm,
    ) -> Power {
        let (residues, others) = system.basis.split_at(variables.len());
        let integers = system.matrix.iter().flatten().chain(others).copied();
        let mut guards = Vec::new();
        let ring = match dag[variables[0]].ty {
            Type::Unbounded => Arithmetic::unbounded(modulus),
            Type::Bits(_) => {
                Arithmetic::modular(dag, modulus, integers, self.is_for_wide_moduli, &mut guards)
            }
        };
        form.guards.extend(guards.into_iter().filter_map(|guard| dag.unless_certain(guard)));

        let mut embed = |row: &[ExprId]| row.iter().map(|&entry| ring.embed(dag, entry)).collect_vec();
        let matrix = system.matrix.iter().map(|row| embed(row)).collect_vec();
        let mut state = residues.iter().map(|&residue| ring.embed_residue(dag, residue)).collect_vec();
        state.extend(others.iter().map(|&other| ring.embed(dag, other)));
        let mut power = power::apply(dag, self.target, &ring, &matrix, &state, self.steps);
        for (value, &variable) in power.state.iter_mut().zip(variables) {
            *value = dag.resize(Sign::Unsigned, *value, dag[variable].ty);
        }
        power.cycles += ring.setup_cycles(dag);
        form.has_wide_twin |= ring.has_wide_twin(dag, modulus);
        power
    }
}

fn shifted(dag: &mut Dag, value: ExprId, shift: Shift, steps: ExprId) -> ExprId {
    let ty = dag.ty(value);
    let Type::Bits(width) = ty else {
        let distance = dag.with(Op::Multiply, steps, shift.distance());
        return dag.make(shift.op(), &[value, distance]);
    };
    let comparable = dag.ty(steps).max(Type::Bits(16));
    let wide_steps = dag.resize(Sign::Unsigned, steps, comparable);
    let stays_inside = dag.with(Op::Less(Sign::Unsigned), wide_steps, width.div_ceil(shift.distance()));
    let steps = dag.resize(Sign::Unsigned, steps, ty);
    let distance = dag.with(Op::Multiply, steps, shift.distance());
    let moved = dag.make(shift.op(), &[value, distance]);
    let emptied = if matches!(shift, Shift::Right(Sign::Signed, _)) {
        dag.with(shift.op(), value, width - 1)
    } else {
        dag.like(value, 0)
    };
    dag.select(stays_inside, moved, emptied)
}
