//! Reads a window as words of one size, so that each term is a function of one word.
//!
//! Vectors then apply that function to every word, and never move data between lanes. The sixteen bytes
//! of a pass that is unrolled by hand are one term in sixteen slots; a word that is skipped has weight 0.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::model::{Input, Model};
use crate::base::{Int, Sign, Type, bit_length, exact_log2, low_mask};
use crate::ir::linear::{Term, WeightedSum};
use crate::ir::{Assignment, Dag, Element, ExprId, Form, Load, Op};
use crate::recurrence::Obstacle;
use crate::stream::plan::Problem;

pub fn arrange(dag: &mut Dag, problem: &Problem, model: &Model) -> Result<WeightedSum, Option<Obstacle>> {
    let is_used =
        |input: &&Input| input.column.iter().any(|factor| !(factor % &model.step.modulus).is_zero());
    let inputs: Vec<&Input> = model.inputs.iter().filter(is_used).collect();
    let sources: Vec<Source> = inputs
        .iter()
        .map(|input| Source::of(dag, problem, input.value))
        .collect::<Option<_>>()
        .ok_or(None)?;
    let window = problem.stream.window();
    let fits = |&size: &usize| {
        window.is_multiple_of(size) && sources.iter().all(|source| source.slot(dag, size).is_some())
    };
    let size = [1, 2, 4, 8].into_iter().find(fits).ok_or_else(|| {
        Obstacle::new("it combines data that lies in more than one word before it adds that to its state")
    })?;

    let ring = exact_log2(&model.step.modulus).unwrap_or(usize::MAX);
    let needed = inputs.iter().map(|input| bit_length(&input.high).min(ring)).max().ok_or(None)?;
    let bits = Some(needed.max(8 * size).next_power_of_two()).filter(|&bits| bits <= 64).ok_or(None)?;
    let (word, slots) = (dag.declare("word", Type::Bits(8 * size)), window / size);
    let mut entries = IndexMap::new();
    let mut terms: IndexMap<(ExprId, Option<ExprId>), Term> = IndexMap::new();
    for (input, source) in inputs.into_iter().zip(sources) {
        let mut parts = Assignment::new();
        for element in &source.elements {
            let whole = dag.read(word);
            let moved = dag.with(Op::ShiftRight(Sign::Unsigned), whole, 8 * (element.offset % size));
            parts.insert(element.variable, dag.resize(Sign::Unsigned, moved, dag[element.variable].ty));
        }
        let lookup = source.lookup.map(|Load { target, address }| {
            let address = dag.substitute(address, &parts, Form::Normal);
            let entry = *entries.entry(dag[target].ty).or_insert(target);
            parts.insert(target, dag.read(entry));
            Load { target: entry, address }
        });
        let value = dag.substitute(input.value, &parts, Form::Normal);
        let value = dag.resize(Sign::Unsigned, value, Type::Bits(bits));
        let value = dag.bounded(value);
        let term = terms.entry((value, lookup.map(|load| load.address))).or_insert_with(|| Term {
            value,
            lookup,
            high: Int::ZERO,
            columns: vec![vec![Int::ZERO; model.step.order]; slots],
        });
        term.high = input.high.clone().min(low_mask(bits)).max(term.high.clone());
        let column = &mut term.columns[source.slot(dag, size).ok_or(None)?];
        column.iter_mut().zip(&input.column).for_each(|(sum, factor)| *sum += factor);
    }

    // A table is known to have only the entries that the loop reads.
    let skips = |term: &Term| term.columns.iter().any(|column| column.iter().all(Int::is_zero));
    if terms.values().any(|term| term.lookup.is_some() && skips(term)) {
        return Err(Some(Obstacle::new("it looks up only some of its data in a table")));
    }
    let is_exact =
        |term: &Term| dag.reachable([term.value]).into_iter().any(|expr| dag.ty(expr) == Type::Unbounded);
    if terms.values().any(is_exact) {
        return Err(None);
    }
    let descends = (problem.stream.stride < 0) != model.is_reversed;
    Ok(WeightedSum {
        step: model.step.clone(),
        word,
        slots,
        terms: terms.into_values().collect(),
        bits,
        descends,
    })
}

/// The data that a term reads.
struct Source {
    elements: Vec<Element>,
    lookup: Option<Load>,
}

impl Source {
    /// `None` if it looks up more than one entry.
    fn of(dag: &Dag, problem: &Problem, value: ExprId) -> Option<Source> {
        let looked_up = |read: BTreeSet<_>| {
            problem.lookups.iter().copied().filter(move |load| read.contains(&load.target))
        };
        let lookup = looked_up(dag.variables_in([value])).next();
        let read = dag.variables_in(lookup.iter().map(|load| load.address).chain([value]));
        let elements = problem
            .stream
            .elements
            .iter()
            .copied()
            .filter(|element| read.contains(&element.variable))
            .collect();
        (looked_up(read).count() <= 1).then_some(Source { elements, lookup })
    }

    /// The word of `size` bytes that holds it all, if one does.
    fn slot(&self, dag: &Dag, size: usize) -> Option<usize> {
        let ends =
            |element: &Element| [element.offset, element.offset + dag[element.variable].ty.bytes() - 1];
        itertools::Itertools::all_equal_value(
            &mut self.elements.iter().flat_map(ends).map(|byte| byte / size),
        )
        .ok()
    }
}
