//! Turns the matrices of the recognisers, whose entries hold terms, into `s ← A·s + B·u`.
//!
//! A term may also be multiplied by state that the data does not reach, as in `h += c*p; p *= 31`. Then
//! `h` gains `p·(c₀ + 31c₁ + 961c₂ + …)`, and the bracket is `t ← 31t + c` over the data backwards.
//! In general, `p ← P·p` gives the transpose of `P` as the step of `t`.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use itertools::Itertools;

use super::parametric;
use super::terms::Pass;
use crate::algebra::Matrix;
use crate::base::limits::MAX_FOLD_ORDER;
use crate::base::{Int, Sign, Type, bit_length, exact_log2, power_of_two};
use crate::ir::linear::{Column, Parameters};
use crate::ir::{Dag, ExprId, Form, Monomial, Op, Polynomial, VarId};
use crate::recurrence::{self, Family, Map, Obstacle, Path, Recurrence, Ring, Step, System};
use crate::stream::plan::{Claim, Problem};

pub const WORD: Type = Type::Bits(64);

/// A fold as a recurrence on words. The fields are those of the kernel and of the plan.
pub struct Model {
    pub step: Matrix,
    pub parameters: Option<Parameters>,
    pub inputs: Vec<Input>,
    /// Whether the recurrence takes the data in the opposite order to the loop.
    pub is_reversed: bool,
    pub first: Vec<ExprId>,
    pub last: Vec<VarId>,
    pub results: Vec<ExprId>,
    pub guards: Vec<ExprId>,
    pub family: Family,
    pub description: String,
    pub claim: Claim,
}

/// A term, in the loop's own variables, with its greatest value and its column of `B`.
pub struct Input {
    pub value: ExprId,
    pub high: Int,
    pub column: Column,
}

/// Row `row` gains `factor` times row `column`, and times a term if there is one.
struct Entry {
    row: usize,
    column: usize,
    term: Option<VarId>,
    factor: Int,
}

/// The rows of the state, of which [`ONE`] is the constant 1.
struct Equations {
    basis: IndexSet<ExprId>,
    entries: Vec<Entry>,
}

const ONE: usize = 0;

pub fn recognise(dag: &mut Dag, problem: &Problem, pass: &Pass) -> Result<Model, Option<Obstacle>> {
    let path = Path { update: pass.update.clone(), ..Path::default() };
    let mut recurrence = Recurrence::of(dag, &path);
    recurrence.data = pass.bounds.clone();
    let mut asked = recurrence::Problem { path: &path, recurrence, steps: dag.read(problem.stream.steps) };
    let steps = recurrence::matrices(dag, &mut asked).map_err(|obstacle| explain(dag, pass, obstacle))?;
    if !asked.recurrence.conditions.is_empty() {
        return Err(Some(Obstacle::new("it widens a counter that may wrap")));
    }
    with_constants(dag, pass, &steps)
        .or_else(|obstacle| parametric::recognise(dag, pass, &steps).ok_or(obstacle))
}

fn with_constants(dag: &mut Dag, pass: &Pass, steps: &[Step]) -> Result<Model, Option<Obstacle>> {
    let modulus = modulus_of(dag, steps)?;
    let mut equations = Equations { basis: IndexSet::from([dag.constant(WORD, 1)]), entries: Vec::new() };
    let mut rows = BTreeMap::new();
    for step in steps {
        let Map::Matrix(_, system) = &step.map else { return Err(None) };
        equations.add(dag, pass, system)?;
        rows.extend(
            step.variables
                .iter()
                .zip(&system.basis)
                .map(|(&variable, &basis)| (variable, equations.row(basis))),
        );
    }

    let mut guards = steps.iter().flat_map(|step| step.guards.clone()).collect_vec();
    if guards.iter().any(|&guard| pass.reads_terms(dag, guard)) {
        return Err(Some(Obstacle::new("whether it overflows before it is reduced depends on its data")));
    }
    let first = equations.basis.iter().map(|&value| as_word(dag, pass, value, &modulus, &mut guards));
    let first: Vec<ExprId> = first.collect::<Option<_>>().ok_or(None)?;
    let is_reversed = equations.entries.iter().any(|entry| entry.term.is_some() && entry.column != ONE);
    let Solution { entries, first, last, values } = match is_reversed {
        true => backwards(dag, equations.entries, first, &modulus)?,
        false => forwards(dag, equations.entries, first),
    };
    if first.len() > MAX_FOLD_ORDER {
        return Err(Some(Obstacle::new(format!("its state has more than {MAX_FOLD_ORDER} parts"))));
    }

    let factor = |term: Option<VarId>, row: usize, column: usize| -> Int {
        let here =
            entries.iter().filter(|entry| (entry.term, entry.row, entry.column) == (term, row, column));
        here.map(|entry| &entry.factor).sum()
    };
    let step = Matrix::new(first.len(), &modulus, |row, column| factor(None, row, column));
    let inputs = pass.terms.iter().map(|(&term, &value)| Input {
        value,
        high: pass.bounds[&term].end().clone(),
        column: (0..first.len()).map(|row| factor(Some(term), row, ONE)).collect(),
    });
    let results = rows.iter().map(|(&variable, &row)| {
        let mask = if exact_log2(&modulus).is_some() { &modulus - Int::ONE } else { Int::NEG_ONE };
        let value = dag.with(Op::And, values[row], mask);
        dag.resize(Sign::Unsigned, value, dag[variable].ty)
    });
    Ok(Model {
        parameters: None,
        inputs: inputs.collect(),
        is_reversed,
        first,
        last,
        results: results.collect(),
        family: steps[0].family,
        description: describe(dag, pass, &step),
        claim: claim(dag, pass, steps, &guards),
        step,
        guards,
    })
}

/// The recognisers' obstacle, where it is a near miss.
fn explain(dag: &Dag, pass: &Pass, obstacle: Obstacle) -> Option<Obstacle> {
    let state: BTreeSet<VarId> = pass.update.keys().copied().collect();
    let nodes = dag.reachable(pass.update.values().copied());
    let does = |op: Op| nodes.iter().any(|&expr| dag[expr].op == op && dag.reads_any(expr, &state));
    if obstacle.culprit.is_none() {
        Some(obstacle)
    } else if does(Op::Xor) && (does(Op::Multiply) || does(Op::Add)) {
        Some(Obstacle::new(
            "it mixes xor with multiplication or addition, and such steps cannot be regrouped",
        ))
    } else {
        None
    }
}

/// Narrower variables are computed as wide as the widest, and cut down at the end.
fn modulus_of(dag: &Dag, steps: &[Step]) -> Result<Int, Option<Obstacle>> {
    let unknown = || Obstacle::new("its modulus is not a constant");
    let modulus = match steps.last().ok_or(None)? {
        Step { map: Map::Matrix(Ring::Masked(mask), _), .. } => {
            dag.ty(*mask).read(Sign::Unsigned, dag.as_constant(*mask).ok_or_else(unknown)?) + Int::ONE
        }
        Step { map: Map::Matrix(Ring::Modulo(modulus), _), .. } => {
            dag.as_constant(*modulus).ok_or_else(unknown)?.clone()
        }
        widest => power_of_two(dag[widest.variables[0]].ty.bits()),
    };
    // A word must hold the sum of a few residues.
    match modulus > Int::ONE && (exact_log2(&modulus).is_some() || bit_length(&modulus) <= 61) {
        true => Ok(modulus),
        false => Err(Some(Obstacle::new("its modulus has more than 61 bits"))),
    }
}

impl Equations {
    fn row(&mut self, value: ExprId) -> usize {
        self.basis.insert_full(value).0
    }

    fn add(&mut self, dag: &mut Dag, pass: &Pass, system: &System) -> Result<(), Option<Obstacle>> {
        let state: BTreeSet<VarId> = pass.update.keys().copied().collect();

        for (&target, entries) in system.basis.iter().zip(&system.matrix) {
            if !dag.reads_any(target, &state) {
                continue;
            }
            let row = self.row(target);
            for (&entry, &source) in entries.iter().zip(&system.basis) {
                let moves = dag.reads_any(source, &state);
                let product = match moves {
                    true => Polynomial::clone(&dag.polynomial(entry)),
                    false => dag.polynomial(entry).times(&dag.polynomial(source)),
                };
                for (monomial, factor) in product.terms {
                    let (data, fixed): (Monomial, Monomial) =
                        monomial.iter().copied().partition(|&atom| pass.reads_terms(dag, atom));
                    let term = match data[..] {
                        [] => None,
                        [atom] => Some(as_term(dag, atom).ok_or(None)?),
                        _ => return Err(None),
                    };
                    let column = match (moves, fixed.is_empty()) {
                        (true, true) => self.row(source),
                        (true, false) => return Err(Some(Obstacle::new("its multiplier is not a constant"))),
                        (false, true) => ONE,
                        (false, false) => {
                            self.constant_row(dag.express(Polynomial::term(product.ty, &fixed, Int::ONE)))
                        }
                    };
                    self.entries.push(Entry { row, column, term, factor });
                }
            }
        }
        Ok(())
    }

    fn constant_row(&mut self, value: ExprId) -> usize {
        let (row, is_new) = self.basis.insert_full(value);
        self.entries.extend(is_new.then(|| Entry::keeping(row)));
        row
    }
}

impl Entry {
    fn keeping(row: usize) -> Entry {
        Entry { row, column: row, term: None, factor: Int::ONE }
    }
}

fn as_term(dag: &Dag, atom: ExprId) -> Option<VarId> {
    match dag.view(atom) {
        (Op::Resize(Sign::Unsigned), &[inner]) => dag.as_variable(inner),
        _ => dag.as_variable(atom),
    }
}

/// The first value of a row. That of a modular system is a true integer.
fn as_word(
    dag: &mut Dag,
    pass: &Pass,
    value: ExprId,
    modulus: &Int,
    guards: &mut Vec<ExprId>,
) -> Option<ExprId> {
    require!(!pass.reads_terms(dag, value));
    if dag.ty(value) != Type::Unbounded {
        return Some(dag.resize(Sign::Unsigned, value, WORD));
    }
    let (&Op::Resize(sign), &[inner]) = dag.view(value) else { return None };
    require!(dag.ty(inner) <= WORD);
    let word = dag.resize(sign, inner, WORD);
    if dag.as_variable(inner).is_some_and(|variable| pass.update.contains_key(&variable)) {
        return Some(word);
    }
    if sign == Sign::Signed {
        let is_negative = dag.is_negative(inner);
        guards.push(dag.not(is_negative));
    }
    Some(dag.with(Op::Remainder(Sign::Unsigned), word, modulus.clone()))
}

/// The kernel's recurrence, and the last value of each row of the equations.
struct Solution {
    entries: Vec<Entry>,
    first: Vec<ExprId>,
    last: Vec<VarId>,
    values: Vec<ExprId>,
}

fn forwards(dag: &mut Dag, mut entries: Vec<Entry>, first: Vec<ExprId>) -> Solution {
    entries.push(Entry::keeping(ONE));
    let last = first.iter().map(|_| dag.declare("folded", WORD)).collect_vec();
    Solution { entries, first, values: last.iter().map(|&variable| dag.read(variable)).collect(), last }
}

fn backwards(
    dag: &mut Dag,
    mut entries: Vec<Entry>,
    mut first: Vec<ExprId>,
    modulus: &Int,
) -> Result<Solution, Option<Obstacle>> {
    let totals: BTreeSet<usize> =
        entries.iter().filter(|entry| entry.term.is_some()).map(|entry| entry.row).collect();
    let kept = entries.extract_if(.., |entry| totals.contains(&entry.column)).collect_vec();
    let only_keeps =
        |entry: &Entry| entry.row == entry.column && entry.term.is_none() && entry.factor.is_one();
    if kept.len() != totals.len() || !kept.iter().all(only_keeps) {
        return Err(Some(Obstacle::new(
            "it multiplies its data by a variable, and then goes on with the product",
        )));
    }
    let wraps = exact_log2(modulus).is_some();
    if !wraps && bit_length(modulus) > 32 {
        return Err(Some(Obstacle::new(
            "its modulus has more than 32 bits, and its data meets a running power",
        )));
    }

    let (gains, powers): (Vec<Entry>, Vec<Entry>) =
        entries.into_iter().partition(|entry| totals.contains(&entry.row));
    let mut entries = Vec::new();
    // For a total and a row that it gains from, the row of `t`.
    let mut brackets: IndexSet<(usize, usize)> = IndexSet::new();
    let mut bracket = |total, row| first.len() + brackets.insert_full((total, row)).0;
    let mut pending = gains.iter().map(|gain| (gain.row, gain.column)).collect_vec();
    entries.extend(gains.into_iter().map(|gain| Entry {
        row: bracket(gain.row, gain.column),
        column: ONE,
        ..gain
    }));
    let (one, mut seen) = (Entry::keeping(ONE), BTreeSet::new());
    while let Some((total, row)) = pending.pop() {
        let sources = powers.iter().chain([&one]).filter(|power| power.row == row);
        for power in sources.filter(|_| !seen.contains(&(total, row))) {
            let (row, column) = (bracket(total, power.column), bracket(total, row));
            entries.push(Entry { row, column, term: None, factor: power.factor.clone() });
            pending.push((total, power.column));
        }
        seen.insert((total, row));
    }
    entries.extend(powers.into_iter().chain(totals.iter().map(|&total| Entry::keeping(total))));

    let rows = first.len();
    first.resize(rows + brackets.len(), dag.constant(WORD, 0));
    let mut solution = forwards(dag, entries, first);
    for (index, &(total, row)) in brackets.iter().enumerate() {
        let gain = dag.multiply(solution.values[rows + index], solution.first[row]);
        let sum = dag.add(solution.values[total], gain);
        solution.values[total] =
            if wraps { sum } else { dag.with(Op::Remainder(Sign::Unsigned), sum, modulus.clone()) };
    }
    Ok(solution)
}

fn describe(dag: &Dag, pass: &Pass, step: &Matrix) -> String {
    let ring = exact_log2(&step.modulus).map_or_else(|| step.modulus.to_string(), |bits| format!("2^{bits}"));
    let bits = pass.update.keys().map(|&variable| dag[variable].ty.bits()).max().unwrap_or(0);
    let state = match (pass.update.len(), step.is_unipotent()) {
        (1, true) => "a sum".to_owned(),
        (1, false) => "a polynomial hash".to_owned(),
        (count, true) => format!("{count} sums"),
        (count, false) => format!("{count} variables"),
    };

    format!("modulo {ring}, on {state} of {bits} bits")
}

pub fn claim(dag: &mut Dag, pass: &Pass, steps: &[Step], guards: &[ExprId]) -> Claim {
    let mut conclusions = pass.bounds_hold(dag);
    for (quantity, next) in steps.iter().flat_map(|step| step.equations(dag)).collect_vec() {
        let actual = dag.substitute(quantity, &pass.source, Form::Normal);
        conclusions.push(dag.equal(actual, next));
    }
    conclusions.extend(guards.iter().map(|&guard| dag.substitute(guard, &pass.source, Form::Normal)));
    let conclusions = conclusions.into_iter().map(|conclusion| pass.spelt_out(dag, conclusion)).collect();
    Claim { premises: guards.to_vec(), conclusions }
}
