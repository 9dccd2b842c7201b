//! Variables that trade places are back in their own after a few steps, which together make a plain count.
//!
//! Under `a, b := b, a - 1`, no trip count follows from `a > 0`. Two steps are `a, b := a - 1, b - 1`,
//! while `a > 0` and `b > 0`. Such a period can start anywhere, so it has no entry condition.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::base::limits::MAX_EXCHANGE;
use crate::ir::{Assignment, Dag, ExprId, Form, VarId};
use crate::recurrence::Path;

/// The steps of `path` after which each variable that `condition` reads is back in its place, as one.
pub fn until_back(dag: &mut Dag, path: &Path, condition: ExprId) -> Option<Path> {
    let changing = path.changing();
    let sources = path.update.iter().filter_map(|(&variable, &value)| {
        let source = dag.variables_in([value]).intersection(&changing).copied().exactly_one().ok()?;
        let read = dag.read(source);
        let added = dag.polynomial(value).terms.get(&[read][..]).is_some_and(|factor| factor.is_one());
        added.then_some((variable, source))
    });
    let sources: BTreeMap<VarId, VarId> = sources.collect();
    let tested = dag.variables_in([condition]).intersection(&changing).copied().collect_vec();
    let moved = |places: &Vec<VarId>| places.iter().map(|place| sources.get(place).copied()).collect();
    let mut later = std::iter::successors(Some(tested.clone()), moved).skip(1).take(MAX_EXCHANGE);
    let period = Some(later.position(|places| places == tested)? + 1).filter(|&period| period > 1)?;

    let (mut update, mut literals) = (Assignment::new(), Vec::new());
    for _ in 0..period {
        literals.extend(path.literals.iter().map(|&literal| dag.substitute(literal, &update, Form::Normal)));
        dag.compose(&mut update, &path.update, Form::Normal);
    }
    Path { literals, update, period: period * path.period, ..path.clone() }.map(dag, |_, expr| expr)
}
