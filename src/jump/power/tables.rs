//! A constant matrix: the compiler works out its powers, and each digit of the count picks one.

use indexmap::IndexSet;
use itertools::Itertools;

use super::{Arithmetic, Digits, Matrix, Power, dot};
use crate::algebra;
use crate::base::{Rewrite, Sign};
use crate::ir::{Body, Dag, ExprId, Op};
use crate::target::Target;

pub fn apply(
    dag: &mut Dag,
    target: &Target,
    ring: &Arithmetic,
    matrix: &Matrix,
    state: &[ExprId],
    steps: ExprId,
) -> Option<Power> {
    let (order, ty, modulus) = (matrix.len(), ring.element(), ring.constant_modulus(dag)?);
    let constant = |&entry: &ExprId| Some(ty.read(Sign::Unsigned, dag.as_constant(entry)?));
    let entries = matrix.iter().flatten().map(constant).collect::<Option<_>>()?;
    let base = algebra::Matrix { order, modulus, entries };

    // By Cayley and Hamilton, entries that agree in the first `order` powers agree in all of them.
    let first = base.powers().take(order + 1).collect_vec();
    let histories = (0..order * order)
        .map(|entry| first.iter().map(|power| &power.entries[entry]).collect_vec())
        .collect_vec();
    let stored = (0..order * order)
        .filter(|&entry| !histories[entry].iter().all_equal())
        .unique_by(|&entry| &histories[entry])
        .collect_vec();
    let columns: IndexSet<_> = stored.iter().map(|&entry| &histories[entry]).collect();

    let digits = Digits::fitting(dag, target, steps, stored.len(), ty)?;
    let powers = digits.powers(&first[0], base, algebra::Matrix::times);
    let table = dag.add_table(
        ty,
        powers.iter().flat_map(|power| stored.iter().map(|&entry| power.entries[entry].clone())),
    );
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
        Body {
            condition,
            next,
            linear: if matches!(ring, Arithmetic::Plain(_)) { 2..current.len() } else { 0..0 },
        }
    });
    dag.tally.note(Rewrite::PowerByTables);
    Some(Power {
        state: results.split_off(2),
        cycles: (ring.latency() * (2 + stored.len()) / 4 + 4) * 4usize.div_ceil(digits.bits),
    })
}
