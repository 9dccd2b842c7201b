//! Square and multiply, from the lowest bit up, on the entries that can differ between powers.

use itertools::Itertools;

use super::{Arithmetic, Matrix, Power, dot};
use crate::base::limits::MAX_SQUARING_PRODUCTS;
use crate::base::{Rewrite, Sign, Type};
use crate::ir::{Body, Dag, ExprId, Op};

pub fn apply(
    dag: &mut Dag,
    ring: &Arithmetic,
    matrix: &Matrix,
    state: &[ExprId],
    steps: ExprId,
) -> Option<Power> {
    let (order, latency, ring) = (matrix.len(), ring.latency(), &ring.loosened(dag));
    let reaches = reachability(dag, matrix);
    // A 1 on the diagonal stays 1 unless some other element feeds back into its row.
    let stays_one = |row: usize| {
        dag.is(matrix[row][row], 1)
            && (0..order).all(|other| other == row || !(reaches[row][other] && reaches[other][row]))
    };
    let varying = itertools::iproduct!(0..order, 0..order)
        .filter(|&(row, column)| reaches[row][column] && !(row == column && stays_one(row)))
        .collect_vec();
    let products = varying
        .iter()
        .map(|&(row, column)| {
            (0..order).filter(|&inner| reaches[row][inner] && reaches[inner][column]).count()
        })
        .sum::<usize>();
    require!(products <= MAX_SQUARING_PRODUCTS);

    let mut loosened = |row: &[ExprId]| row.iter().map(|&entry| ring.loosen(dag, entry)).collect_vec();
    let (matrix, state): (Matrix, _) = (matrix.iter().map(|row| loosened(row)).collect(), loosened(state));
    // The squares are the longest chain, so they come first.
    let entries = varying.iter().map(|&(row, column)| matrix[row][column]).collect_vec();
    let (initial, elements) = ([&[steps], &entries[..], &state].concat(), 1 + entries.len()..);
    let results = dag.repeat("squares", &initial, |dag, current| {
        let (remaining, state) = (current[0], &current[elements.clone()]);
        let mut power = matrix.clone();
        for (&(row, column), &entry) in varying.iter().zip(&current[1..]) {
            power[row][column] = entry;
        }
        let low = dag.with(Op::And, remaining, 1);
        let is_even = dag.with(Op::Equal, low, 0);
        let mut next = vec![dag.with(Op::Divide(Sign::Unsigned), remaining, 2)];
        next.extend(varying.iter().map(|&(row, column)| {
            dot(dag, ring, &power[row], &power.iter().map(|inner| inner[column]).collect_vec())
        }));
        next.extend(moved_unless(dag, ring, is_even, &power, state));
        Body {
            condition: dag.with(Op::NotEqual, remaining, 0),
            next,
            linear: if matches!(ring, Arithmetic::Plain(_)) { elements.start..current.len() } else { 0..0 },
        }
    });
    dag.tally.note(Rewrite::PowerBySquaring);
    Some(Power {
        state: results[elements].iter().map(|&element| ring.settle(dag, element)).collect(),
        cycles: 20 + 4 * latency * (2 + products) / 3,
    })
}

fn moved_unless(
    dag: &mut Dag,
    ring: &Arithmetic,
    stays: ExprId,
    power: &Matrix,
    state: &[ExprId],
) -> Vec<ExprId> {
    if let &[element] = state
        && dag.ty(element) != Type::Unbounded
    {
        // Choosing the factor, not the product, keeps the select out of the element's chain.
        let one = dag.like(element, 1);
        let factor = dag.select(stays, one, power[0][0]);
        return vec![dot(dag, ring, &[factor], state)];
    }
    let moved = power.iter().map(|row| dot(dag, ring, row, state)).collect_vec();
    state.iter().zip(moved).map(|(&element, moved)| dag.select(stays, element, moved)).collect()
}

/// Which entries can be other than zero in some power.
fn reachability(dag: &Dag, matrix: &Matrix) -> Vec<Vec<bool>> {
    let mut reaches =
        matrix.iter().map(|row| row.iter().map(|&entry| !dag.is(entry, 0)).collect_vec()).collect_vec();
    for (inner, row, column) in itertools::iproduct!(0..matrix.len(), 0..matrix.len(), 0..matrix.len()) {
        reaches[row][column] |= reaches[row][inner] && reaches[inner][column];
    }
    reaches
}
