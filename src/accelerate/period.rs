//! Periods: where the path depends on a small state that cycles, one whole cycle is a path too.
//!
//! The small state is made of variables that take few values, and of the residues of others. With
//! it fixed at one point of its cycle, the anchor, each branch that it decides folds away. A
//! variable `i` that matters modulo 15 is written `15*q + r`, so `(i + 1) % 3` folds too.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::ops::{Abs, Gcd, RemEuclid};
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::hull::merge_literals;
use super::path::Path;
use crate::expr::{
    Assignment, Bound, Dag, ExprId, Form, Int, Op, Polynomial, Range, Ranges, Replacements, Sign, Type,
    VarId, bit_length, exact_log2, is_negative, power_of_two,
};

pub const MAX_PERIOD: usize = 1500;
/// For one loop, in nodes of the steps that are simulated.
const WORK_BUDGET: usize = 40_000;
/// Choosing the dials and their ranges costs about as much as this many steps.
const SETUP_WORK: usize = 40;
const MAX_STARTS: usize = 32;
const MAX_CYCLES: usize = 4;
/// A composed period with more conditions than this is given up.
const MAX_LITERALS: usize = 24;

pub struct Periods<'a> {
    bounds: &'a Ranges,
    entry: &'a Assignment,
    work: usize,
}

#[derive(Default)]
pub struct Cycles {
    pub periods: Vec<Path>,
    /// Conditions under which a variable is beyond all the values that it takes in the cycles.
    pub outside: Vec<ExprId>,
}

/// One variable of the small state.
#[derive(Clone)]
enum Dial {
    Value(VarId),
    /// `variable` is `modulus * quotient` plus the dial's reading.
    Residue {
        variable: VarId,
        modulus: Int,
        quotient: VarId,
    },
}

type Readings = Vec<Int>;

/// The dials, with what is assumed of their quotients.
struct Panel {
    dials: Vec<Dial>,
    ranges: Ranges,
    assumptions: Vec<ExprId>,
}

impl Dial {
    fn variable(&self) -> VarId {
        let (Dial::Value(variable) | Dial::Residue { variable, .. }) = *self;
        variable
    }
}

impl<'a> Periods<'a> {
    pub fn new(bounds: &'a Ranges, entry: &'a Assignment) -> Self {
        Periods { bounds, entry, work: 0 }
    }

    pub fn ran_out(&self) -> bool {
        self.work > WORK_BUDGET
    }

    /// Whether a small state might decide `condition`.
    pub fn may_cycle(dag: &mut Dag, path: &Path, condition: ExprId) -> bool {
        let nodes = dag.reachable([condition]);
        nodes.iter().any(|&expr| divisor_of(dag, expr).is_some())
            || dag.variables_in([condition]).is_subset(&small_variables(dag, path))
    }

    pub fn find(&mut self, dag: &mut Dag, path: &Path) -> Cycles {
        self.work += SETUP_WORK * dag.size(path.expressions());
        let small = small_variables(dag, path);
        let residues =
            moduli(dag, path).into_iter().filter(|(variable, _)| !small.contains(variable)).collect_vec();
        let residues = residues.into_iter().map(|(variable, modulus)| {
            let quotient = dag.declare(format!("{}/{modulus}", dag[variable].name), dag[variable].ty);
            Dial::Residue { variable, modulus, quotient }
        });
        let mut dials = small.iter().copied().map(Dial::Value).chain(residues).collect_vec();
        while !dials.is_empty() && !self.ran_out() {
            match self.find_with(dag, path, &dials) {
                Ok(cycles) => return cycles,
                Err(culprit) => drop(dials.remove(culprit)),
            }
        }
        Cycles::default()
    }

    /// The error is the dial to do without.
    fn find_with(&mut self, dag: &mut Dag, path: &Path, dials: &[Dial]) -> Result<Cycles, usize> {
        let starts = self.starts(dag, path, dials);
        let mut found = Cycles::default();
        let mut seen_values: BTreeMap<VarId, Range> = BTreeMap::new();
        for mut panel in self.panels(dag, path, dials, &starts[0]) {
            let mut seen = FxHashSet::default();
            let mut cycles = Vec::new();
            for start in &starts {
                if cycles.len() < MAX_CYCLES {
                    cycles.extend(self.cycle_from(dag, path, &mut panel, start, &mut seen)?);
                }
            }
            for cycle in cycles {
                for (dial, reading) in cycle.iter().flat_map(|readings| dials.iter().zip(readings)) {
                    if let Dial::Value(variable) = *dial {
                        let point = Range::point(reading);
                        seen_values
                            .entry(variable)
                            .and_modify(|range| *range = range.hull(&point))
                            .or_insert(point);
                    }
                }
                found.periods.extend(self.compose(dag, path, &mut panel, &cycle[0], cycle.len()));
            }
        }
        for (variable, range) in
            seen_values.into_iter().filter(|(variable, _)| !self.entry.contains_key(variable))
        {
            let value = dag.read(variable);
            let (low, high) = (
                range.low.finite().cloned().unwrap_or_default(),
                range.high.finite().cloned().unwrap_or_default(),
            );
            let high = dag.like(value, high);
            found
                .outside
                .extend([dag.with(Op::Less(Sign::Signed), value, low), dag.less(Sign::Signed, high, value)]);
        }
        Ok(found)
    }

    /// Readings to look for cycles from: those on entry if they are known, or else likely ones.
    fn starts(&self, dag: &Dag, path: &Path, dials: &[Dial]) -> Vec<Readings> {
        let each = dials.iter().map(|dial| {
            let on_entry = self.entry.get(&dial.variable()).and_then(|&value| dag.as_constant(value));
            match (dial, on_entry) {
                (Dial::Value(_), Some(value)) => vec![value.clone()],
                (Dial::Residue { modulus, .. }, Some(value)) => vec![value.rem_euclid(modulus).into()],
                (Dial::Residue { modulus, .. }, None) => {
                    (0..MAX_STARTS).map(Int::from).take_while(|residue| residue < modulus).collect()
                }
                (Dial::Value(variable), None) => {
                    let nodes = dag
                        .reachable([path.update[variable]])
                        .into_iter()
                        .filter(|&expr| dag.ty(expr) == dag[*variable].ty);
                    let constants = nodes.filter_map(|expr| dag.as_constant(expr).cloned());
                    [0, 1]
                        .map(|value| dag[*variable].ty.wrap(value.into()))
                        .into_iter()
                        .chain(constants)
                        .unique()
                        .collect()
                }
            }
        });
        each.multi_cartesian_product().take(MAX_STARTS).collect()
    }

    /// Signed remainders fold only where the dividend keeps its sign and does not wrap, so the
    /// quotients get the widest range in which a step folds: above zero, and perhaps below.
    fn panels(&self, dag: &mut Dag, path: &Path, dials: &[Dial], start: &Readings) -> Vec<Panel> {
        let free = Panel { dials: dials.to_vec(), ranges: self.bounds.clone(), assumptions: Vec::new() };
        let mut best = (unfolded(dag, path, &free, start), None);
        for share in [1.0, 0.75, 0.45, 0.3] {
            let panel = self.panel(dag, path, dials, share, false);
            let left = unfolded(dag, path, &panel, start);
            if left < best.0 {
                best = (left, Some(share));
            }
        }
        let Some(share) = best.1 else {
            return vec![free];
        };
        let can_be_negative = dials.iter().any(|dial| {
            let (variable, value) = (dial.variable(), dag.read(dial.variable()));
            let stride = dag.subtract(path.update[&variable], value);
            let is_natural = |expr: Option<&ExprId>| {
                expr.is_some_and(|&expr| self.bounds.clone().of(dag, expr).is_natural())
            };
            let only_rises = is_natural(self.entry.get(&variable))
                && is_natural(Some(&stride))
                && dag.ty(value) >= Type::Bits(64);
            matches!(dial, Dial::Residue { .. }) && !is_natural(Some(&value)) && !only_rises
        });
        [false, true]
            .into_iter()
            .take(1 + usize::from(can_be_negative))
            .map(|is_below_zero| self.panel(dag, path, dials, share, is_below_zero))
            .collect()
    }

    /// The variables use `share` of their bits, and keep a margin from both ends of that.
    fn panel(&self, dag: &mut Dag, path: &Path, dials: &[Dial], share: f64, is_below_zero: bool) -> Panel {
        let mut panel = Panel { dials: dials.to_vec(), ranges: self.bounds.clone(), assumptions: Vec::new() };
        let whole = dials.iter().fold(Int::ONE, |whole, dial| {
            if let Dial::Residue { modulus, .. } = dial { lcm(&whole, modulus) } else { whole }
        });
        for dial in dials {
            let Dial::Residue { variable, modulus, quotient } = dial else {
                continue;
            };
            let (value, quotient) = (dag.read(*variable), dag.read(*quotient));
            let stride = dag.subtract(path.update[variable], value);
            let stride = dag.as_constant(stride).cloned().unwrap_or(Int::ONE);
            let travel = (&whole / modulus) * (&stride).abs() * dials.len();
            let nears_zero = is_negative(&stride) != is_below_zero;
            let high = dag.ty(value).width().map_or(Bound::Top, |width| {
                let top = power_of_two(((width - 1) as f64 * share) as usize) / modulus;
                Bound::At(&top - (&top / Int::from(4)).min(Int::from(64) + &travel * 8))
            });
            let range = Range { low: Bound::At(if nears_zero { travel + 2 } else { 1.into() }), high };
            let range = if is_below_zero { range.plus(&Range::new(1, 0)).negated() } else { range };
            panel.assumptions.extend(if range.is_empty() {
                vec![dag.boolean(false)]
            } else {
                dag.within(quotient, &range)
            });
            panel.ranges.assume(quotient, range);
        }
        panel
    }

    /// The cycle that `start` leads to, unless it has been seen, or is a standstill.
    fn cycle_from(
        &mut self,
        dag: &mut Dag,
        path: &Path,
        panel: &mut Panel,
        start: &Readings,
        seen: &mut FxHashSet<Readings>,
    ) -> Result<Option<Vec<Readings>>, usize> {
        let mut trail = IndexSet::from([start.clone()]);
        let size = dag.size(panel.dials.iter().map(|dial| path.update[&dial.variable()])) + 1;
        while !seen.contains(&trail[trail.len() - 1]) {
            self.work += size;
            let next = panel.turn(dag, path, &trail[trail.len() - 1])?;
            if let Some(first) = trail.get_index_of(&next) {
                let has_residue = panel.dials.iter().any(|dial| matches!(dial, Dial::Residue { .. }));
                let cycle = trail.iter().skip(first).cloned().collect_vec();
                seen.extend(trail);
                return Ok(Some(cycle).filter(|cycle| cycle.len() > 1 || has_residue));
            }
            if trail.len() == MAX_PERIOD || self.ran_out() {
                // The dial with the most readings, or else the slowest to have moved, is too large.
                let spread = |dial: &usize| trail.iter().map(|readings| &readings[*dial]).unique().count();
                let is_runaway = |dial: &usize| spread(dial) > MAX_PERIOD / 2;
                return Err((0..panel.dials.len()).find(is_runaway).unwrap_or(panel.dials.len() - 1));
            }
            trail.insert(next);
        }
        seen.extend(trail);
        Ok(None)
    }

    /// The path that goes round `period` times from the anchor.
    fn compose(
        &mut self,
        dag: &mut Dag,
        path: &Path,
        panel: &mut Panel,
        anchor: &Readings,
        period: usize,
    ) -> Option<Path> {
        let mut state = panel.state(dag, anchor);
        let mut literals = IndexSet::new();
        let mut narrowed = Replacements::default();
        let size = dag.size(path.expressions());
        for _ in 0..period {
            self.work += size;
            (!self.ran_out()).then_some(())?;
            for &literal in &path.literals {
                let literal = dag.substitute(literal, &state, Form::Normal);
                let literal = dag.narrow(literal, &mut panel.ranges, &mut narrowed);
                literals.extend(dag.conjuncts(literal));
            }
            dag.compose(&mut state, &path.update, Form::Normal);
            state
                .values_mut()
                .for_each(|value| *value = dag.narrow(*value, &mut panel.ranges, &mut narrowed));
        }
        let mut whole = Path { literals: panel.assumptions.clone(), period, ..Path::default() };
        whole.literals.extend(merge_literals(dag, literals));
        for (dial, reading) in panel.dials.iter().zip(anchor) {
            let value = dag.read(dial.variable());
            let Dial::Residue { variable, modulus, quotient } = dial else {
                let is_back =
                    state.remove(&dial.variable()).is_some_and(|last| dag.as_constant(last) == Some(reading));
                whole.anchors.push(is_back.then(|| dag.with(Op::Equal, value, reading.clone()))?);
                continue;
            };
            let (next, residue) =
                divide(dag, *state.get(variable)?, modulus).filter(|(_, residue)| residue == reading)?;
            state.insert(*quotient, dag.express(next));
            let multiple = dag.with(Op::Subtract, value, residue);
            let remainder = dag.with(Op::Remainder(Sign::Signed), multiple, modulus.clone());
            whole.anchors.push(dag.with(Op::Equal, remainder, 0));
            whole.derived.insert(*quotient, dag.with(Op::Divide(Sign::Signed), multiple, modulus.clone()));
        }
        (whole.literals.len() <= MAX_LITERALS).then_some(())?;
        Path { update: state, ..whole }.map(dag, |_, expr| expr)
    }
}

impl Panel {
    /// The dials' variables, at these readings.
    fn state(&self, dag: &mut Dag, readings: &Readings) -> Assignment {
        let values = self.dials.iter().zip(readings).map(|(dial, reading)| match dial {
            Dial::Value(variable) => (*variable, dag.constant(dag[*variable].ty, reading.clone())),
            Dial::Residue { variable, modulus, quotient } => {
                let quotient = dag.read(*quotient);
                let multiple = dag.with(Op::Multiply, quotient, modulus.clone());
                (*variable, dag.with(Op::Add, multiple, reading.clone()))
            }
        });
        values.collect()
    }

    /// The readings one step later, or the dial whose reading does not follow.
    fn turn(&mut self, dag: &mut Dag, path: &Path, readings: &Readings) -> Result<Readings, usize> {
        let state = self.state(dag, readings);
        let next = self.dials.iter().enumerate().map(|(index, dial)| {
            let next = dag.substitute(path.update[&dial.variable()], &state, Form::Normal);
            let next = dag.narrow(next, &mut self.ranges, &mut Replacements::default());
            match dial {
                Dial::Value(_) => dag.as_constant(next).cloned(),
                Dial::Residue { modulus, .. } => divide(dag, next, modulus).map(|(_, residue)| residue),
            }
            .ok_or(index)
        });
        next.collect()
    }
}

/// How many divisions and masks of the quotients are left in a step from `start`.
fn unfolded(dag: &mut Dag, path: &Path, panel: &Panel, start: &Readings) -> usize {
    let (state, mut ranges) = (panel.state(dag, start), panel.ranges.clone());
    let quotients = dag.variables_in(state.values().copied());
    let divisions = dag
        .reachable(path.expressions())
        .into_iter()
        .filter(|&expr| divisor_of(dag, expr).is_some())
        .collect_vec();
    let step = divisions.into_iter().map(|expr| {
        let expr = dag.substitute(expr, &state, Form::Normal);
        dag.narrow(expr, &mut ranges, &mut Replacements::default())
    });
    let step = step.collect_vec();
    dag.reachable(step)
        .into_iter()
        .filter(|&expr| divisor_of(dag, expr).is_some() && !dag.variables_in([expr]).is_disjoint(&quotients))
        .count()
}

/// The quotient and the residue of `expr`, if the residue is constant.
fn divide(dag: &Dag, expr: ExprId, modulus: &Int) -> Option<(Polynomial, Int)> {
    dag.polynomial(expr).divided(modulus, &Int::ZERO)
}

/// What a node divides its first operand by, if that is a small constant.
fn divisor_of(dag: &Dag, expr: ExprId) -> Option<Int> {
    let constant = dag.as_constant(*dag[expr].operands.get(1)?)?;
    let divisor = match dag[expr].op {
        Op::Divide(_) | Op::Remainder(_) => constant.abs(),
        Op::And if !is_negative(constant) => power_of_two(bit_length(constant)),
        Op::ShiftRight(_) => power_of_two(dag.ty(expr).shift_distance(constant).min(64)),
        _ => return None,
    };
    (Int::from(2)..=MAX_PERIOD.into()).contains(&divisor).then_some(divisor)
}

fn lcm(a: &Int, b: &Int) -> Int {
    a / Int::from(a.gcd(b)) * b
}

/// For each changing variable that is divided by small constants, the modulus that settles them all.
fn moduli(dag: &Dag, path: &Path) -> BTreeMap<VarId, Int> {
    let mut found: BTreeMap<VarId, Int> = BTreeMap::new();
    let mut seen = FxHashSet::default();
    let mut pending = path.expressions().map(|expr| (expr, Int::ONE)).collect_vec();
    while let Some((expr, wanted)) = pending.pop() {
        if wanted > MAX_PERIOD.into() || seen.len() > 4 * MAX_PERIOD || !seen.insert((expr, wanted.clone())) {
            continue;
        }
        match (dag.view(expr), divisor_of(dag, expr)) {
            ((Op::Variable(variable), _), _) if !wanted.is_one() && path.update.contains_key(variable) => {
                let modulus = lcm(found.get(variable).unwrap_or(&Int::ONE), &wanted);
                if modulus <= MAX_PERIOD.into() {
                    pending.push((path.update[variable], modulus.clone()));
                    found.insert(*variable, modulus);
                }
            }
            ((Op::Remainder(_) | Op::And, &[dividend, _]), Some(divisor)) => {
                pending.push((dividend, divisor))
            }
            ((_, &[dividend, _]), Some(divisor)) => pending.push((dividend, wanted * divisor)),
            ((Op::Select, &[condition, a, b]), _) => {
                pending.extend([(condition, Int::ONE), (a, wanted.clone()), (b, wanted)])
            }
            ((_, operands), _) => pending.extend(operands.iter().map(|&operand| (operand, wanted.clone()))),
        }
    }
    // The modulus must be a positive number of the variable's type.
    found.retain(|&variable, modulus| {
        dag[variable]
            .ty
            .width()
            .is_none_or(|width| bit_length(modulus) + usize::from(exact_log2(modulus).is_none()) < width)
    });
    found
}

/// The variables that may take only a few values: they are tested, computed from one another and
/// from constants, and are not plain counters.
fn small_variables(dag: &mut Dag, path: &Path) -> BTreeSet<VarId> {
    let mut small = path.changing();
    small.retain(|&variable| {
        let value = dag.read(variable);
        let next = dag.polynomial(path.update[&variable]);
        let is_reset = |dag: &Dag| {
            dag.reachable([path.update[&variable]]).iter().any(|&expr| dag[expr].op == Op::Select)
        };
        let turns_its_stride = |dag: &Dag| {
            let others = next
                .terms
                .keys()
                .flatten()
                .filter_map(|&atom| dag.as_variable(atom))
                .filter(|&other| other != variable);
            let mut strides = others.filter_map(|other| path.update.get(&other));
            strides.any(|&stride| {
                dag[stride].op == Op::Select
                    && dag.variables_in([dag[stride].operands[0]]).contains(&variable)
            })
        };
        next.terms.get(&[value][..]).is_none_or(|factor| *factor == Int::NEG_ONE)
            || is_reset(dag)
            || turns_its_stride(dag)
    });
    loop {
        let data = |variable: &VarId| {
            let nodes = dag.reachable_through([path.update[variable]], |expr| match dag.view(expr) {
                (Op::Select, [_, sides @ ..]) => Some(sides),
                (_, operands) => Some(operands),
            });
            nodes.into_iter().filter_map(|expr| dag.as_variable(expr)).collect_vec()
        };
        let Some(&outsider) =
            small.iter().find(|variable| !data(variable).iter().all(|read| small.contains(read)))
        else {
            break;
        };
        small.remove(&outsider);
    }
    // Sums that nothing tests would never come round. A flag may also be used as a factor or a term.
    let tested = dag.variables_in(path.choices(dag, path.expressions()));
    let is_accumulated = |variable: &VarId| {
        dag.reachable([path.update[variable]]).iter().any(|&expr| dag[expr].op == Op::Select)
    };
    let is_used = |variable: &VarId| {
        path.update
            .iter()
            .any(|(other, &value)| other != variable && dag.variables_in([value]).contains(variable))
    };
    small
        .iter()
        .copied()
        .filter(|variable| {
            tested.contains(variable)
                || (is_used(variable)
                    && (!is_accumulated(variable) || dag.variables_in([path.update[variable]]).len() == 1))
        })
        .collect()
}
