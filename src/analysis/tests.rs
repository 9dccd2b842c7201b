//! Evaluation, the rewrite rules, ranges, sets and both Z3 encodings, checked against one another
//! on every input at narrow widths.

use crate::tests::setting;
use fastrand::Rng;
use itertools::Itertools;

use crate::analysis::solver::{Answer, Theory, satisfy};
use crate::analysis::{Range, Ranges};
use crate::base::{Int, Sign, Type};
use crate::ir::{Dag, Evaluator, ExprId, Op, Replacements, VarId};

struct Bench {
    dag: Dag,
    random: Rng,
    ty: Type,
    variables: [VarId; 2],
}

impl Bench {
    fn new(seed: u64) -> Bench {
        let (mut dag, mut random) = (Dag::default(), Rng::with_seed(seed));
        let ty = Type::Bits(random.usize(3..=5));
        Bench { variables: ["x", "y"].map(|name| dag.declare(name, ty)), dag, random, ty }
    }

    fn sign(&mut self) -> Sign {
        if self.random.bool() { Sign::Signed } else { Sign::Unsigned }
    }

    fn expression(&mut self, ty: Type, depth: usize) -> ExprId {
        let sign = self.sign();
        if depth == 0 || self.random.u8(..8) == 0 {
            let variable = self.dag.read(self.variables[self.random.usize(..2)]);
            return match self.random.u8(..5) {
                0 => self.dag.constant(ty, self.random.i8(-1..=2)),
                1 => self.dag.constant(ty, self.random.i8(..)),
                _ if ty == self.ty => variable,
                _ => self.dag.intern(Op::Resize(sign), &[variable], ty),
            };
        }
        let other = Type::Bits(self.random.usize(1..=7));
        let comparisons = [Op::Less(sign), Op::LessOrEqual(sign), Op::Equal, Op::NotEqual];
        let binary = [
            Op::Add,
            Op::Subtract,
            Op::Multiply,
            Op::Divide(sign),
            Op::Remainder(sign),
            Op::And,
            Op::And,
            Op::Or,
            Op::Xor,
            Op::ShiftLeft,
            Op::ShiftRight(sign),
        ];
        let unary = [Op::Negate, Op::Not, Op::TrailingZeros, Op::LeadingZeros, Op::CountOnes];
        let (op, types) = match self.random.u8(..10) {
            0..6 if ty == Type::BOOL => (self.random.choice(comparisons), vec![self.ty; 2]),
            0..7 => (self.random.choice(binary), vec![ty; 2]),
            7 => (self.random.choice(unary), vec![ty]),
            8 => (Some(Op::Select), vec![Type::BOOL, ty, ty]),
            _ => (Some(Op::Resize(sign)), vec![other]),
        };
        let operands = types.into_iter().map(|ty| self.expression(ty, depth - 1)).collect_vec();
        self.dag.intern(op.unwrap(), &operands, ty)
    }

    /// The values of `roots` for each pair of inputs.
    fn table<const N: usize>(&self, roots: [ExprId; N]) -> Vec<[Int; N]> {
        let values = (0..1 << self.ty.width().unwrap()).map(|bits| self.ty.wrap(bits.into())).collect_vec();
        let mut evaluator = Evaluator::new(&self.dag);
        let rows = itertools::iproduct!(&values, &values).map(|(x, y)| {
            evaluator.set(self.variables[0], x.clone());
            evaluator.set(self.variables[1], y.clone());
            roots.map(|root| evaluator.value(root).unwrap())
        });
        rows.collect()
    }
}

#[test]
fn normalisation_and_ranges_keep_every_value() {
    for seed in 0..setting("AGGC_PROGRAMS", 4000) {
        let mut bench = Bench::new(seed);
        let ty = if seed % 3 == 0 { Type::BOOL } else { bench.ty };
        let (written, assumption) = (bench.expression(ty, 3), bench.expression(Type::BOOL, 2));
        let dag = &mut bench.dag;
        let (normal, normal_assumption) = (dag.normalized(written), dag.normalized(assumption));
        let mut ranges = Ranges::default();
        ranges.assume_true(dag, normal_assumption);
        let narrowed = dag.narrow(normal, &mut ranges, &mut Replacements::default());
        let range = ranges.of(dag, written).intersect(&ranges.of(dag, normal));
        dag.check().unwrap();
        let context = format!("seed {seed}: {} given {}", dag.show(written), dag.show(assumption));
        for [value, normal, narrowed, holds] in bench.table([written, normal, narrowed, assumption]) {
            assert_eq!(normal, value, "{context}");
            assert!(
                holds.is_zero() || (narrowed == value && Range::point(&value).is_within(&range)),
                "{context}"
            );
        }
    }
}

#[test]
fn constraints_are_exact() {
    let mut found = 0;
    for seed in 0..1500 {
        let mut bench = Bench::new(seed);
        let condition = bench.expression(Type::BOOL, 2);
        let Some(constraint) = bench.dag.constraint(condition) else {
            continue;
        };
        found += 1;
        for [holds, base] in bench.table([condition, constraint.base]) {
            let is_member =
                constraint.values.ranges().iter().any(|range| Range::point(&base).is_within(range));
            assert_eq!(is_member, !holds.is_zero(), "seed {seed}");
        }
    }
    assert!(found > 50);
}

#[test]
fn slow_z3_agrees_with_evaluation() {
    for seed in 0..150 {
        let mut bench = Bench::new(seed);
        let expr = bench.expression(bench.ty, 2);
        let [x, y] = bench.variables.map(|variable| bench.dag.read(variable));
        // The whole table as one condition: some row has these inputs and this value.
        let rows = bench.table([x, y, expr]).into_iter().map(|row| {
            let tests = [x, y, expr].into_iter().zip(row).map(|(expr, value)| {
                let value = bench.dag.like(expr, value);
                bench.dag.verbatim(Op::Equal, &[expr, value])
            });
            tests.collect_vec().into_iter().reduce(|a, b| bench.dag.verbatim(Op::And, &[a, b])).unwrap()
        });
        let in_table =
            rows.collect_vec().into_iter().tree_reduce(|a, b| bench.dag.verbatim(Op::Or, &[a, b])).unwrap();
        let ask = |theory: Theory| satisfy(&bench.dag, &[(in_table, false)], theory, 2_000_000);
        assert!(matches!(ask(Theory::Native), Answer::Impossible), "seed {seed}: {}", bench.dag.show(expr));
        // The integers leave bit operations open, so only the others must be pinned down.
        let is_arithmetic = |expr: ExprId| {
            !matches!(
                bench.dag[expr].op,
                Op::And
                    | Op::Or
                    | Op::Xor
                    | Op::ShiftLeft
                    | Op::ShiftRight(_)
                    | Op::TrailingZeros
                    | Op::LeadingZeros
                    | Op::CountOnes
            )
        };
        if bench.ty == Type::Bits(3) && bench.dag.reachable([expr]).into_iter().all(is_arithmetic) {
            assert!(
                !matches!(ask(Theory::Integers), Answer::Example(_)),
                "seed {seed}: {}",
                bench.dag.show(expr)
            );
        }
    }
}
