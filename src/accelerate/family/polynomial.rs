//! Counters and sums: values whose forward differences end have a closed form.

use super::{Family, Leap, Problem};
use crate::expr::{Dag, ExprId, VarId};

pub fn recognise(dag: &mut Dag, problem: &mut Problem, variable: VarId) -> Option<Leap> {
    let value = dag.read(variable);
    let differences = problem.recurrence.differences(dag, value)?;
    let closed = after(dag, &differences, problem.steps);
    let mut leap = Leap::new(Family::Polynomial, [(variable, closed)], 2 * differences.len());
    for (order, &difference) in differences.iter().enumerate() {
        let next = differences.get(order + 1).map_or(difference, |&higher| dag.add(difference, higher));
        leap.laws.push((difference, next));
    }
    Some(leap)
}

/// The value after `steps` of something with these differences.
pub fn after(dag: &mut Dag, differences: &[ExprId], steps: ExprId) -> ExprId {
    let ty = dag.ty(differences[0]);
    let terms: Vec<_> = differences
        .iter()
        .enumerate()
        .map(|(order, &difference)| (difference, dag.choose(steps, order, ty)))
        .collect();
    dag.sum_of_products(&terms)
}
