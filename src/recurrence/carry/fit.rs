//! Guesses which generator with a carry a step is, by running it.
//!
//! The base is among the step's own numbers. Given that, the step from all zeros shows how the carry is offset, the
//! step from a carry of 1 which way it counts, and the step from a single digit of 1 shows that digit's factor.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::ops::{Abs, DivEuclid, RemEuclid};
use itertools::{Itertools, iproduct};

use super::{CarryMap, Coding, Roles};
use crate::algebra::CarryGenerator;
use crate::base::limits::{CARRY_SAMPLES, MAX_CARRY_NODES};
use crate::base::{Int, Sign, Type, bit_length, exact_log2, power_of_two};
use crate::ir::{Dag, Evaluator, ExprId, Op};

/// By lag. Those that it leaves out are 0.
type Digits = BTreeMap<usize, Int>;

/// A map that agrees with the step on samples, and has yet to be proved.
pub fn fit(dag: &Dag, roles: &Roles) -> Option<CarryMap> {
    let values = [roles.next_digit, roles.next_carry];
    require!(!dag.is_larger_than(values, MAX_CARRY_NODES));
    let own: BTreeSet<_> = roles.digits.values().copied().chain([roles.carry]).collect();
    let nodes = dag.reachable(values);
    let is_plain = |&node: &ExprId| dag.ty(node) != Type::Unbounded && !matches!(dag[node].op, Op::Repeat(_));
    require!(dag.variables_in(values).is_subset(&own) && nodes.iter().all(is_plain));

    let (width, is_packed) = (dag[roles.carry].ty.width()?, own.len() == roles.digits.len());
    let mut evaluator = Evaluator::new(dag);
    bases(dag, &nodes).into_iter().find_map(|base| {
        // The carry may be a variable, the high part of the last sum, or the sign of that.
        let units = if is_packed {
            vec![base.clone()]
        } else {
            vec![Int::ONE, base.clone(), power_of_two(width - 1)]
        };
        let mut units = units.into_iter().unique().filter(|unit| bit_length(unit) <= width);
        units.find_map(|unit| Probe { dag, evaluator: &mut evaluator, roles, base: &base, unit }.fit())
    })
}

/// What widths, shifts, masks, divisors and bounds suggest.
fn bases(dag: &Dag, nodes: &[ExprId]) -> BTreeSet<Int> {
    let mut bases = BTreeSet::new();
    for &node in nodes {
        bases.insert(power_of_two(dag.ty(node).bits()));
        let (op, operands) = dag.view(node);
        for constant in operands.iter().filter_map(|&operand| dag.as_constant(operand)) {
            match op {
                Op::ShiftRight(_) => bases.extend([power_of_two(dag.ty(node).shift_distance(constant))]),
                Op::Multiply | Op::ShiftLeft => {}
                _ => {
                    let unsigned = dag.ty(operands[operands.len() - 1]).read(Sign::Unsigned, constant);
                    bases.extend([constant.abs(), &unsigned + Int::ONE, unsigned]);
                }
            }
        }
    }
    bases.retain(|base| (Int::from(4)..=power_of_two(64)).contains(base));
    bases
}

/// Runs the step, with one guess at its base and at the unit of its carry.
struct Probe<'a, 'dag> {
    dag: &'dag Dag,
    evaluator: &'a mut Evaluator<'dag>,
    roles: &'a Roles,
    base: &'a Int,
    unit: Int,
}

impl Probe<'_, '_> {
    fn fit(&mut self) -> Option<CarryMap> {
        let mut digit_after = |units| Some(self.step(&Digits::new(), &units, Sign::Unsigned)?.0);
        let change = digit_after(Int::ONE)? - digit_after(Int::ZERO)?;
        let direction = [1, -1]
            .into_iter()
            .find(|&direction| ((&change - Int::from(direction)) % self.base).is_zero())?;
        let signs = [Sign::Unsigned].into_iter().chain(exact_log2(&self.unit).map(|_| Sign::Signed));
        iproduct!(signs, [false, true]).find_map(|(sign, has_long_digits)| {
            let coding = Coding { sign, unit: self.unit.clone(), direction, offset: Int::ZERO };
            let generator = CarryGenerator { base: self.base.clone(), factors: BTreeMap::new() };
            let map =
                self.measure(CarryMap { generator, roles: self.roles.clone(), has_long_digits, coding })?;
            (self.is_possible(&map) && self.agrees_on_samples(&map)).then_some(map)
        })
    }

    /// Fills in the offset and the factors.
    fn measure(&mut self, mut map: CarryMap) -> Option<CarryMap> {
        let constant = self.sum(&map, &Digits::new(), &Int::ZERO)?;
        for &lag in self.roles.digits.keys() {
            let factor = self.sum(&map, &[(lag, Int::ONE)].into(), &Int::ZERO)? - &constant;
            map.generator.factors.extend((!factor.is_zero()).then_some((lag, factor)));
        }
        map.coding.offset = constant / (self.base - Int::ONE);
        Some(map)
    }

    /// Whether the factors are small enough, and every carry fits its variable.
    fn is_possible(&self, map: &CarryMap) -> bool {
        let ([least, greatest], Coding { sign, unit, direction, offset }) =
            (map.generator.carries(), &map.coding);
        let ty = self.dag[self.roles.carry].ty;
        let fits = |carry: &Int| {
            let value = (carry + offset) * unit * *direction;
            ty.read(*sign, &ty.wrap(value.clone())) == value
        };
        let is_packed = self.roles.digits.values().contains(&self.roles.carry);
        (Int::ONE..self.base.clone()).contains(&(&greatest - &least))
            && fits(&least)
            && fits(&greatest)
            && (map.has_long_digits || !is_packed)
            && map.generator.modulus().abs() > *self.base
    }

    fn agrees_on_samples(&mut self, map: &CarryMap) -> bool {
        let (mut random, [least, greatest]) = (fastrand::Rng::with_seed(0), map.generator.carries());
        let mut below = |bound: &Int| Int::from(random.u128(..)) % bound;
        (0..CARRY_SAMPLES).all(|_| {
            let mut digits: Digits = self.roles.digits.keys().map(|&lag| (lag, below(self.base))).collect();
            let carry = &least + below(&(&greatest - &least + Int::ONE));
            let products =
                map.generator.factors.iter().map(|(lag, factor)| factor * &digits[lag]).sum::<Int>();
            let units = (&carry + &map.coding.offset) * map.coding.direction;
            for (lag, &variable) in self.roles.digits.iter().filter(|_| map.has_long_digits) {
                let room = power_of_two(self.dag[variable].ty.bits()) / self.base;
                if variable != self.roles.carry && !room.is_zero() {
                    *digits.entry(*lag).or_default() += below(&room) * self.base;
                }
            }
            self.sum(map, &digits, &units) == Some(products + carry)
        })
    }

    /// The next digit, plus the base times the next carry. `None` if that is no digit.
    fn sum(&mut self, map: &CarryMap, digits: &Digits, units: &Int) -> Option<Int> {
        let (digit, units) = self.step(digits, units, map.coding.sign)?;
        require!(map.has_long_digits || digit < *self.base);
        Some(
            Int::from(digit.rem_euclid(self.base))
                + (units * map.coding.direction - &map.coding.offset) * self.base,
        )
    }

    /// The next value of the latest digit's variable, and the next units in the carry's.
    fn step(&mut self, digits: &Digits, units: &Int, sign: Sign) -> Option<(Int, Int)> {
        let (Roles { carry, next_digit, next_carry, .. }, dag) = (self.roles, self.dag);
        let mut state = BTreeMap::from([(*carry, units * &self.unit)]);
        for (lag, &variable) in &self.roles.digits {
            *state.entry(variable).or_default() += digits.get(lag).unwrap_or(&Int::ZERO);
        }
        state
            .into_iter()
            .for_each(|(variable, value)| self.evaluator.set(variable, dag[variable].ty.wrap(value)));
        let mut read = |expr, sign| Some(dag.ty(expr).read(sign, &self.evaluator.value(expr).ok()?));
        Some((read(*next_digit, Sign::Unsigned)?, read(*next_carry, sign)?.div_euclid(&self.unit)))
    }
}
