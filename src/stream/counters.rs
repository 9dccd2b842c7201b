//! Writes counters that move in step as one, so that the distances between addresses show.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::pass::Pass;
use crate::base::is_negative;
use crate::ir::{Assignment, Dag, ExprId, Form, Op, Replacements, VarId};

/// `while i + 16 <= n` may become `i := j; j := j + 16`. Then `i` is `j - 16` throughout, if it is at first.
pub fn tie_trailing_counters(dag: &mut Dag, pass: &mut Pass, data: &BTreeSet<VarId>) {
    let (mut stepped_back, mut others) = (Assignment::new(), data.clone());
    for (&variable, &next) in &pass.update {
        let value = dag.read(variable);
        let stride = dag.subtract(next, value);
        match dag.as_constant(stride) {
            Some(_) => _ = stepped_back.insert(variable, dag.subtract(value, stride)),
            None => _ = others.insert(variable),
        }
    }
    let trailing = pass
        .update
        .iter()
        .filter(|&(variable, &next)| others.contains(variable) && !dag.reads_any(next, &others))
        .collect_vec();
    let tied = trailing
        .into_iter()
        .map(|(&variable, &next)| (variable, dag.substitute(next, &stepped_back, Form::Normal)))
        .collect();
    tie(dag, pass, &tied);
}

/// LLVM may count `i` and `i + 1` apart. Counters with one stride stay as far from each other as they are on `entry`.
pub fn tie_twin_counters(dag: &mut Dag, pass: &mut Pass, entry: &Assignment) {
    // For each stride, a counter less its first value.
    let (mut travels, mut tied) = (BTreeMap::<ExprId, ExprId>::new(), Assignment::new());
    for (variable, &next) in &pass.update {
        let value = dag.read(*variable);
        let stride = dag.subtract(next, value);
        if let (Some(&first), Some(_)) = (entry.get(variable), dag.as_constant(stride)) {
            match travels.get(&stride) {
                Some(&travel) => _ = tied.insert(*variable, dag.add(first, travel)),
                None => _ = travels.insert(stride, dag.subtract(value, first)),
            }
        }
    }
    tie(dag, pass, &tied);
}

/// `a[3*x]` and `a[3*x + 1]` are neighbours only while the narrow sum does not wrap, so the pass goes round only then.
pub fn tie_narrow_indices(dag: &mut Dag, pass: &mut Pass, data: &BTreeSet<VarId>) {
    let addresses =
        pass.loads.iter().map(|load| load.address).chain(pass.stores.iter().map(|store| store.address));
    // The first index with each base, and its offset.
    let (mut firsts, mut tied) = (FxHashMap::default(), Replacements::default());
    for index in dag.reachable(addresses) {
        let (&Op::Resize(sign), &[narrow]) = dag.view(index) else {
            continue;
        };
        let Some((least, greatest)) = dag.ty(narrow).limits(sign) else {
            continue;
        };
        if dag.ty(narrow) > dag.ty(index) || dag.reads_any(narrow, data) {
            continue;
        }
        let (base, _) = dag.split_offset(narrow);
        let (first, first_narrow) = *firsts.entry((base, sign, dag.ty(index))).or_insert((index, narrow));
        let difference = dag.subtract(narrow, first_narrow);
        let Some(offset) = dag.as_constant(difference).filter(|_| first != index).cloned() else {
            continue;
        };
        tied.insert(index, dag.with(Op::Add, first, offset.clone()));
        pass.literals.push(if is_negative(&offset) {
            let lowest = dag.like(narrow, least - offset);
            dag.at_most(sign, lowest, first_narrow)
        } else {
            dag.with(Op::LessOrEqual(sign), first_narrow, greatest - offset)
        });
    }
    let stored = pass.stores.iter_mut().map(|store| &mut store.address);
    for address in pass.loads.iter_mut().map(|load| &mut load.address).chain(stored) {
        *address = dag.replace(*address, &mut tied);
    }
}

/// Each of these variables is read as its value in `tied`, and the pass goes round only if it has that.
fn tie(dag: &mut Dag, pass: &mut Pass, tied: &Assignment) {
    let stored = pass.stores.iter_mut().flat_map(|store| [&mut store.address, &mut store.value]);
    let addresses = pass.loads.iter_mut().map(|load| &mut load.address).chain(stored);
    for expr in pass.update.values_mut().chain(&mut pass.literals).chain(addresses) {
        *expr = dag.substitute(*expr, tied, Form::Normal);
    }
    for (&variable, &same) in tied {
        let (value, stride) = (dag.read(variable), dag.subtract(pass.update[&variable], same));
        pass.update.insert(variable, dag.add(value, stride));
        pass.literals.push(dag.equal(value, same));
    }
}
