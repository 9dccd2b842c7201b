//! Finds the step that a pass takes once for each of its items.
//!
//! A pass that adds a pixel to `r`, `g` and `b` is three steps of `r, g, b := g, b, r + x`, and a body that
//! is unrolled by hand is several steps too. Vectors then take the items as they lie, without sorting them.
//! The step is only a guess, until so many of it prove to be the pass.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::{Step, same};
use crate::ir::{Assignment, Dag, ExprId, Form, Stream, VarId};
use crate::stream::plan::Claim;

/// The step, and how many of it `pass` is.
pub fn shortest(dag: &mut Dag, pass: Step, claim: &mut Claim) -> (Step, usize) {
    let count = pass.streams[0].elements.len();
    if count < 2
        || pass.streams.len() > 1
        || pass.streams[0].stride < 0
        || pass.outputs.iter().any(|output| output.items.len() != count)
    {
        return (pass, 1);
    }
    let (stride, elements) =
        (pass.streams[0].stride / count.cast_signed(), pass.streams[0].elements[..1].to_vec());
    let mut step = Step { streams: vec![Stream { stride, elements, ..pass.streams[0] }], ..pass.clone() };
    step.outputs.iter_mut().for_each(|output| output.items.truncate(1));
    let wanted = pass.update.values().copied().chain(pass.items()).collect_vec();
    for update in [by_age(dag, &pass), by_channel(dag, &pass)].into_iter().flatten() {
        step.update = update;
        if repeated(dag, &step, &pass, Form::Normal) == wanted {
            let spelt_out = repeated(dag, &step, &pass, Form::Verbatim);
            claim.conclusions.extend(spelt_out.into_iter().zip(wanted).map(|(a, b)| same(dag, a, b)));
            return (step, count);
        }
    }
    (pass, 1)
}

/// A variable that is left with the last item but `n` gets it from the one that has the last but `n - 1`.
/// Any other is taken for a total, to which a zero adds nothing.
fn by_age(dag: &mut Dag, pass: &Step) -> Option<Assignment> {
    let items = &pass.outputs.first()?.items;
    let mut holders: BTreeMap<usize, VarId> = BTreeMap::new();
    for (age, &item) in items.iter().rev().enumerate() {
        let first = pass.update.iter().find(|&(_, &next)| next == item);
        let chain = first.map_or(Vec::new(), |(&first, _)| pass.chain(dag, first));
        holders.extend((age..).step_by(items.len()).zip(chain));
    }
    let others = pass.streams[0].elements[1..].iter().map(|element| element.variable);
    let zeros: Assignment = others.map(|element| (element, dag.constant(dag[element].ty, 0))).collect();
    let mut update = pass.update.clone();
    update.values_mut().for_each(|next| *next = dag.substitute(*next, &zeros, Form::Normal));
    for (&age, &holder) in &holders {
        update.insert(holder, if age == 0 { items[0] } else { dag.read(*holders.get(&(age - 1))?) });
    }
    Some(update)
}

/// Each element feeds variables of its own, and they take turns in the place of the first element's.
fn by_channel(dag: &mut Dag, pass: &Step) -> Option<Assignment> {
    let channels = pass.streams[0].elements.iter().map(|element| {
        let mut fed = vec![element.variable];
        // Variables that read fewer others come first, so those of all channels are in one order.
        while let Some((_, next)) = (pass.update.iter())
            .filter(|(variable, _)| !fed.contains(variable))
            .map(|(&variable, &next)| (dag.variables_in([next]), variable))
            .filter(|(read, _)| fed.iter().any(|known| read.contains(known)))
            .map(|(read, variable)| (read.len(), variable))
            .min()
        {
            fed.push(next);
        }
        fed.split_off(1)
    });
    let channels = channels.collect_vec();
    require!(channels.iter().map(Vec::len).all_equal() && channels.iter().flatten().all_unique());
    let mut update = pass.update.clone();
    for (own, following) in channels.iter().tuple_windows() {
        update.extend(own.iter().zip(following).map(|(&variable, &next)| (variable, dag.read(next))));
    }
    let (first, last) = (channels.first()?, channels.last()?);
    update.extend(last.iter().zip(first).map(|(&variable, leader)| (variable, pass.update[leader])));
    update.iter().all(|(&variable, &next)| dag[variable].ty == dag.ty(next)).then_some(update)
}

/// The state after a step for each element of `pass`, and then the items of those steps, array by array.
fn repeated(dag: &mut Dag, step: &Step, pass: &Step, form: Form) -> Vec<ExprId> {
    let (mut state, mut items) = (Assignment::new(), vec![Vec::new(); step.outputs.len()]);
    for element in &pass.streams[0].elements {
        state.insert(step.streams[0].elements[0].variable, dag.read(element.variable));
        for (written, item) in items.iter_mut().zip(step.items()) {
            written.push(dag.substitute(item, &state, form));
        }
        dag.compose(&mut state, &step.update, form);
    }
    step.update.keys().map(|&variable| dag.value_in(&state, variable)).chain(items.concat()).collect()
}
