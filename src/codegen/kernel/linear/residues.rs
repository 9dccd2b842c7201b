//! The state's own arithmetic, in words. Sums and products are reduced only when they might overflow.

use itertools::Itertools;

use crate::algebra::{Matrix, odd_inverse};
use crate::base::{Int, Sign, bit_length, exact_log2, low_mask, power_of_two};
use crate::codegen::vector::{Code, Value};

/// A table of powers is for so many bits of the exponent.
const DIGIT_BITS: usize = 5;

/// A word that is congruent to what it stands for. Unless the ring wraps, it is at most `high`.
#[derive(Clone)]
pub struct Residue<'ctx, 'a> {
    word: Value<'ctx, 'a>,
    high: Int,
}

pub type State<'ctx, 'a> = Vec<Residue<'ctx, 'a>>;

pub struct Ring<'ctx, 'a> {
    code: &'a Code<'ctx, 'a>,
    modulus: Int,
    pub wraps: bool,
}

impl<'ctx, 'a> Ring<'ctx, 'a> {
    pub fn new(code: &'a Code<'ctx, 'a>, modulus: &Int) -> Self {
        Ring { code, modulus: modulus.clone(), wraps: exact_log2(modulus).is_some() }
    }

    pub fn constant(&self, value: &Int) -> Residue<'ctx, 'a> {
        let high = value % &self.modulus;
        Residue { word: self.code.constant(64, [high.clone()]), high }
    }

    /// From a signed word whose magnitude has at most `bits`, which must be 62 or fewer unless the ring wraps.
    pub fn signed(&self, word: Value<'ctx, 'a>, bits: usize) -> Residue<'ctx, 'a> {
        let lift = if self.wraps {
            Int::ZERO
        } else {
            (power_of_two(bits) / &self.modulus + Int::ONE) * &self.modulus
        };
        Residue { word: word + word.like(lift.clone()), high: lift + power_of_two(bits) }
    }

    /// From words that are reduced.
    pub fn state(&self, words: &[Value<'ctx, 'a>]) -> State<'ctx, 'a> {
        words.iter().map(|&word| Residue { word, high: &self.modulus - Int::ONE }).collect()
    }

    pub fn words(&self, state: State<'ctx, 'a>) -> Vec<Value<'ctx, 'a>> {
        state.into_iter().map(|residue| self.reduced(residue).word).collect()
    }

    fn reduced(&self, residue: Residue<'ctx, 'a>) -> Residue<'ctx, 'a> {
        if self.wraps || residue.high < self.modulus {
            return residue;
        }
        Residue { word: residue.word.remainder(self.modulus.clone()), high: &self.modulus - Int::ONE }
    }

    /// Reduces the greater operand, and then the other, until `result` fits a word.
    fn make_room(
        &self,
        mut pair: [Residue<'ctx, 'a>; 2],
        result: fn(&Int, &Int) -> Int,
    ) -> ([Value<'ctx, 'a>; 2], Int) {
        for _ in 0..2 {
            pair.sort_by(|a, b| b.high.cmp(&a.high));
            if bit_length(&result(&pair[0].high, &pair[1].high)) > 64 {
                pair[0] = self.reduced(pair[0].clone());
            }
        }
        ([pair[0].word, pair[1].word], result(&pair[0].high, &pair[1].high))
    }

    pub fn add(&self, a: Residue<'ctx, 'a>, b: Residue<'ctx, 'a>) -> Residue<'ctx, 'a> {
        let ([a, b], high) = self.make_room([a, b], |a, b| a + b);
        Residue { word: a + b, high }
    }

    pub fn multiply(&self, a: Residue<'ctx, 'a>, b: Residue<'ctx, 'a>) -> Residue<'ctx, 'a> {
        let ([a, b], high) = self.make_room([a, b], |a, b| a * b);
        if self.wraps || bit_length(&high) <= 64 {
            return Residue { word: a * b, high };
        }
        // Barrett's method: the quotient is estimated from the top of the product, and is at most 2 too small.
        let (shift, wide) =
            (bit_length(&self.modulus) - 1, |word: Value<'ctx, 'a>| word.resize(Sign::Unsigned, 128));
        let top = ((wide(a) * wide(b)) >> shift).resize(Sign::Unsigned, 64);
        let inverse = a.like(power_of_two(shift + 64) / &self.modulus);
        let quotient = ((wide(top) * wide(inverse)) >> 64).resize(Sign::Unsigned, 64);
        Residue { word: a * b - quotient * a.like(self.modulus.clone()), high: &self.modulus * 3 }
    }

    pub fn add_states(&self, a: State<'ctx, 'a>, b: State<'ctx, 'a>) -> State<'ctx, 'a> {
        a.into_iter().zip(b).map(|(a, b)| self.add(a, b)).collect()
    }

    pub fn apply(&self, matrix: &Matrix, state: &State<'ctx, 'a>) -> State<'ctx, 'a> {
        self.apply_entries(&matrix.entries.iter().map(|entry| self.constant(entry)).collect_vec(), state)
    }

    fn apply_entries(&self, entries: &[Residue<'ctx, 'a>], state: &State<'ctx, 'a>) -> State<'ctx, 'a> {
        let dot = |row: &[Residue<'ctx, 'a>]| {
            let products =
                row.iter().zip(state).map(|(entry, value)| self.multiply(entry.clone(), value.clone()));
            products.fold(self.constant(&Int::ZERO), |sum, product| self.add(sum, product))
        };
        entries.chunks(state.len()).map(dot).collect()
    }

    /// The state after `count` steps without data, where `count` is at most `most`. It uses tables of powers.
    pub fn advance(
        &self,
        step: &Matrix,
        mut state: State<'ctx, 'a>,
        count: Value<'ctx, 'a>,
        most: usize,
    ) -> State<'ctx, 'a> {
        let bits = bit_length(&(&self.modulus - Int::ONE)).next_power_of_two().max(8);
        for shift in (0..bit_length(&most.into())).step_by(DIGIT_BITS) {
            let powers = step
                .power(1 << shift)
                .powers()
                .take((1 << DIGIT_BITS).min((most >> shift) + 1))
                .collect_vec();
            let digit = (count >> shift) & ((1 << DIGIT_BITS) - 1);
            let entries = (0..step.entries.len()).map(|cell| {
                let values = powers.iter().map(|power| power.entries[cell].clone());
                values.clone().all_equal_value().map(|value| self.constant(&value)).unwrap_or_else(|_| {
                    let entry =
                        self.code.load(self.code.table(bits, values.clone()) + digit * (bits / 8), bits, 1);
                    Residue { word: entry.resize(Sign::Unsigned, 64), high: values.max().unwrap_or_default() }
                })
            });
            state = self.apply_entries(&entries.collect_vec(), &state);
        }
        state
    }

    /// The same for a unipotent step `1 + N`, by the binomial theorem. Unless the ring wraps, a word must hold
    /// `most` to the power of the highest `N` that is not zero.
    pub fn advance_sums(
        &self,
        step: &Matrix,
        state: State<'ctx, 'a>,
        count: Value<'ctx, 'a>,
        most: usize,
    ) -> State<'ctx, 'a> {
        let nilpotent = step.minus_identity();
        let powers = nilpotent.powers().enumerate().skip(1).take_while(|(_, power)| !power.is_zero());
        powers.fold(state.clone(), |sum, (exponent, power)| {
            let factor = Residue { word: choose(count, exponent), high: Int::from(most).pow(exponent) };
            let gains =
                self.apply(&power, &state).into_iter().map(|gain| self.multiply(factor.clone(), gain));
            self.add_states(sum, gains.collect())
        })
    }
}

/// A binomial coefficient of a 32-bit number, modulo 2^64. The factorial's twos are shifted out, and the rest is inverted.
fn choose<'ctx, 'a>(top: Value<'ctx, 'a>, bottom: usize) -> Value<'ctx, 'a> {
    let factorial: Int = (1..=bottom).map(Int::from).product();
    let (twos, top) = (
        factorial.trailing_zeros().unwrap_or(0),
        top.resize(Sign::Unsigned, if bottom <= 2 { 64 } else { 128 }),
    );
    let product = (1..bottom).fold(top, |product, done| product * (top - done));
    let whole = (product >> twos).resize(Sign::Unsigned, 64);
    whole * whole.like(odd_inverse(&(factorial >> twos), 64) & low_mask(64))
}
