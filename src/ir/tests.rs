//! The normal form of expressions. The tests of `analysis` check its values on every input.

use super::{Dag, Op};
use crate::base::{Sign, Type};

#[test]
fn equal_polynomials_are_one_node() {
    let mut dag = Dag::default();
    let [p, f] = ["p", "f"].map(|name| dag.declare(name, Type::Bits(64))).map(|variable| dag.read(variable));
    let sum = dag.add(p, f);
    let longer = dag.add(f, sum);
    let whole = dag.add(sum, longer);
    assert_eq!(dag.show(whole), "2 * p + 3 * f");
    let (below_five, four) = (dag.with(Op::Less(Sign::Signed), whole, 5), dag.like(p, 4));
    let above_four = dag.less(Sign::Signed, four, whole);
    assert_eq!(dag.literal(below_five), (above_four, false));
}
