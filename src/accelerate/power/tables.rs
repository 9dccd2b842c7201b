//! A constant matrix: the compiler works out its powers, and each digit of the count picks one.

use dashu_int::ops::RemEuclid;
use indexmap::IndexSet;
use itertools::Itertools;

use super::{Digits, Matrix, Power, Ring, dot};
use crate::expr::{Body, Dag, ExprId, Int, Op, Sign};
use crate::tally::Rewrite;

/// Row by row.
type Constants = Vec<Int>;

pub fn apply(dag: &mut Dag, ring: &Ring, matrix: &Matrix, state: &[ExprId], steps: ExprId) -> Option<Power> {
    let (order, ty, modulus) = (matrix.len(), ring.element(), ring.constant_modulus(dag)?);
    let base: Constants = matrix
        .iter()
        .flatten()
        .map(|&entry| Some(ty.read(Sign::Unsigned, dag.as_constant(entry)?)))
        .collect::<Option<_>>()?;
    let identity: Constants = itertools::iproduct!(0..order, 0..order)
        .map(|(row, column)| u8::from(row == column).into())
        .collect();
    let multiply = |a: &Constants, b: &Constants| -> Constants {
        let entry = |(row, column): (usize, usize)| -> Int {
            let pairs = (0..order).map(|inner| (&a[row * order + inner], &b[inner * order + column]));
            pairs
                .filter(|(a, b)| !a.is_zero() && !b.is_zero())
                .map(|(a, b)| a * b)
                .sum::<Int>()
                .rem_euclid(&modulus)
                .into()
        };
        itertools::iproduct!(0..order, 0..order).map(entry).collect()
    };

    // By Cayley and Hamilton, entries that agree in the first `order` powers agree in all of them.
    let first = std::iter::successors(Some(identity.clone()), |power| Some(multiply(power, &base)))
        .take(order + 1)
        .collect_vec();
    let histories =
        (0..order * order).map(|entry| first.iter().map(|power| &power[entry]).collect_vec()).collect_vec();
    let stored = (0..order * order)
        .filter(|&entry| !histories[entry].iter().all_equal())
        .unique_by(|&entry| &histories[entry])
        .collect_vec();
    let columns: IndexSet<_> = stored.iter().map(|&entry| &histories[entry]).collect();

    let digits = Digits::fitting(dag, steps, stored.len(), ty)?;
    let powers = digits.powers(&identity, base, multiply);
    let table =
        dag.add_table(ty, powers.iter().flat_map(|power| stored.iter().map(|&entry| power[entry].clone())));
    let initial = [&digits.start(dag, steps)[..], state].concat();
    let mut results = dag.repeat("digits", &initial, |dag, current| {
        let index = digits.index(dag, current);
        let entries = histories.iter().map(|history| match columns.get_index_of(&history) {
            Some(column) => {
                let index = dag.with(Op::Add, index, column);
                dag.look_up(table, index)
            }
            None => dag.constant(ty, history[0].clone()),
        });
        let entries = entries.collect_vec();
        let (condition, walk) = digits.advance(dag, current);
        let next = walk
            .into_iter()
            .chain(entries.chunks(order).map(|row| dot(dag, ring, row, &current[2..])))
            .collect();
        Body { condition, next, linear: if matches!(ring, Ring::Plain(_)) { 2..current.len() } else { 0..0 } }
    });
    dag.tally.note(Rewrite::LadderOfTables);
    Some(Power {
        state: results.split_off(2),
        cycles: (ring.latency() * (2 + stored.len()) / 4 + 4) * 4usize.div_ceil(digits.bits),
    })
}
