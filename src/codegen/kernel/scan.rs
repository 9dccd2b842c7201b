//! Every prefix of a block at once.

use crate::codegen::vector::Value;

/// The total before each lane's term. `carry` is that before the first, and becomes that after the last.
pub fn totals_before<'ctx, 'a>(
    is_xor: bool,
    terms: Value<'ctx, 'a>,
    carry: &mut Value<'ctx, 'a>,
) -> Value<'ctx, 'a> {
    let plus = |a: Value<'ctx, 'a>, b: Value<'ctx, 'a>| if is_xor { a ^ b } else { a + b };
    let lanes = terms.lanes();
    // After the round for a distance d, each lane has the sum of the last 2d terms.
    let sums = (0..lanes.ilog2()).fold(terms, |sums, round| {
        plus(sums, sums.like(0).shuffle(sums, (0..lanes).map(|lane| lanes + lane - (1 << round))))
    });
    let after = plus(sums, *carry);
    *carry = plus(*carry, sums.shuffle(sums, vec![lanes - 1; lanes]));
    if is_xor { after ^ terms } else { after - terms }
}
