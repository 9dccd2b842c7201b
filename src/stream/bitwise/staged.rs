//! A CRC of a function of the data, such as its letters in lower case.
//!
//! Some node of the pass is a byte that depends on the element alone, and the rest of the pass sees the
//! element only through it. Vectors can work out those bytes beforehand, as a stream of their own.

use std::collections::BTreeSet;
use std::rc::Rc;

use itertools::Itertools;

use super::unstaged;
use crate::analysis::{Range, Ranges};
use crate::base::limits::MAX_STAGING_CANDIDATES;
use crate::base::{Sign, Type};
use crate::ir::{Bitwise, Dag, Element, ExprId, Fold, Kernel, Load, Op, Replacements, Stream};
use crate::stream::plan::{Plan, Problem};

const BYTE: Type = Type::Bits(8);

pub fn recognise(dag: &mut Dag, problem: &Problem) -> Option<Plan> {
    let &[Element { variable: element, .. }] = &problem.stream.elements[..] else {
        return None;
    };
    let nodes = dag.reachable(roots(problem));
    require!(
        dag[element].ty.bits() == 8 * problem.stream.window()
            && nodes.iter().any(|&node| dag[node].op == Op::Xor)
    );
    let (only_element, mut others) = (BTreeSet::from([element]), problem.varying());
    others.remove(&element);
    let mut ranges = Ranges::default();
    let candidates = nodes.into_iter().filter(|&node| {
        let is_of_element = dag.reads_any(node, &only_element) && !dag.reads_any(node, &others);
        let is_byte = dag.ty(node) == BYTE || ranges.of(dag, node).is_within(&Range::new(0, 255));
        let hides_element = || {
            let outside = dag.reachable_until(roots(problem), |expr| expr == node);
            outside.into_iter().all(|expr| dag.as_variable(expr) != Some(element))
        };
        is_of_element
            && is_byte
            && dag.as_variable(node).is_none()
            && dag.is_lanewise([node])
            && hides_element()
    });
    let candidates = candidates.collect_vec();
    candidates
        .into_iter()
        .rev()
        .take(MAX_STAGING_CANDIDATES)
        .find_map(|function| through(dag, problem, function))
}

fn roots<'a>(problem: &'a Problem) -> impl Iterator<Item = ExprId> + use<'a> {
    problem.lookups.iter().map(|load| load.address).chain(problem.update.values().copied())
}

/// The plan for a stream of the values of `function`.
fn through(dag: &mut Dag, problem: &Problem, function: ExprId) -> Option<Plan> {
    let variable = dag.declare("staged", BYTE);
    let byte = dag.read(variable);
    let value = dag.resize(Sign::Unsigned, byte, dag.ty(function));
    let mut replacements = Replacements::from_iter([(function, value)]);
    let mut replace = |expr| dag.replace(expr, &mut replacements);
    let inner = Problem {
        stream: Stream { stride: 1, elements: vec![Element { variable, offset: 0 }], ..problem.stream },
        lookups: problem
            .lookups
            .iter()
            .map(|&load| Load { address: replace(load.address), ..load })
            .collect(),
        update: problem.update.iter().map(|(&state, &next)| (state, replace(next))).collect(),
        ..problem.clone()
    };
    let mut plan = unstaged(dag, &inner).ok()?;
    plan.claim.premises.push(dag.verbatim(Op::Equal, &[value, function]));
    for (before, after) in roots(problem).zip(roots(&inner)) {
        plan.claim.conclusions.push(dag.verbatim(Op::Equal, &[before, after]));
    }
    let Problem { stream, lookups, update, .. } = inner;
    let fold = Rc::new(Fold {
        stream,
        lookups,
        outputs: Vec::new(),
        side_streams: Vec::new(),
        update,
        inputs: Vec::new(),
        kernel: plan.kernel,
    });
    Some(Plan {
        kernel: Kernel::Bitwise(Bitwise::Staged { function, fold }),
        least_steps: plan.least_steps.max(Bitwise::STAGED_LANES),
        break_even: plan.break_even + Bitwise::STAGED_LANES,
        description: format!("{}, of a function of each element", plan.description),
        ..plan
    })
}
