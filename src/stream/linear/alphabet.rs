//! Steps that are modular only for the data that their author had in mind.
//!
//! `r := (10*r + c - '0') % 97` goes negative for a `c` below `'0'`, and so does any such hash of a `char`
//! above 127. Then the fold first checks that no element of its piece is such a one.

use std::rc::Rc;

use super::model::{self, Model};
use super::terms::Pass;
use crate::base::{Int, Sign};
use crate::ir::{ADDRESS, Dag, Effect, ExprId, Op, Search, Stream};
use crate::stream::plan::{Action, Problem};

/// The least element is sought among the characters of ASCII.
const CHARACTERS: usize = 127;

/// The model for the widest range of elements that has one, and the check that they lie there.
pub fn recognise(dag: &mut Dag, problem: &Problem) -> Option<(Model, Vec<Action>)> {
    let [element] = problem.stream.elements[..] else { return None };
    let (value, ty) = (dag.read(element.variable), dag[element.variable].ty);
    require!(
        problem.stream.stride == ty.bytes().cast_signed()
            && ty.bytes().is_power_of_two()
            && ty <= model::WORD
    );
    let nodes = dag.reachable(problem.update.values().copied());
    require!(nodes.iter().any(|&expr| matches!(dag[expr].op, Op::Remainder(_) | Op::Select)));
    let is_signed = nodes.iter().any(|&expr| {
        dag.view(expr) == (&Op::Resize(Sign::Signed), &[value]) || dag[expr].op == Op::Remainder(Sign::Signed)
    });
    require!(is_signed || ty.bytes() == 1);

    let mut from = |least: usize| {
        let least = dag.like(value, least);
        let test = dag.at_most(Sign::Signed, least, value);
        let narrowed = Problem { facts: [&problem.facts[..], &[test]].concat(), ..problem.clone() };
        let pass = Pass::of(dag, &narrowed)?;
        model::recognise(dag, &narrowed, &pass).ok().map(|model| (model, test))
    };
    from(CHARACTERS - 1)?;
    let least = Vec::from_iter(0..CHARACTERS).partition_point(|&least| from(least).is_none());
    let (mut model, test) = from(least)?;
    let greatest: Int = ty.limits(Sign::Signed)?.1;
    model.description += &format!(", for data from {least} to {greatest}");
    model.claim.premises.push(test);
    Some((model, check(dag, &problem.stream, test)))
}

fn check(dag: &mut Dag, stream: &Stream, goes_on: ExprId) -> Vec<Action> {
    let checked = dag.declare("checked", ADDRESS);
    let (all, found) = (dag.read(stream.steps), dag.read(checked));
    let search = Search { stream: Stream { steps: checked, ..stream.clone() }, goes_on, inputs: Vec::new() };
    vec![
        Action::Set([(checked, all)].into()),
        Action::Do(Effect::Search(Rc::new(search))),
        Action::Require(dag.equal(found, all)),
    ]
}
