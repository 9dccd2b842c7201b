//! The equations of each structure, on seeded random elements.

use dashu_int::UBig;
use fastrand::Rng;

use super::*;
use crate::base::{Int, low_mask};

fn trials(mut check: impl FnMut(&mut Rng)) {
    (0..200).for_each(|seed| check(&mut Rng::with_seed(seed)));
}

fn bits(random: &mut Rng, length: usize) -> UBig {
    UBig::from(random.u128(..) >> (128 - length))
}

fn of_degree(random: &mut Rng, degree: usize) -> BinaryPolynomial {
    &BinaryPolynomial::monomial(degree) + &BinaryPolynomial(bits(random, degree))
}

#[test]
fn an_odd_number_times_its_inverse_is_one() {
    trials(|random| {
        let (odd, width) = (Int::from(random.i128(..) | 1), random.usize(1..200));
        assert_eq!((&odd * odd_inverse(&odd, width)) & low_mask(width), Int::ONE);
    });
}

#[test]
fn binomial_coefficients_follow_pascal_below_zero_too() {
    assert_eq!(binomial(&10.into(), 3), 120.into());
    trials(|random| {
        let (top, bottom) = (Int::from(random.i64(..)), random.usize(1..12));
        assert_eq!(binomial(&(&top + 1), bottom), binomial(&top, bottom) + binomial(&top, bottom - 1));
    });
}

#[test]
fn binary_division_undoes_multiplication() {
    let polynomial = |bits: u8| BinaryPolynomial(bits.into());
    assert_eq!(&polynomial(0b101) * &polynomial(0b11), polynomial(0b1111));
    trials(|random| {
        let degree = random.usize(1..100);
        let (divisor, quotient) = (of_degree(random, degree), of_degree(random, 90));
        let remainder = BinaryPolynomial(bits(random, degree));
        assert_eq!((&(&divisor * &quotient) + &remainder).divide(&divisor), (quotient, remainder));
    });
}

#[test]
fn barretts_quotient_is_exact() {
    trials(|random| {
        let degree = random.usize(1..=64);
        let (modulus, dividend) = (of_degree(random, degree), BinaryPolynomial(bits(random, 2 * degree)));
        let estimate = (&BinaryPolynomial(&dividend.0 >> degree) * &modulus.reciprocal()).0 >> degree;
        assert_eq!(estimate, dividend.divide(&modulus).0.0);
    });
}

#[test]
fn a_power_of_a_bit_matrix_is_a_remainder_by_its_least_annihilator() {
    trials(|random| {
        let order = random.usize(1..7);
        let matrix = BitMatrix((0..order).map(|_| bits(random, order)).collect());
        let units = || (0..order).map(|index| UBig::ONE << index);
        let minimal = matrix.annihilator(units(), order);
        let (start, steps) = (bits(random, order), random.usize(..100));
        assert_eq!(
            matrix.apply_polynomial(&(BinaryPolynomial::monomial(steps) % &minimal), &start),
            (0..steps).fold(start, |vector, _| matrix.apply(&vector))
        );
        for lower in (1..1u32 << minimal.degree()).map(|bits| BinaryPolynomial(bits.into())) {
            assert!(units().any(|unit| !matrix.apply_polynomial(&lower, &unit).is_zero()));
        }
    });
}

#[test]
fn matrix_powers_add_their_exponents() {
    let affine = |factor: u8, addend: u8| {
        Matrix::new(2, &16.into(), |row, column| [[factor, addend], [0, 1]][row][column].into())
    };
    assert_eq!(affine(5, 3).powers().nth(2), Some(affine(9, 2)));
    trials(|random| {
        let entries: Vec<i64> = (0..9).map(|_| random.i64(..)).collect();
        let matrix = Matrix::new(3, &random.u64(2..).into(), |row, column| entries[3 * row + column].into());
        let powers: Vec<Matrix> = matrix.powers().take(8).collect();
        assert_eq!(powers[3].times(&powers[4]), powers[7]);
    });
}

#[test]
fn shifts_of_a_remainder_add_their_exponents() {
    trials(|random| {
        let degree = random.usize(1..=64);
        let modulus = BinaryPolynomial(of_degree(random, degree).0 | UBig::ONE);
        let (start, [a, b]) = (of_degree(random, 70), [(); 2].map(|()| random.isize(-100..100)));
        assert_eq!(start.shifted(a, &modulus).shifted(b, &modulus), start.shifted(a + b, &modulus));
        assert_eq!(start.shifted(3, &modulus), (&start * &BinaryPolynomial::monomial(3)) % &modulus);
    });
}

#[test]
fn a_span_solves_for_just_the_sums_of_its_vectors() {
    trials(|random| {
        let vectors = BitMatrix((0..random.usize(1..7)).map(|_| bits(random, 6)).collect());
        let sums: Vec<UBig> = (0..1u8 << vectors.0.len()).map(|some| vectors.apply(&some.into())).collect();
        let span = Span::of(&vectors.0);
        for wanted in (0..64u8).map(UBig::from) {
            let found = span.solve(&wanted).map(|some| vectors.apply(&some));
            assert_eq!(found, sums.contains(&wanted).then_some(wanted));
        }
    });
}

#[test]
fn a_word_map_is_the_sum_of_its_diagonals() {
    trials(|random| {
        let (map, word) =
            (WordMap((0..random.usize(..=64)).map(|_| random.u64(..)).collect()), random.u64(..));
        let moved = |(distance, mask): (isize, u64)| (word & mask) << distance.max(0) >> (-distance).max(0);
        assert_eq!(map.diagonals().into_iter().map(moved).fold(0, |sum, part| sum ^ part), map.apply(word));
        assert_eq!(map.after(u64::swap_bytes).apply(word), map.apply(word.swap_bytes()));
    });
}
