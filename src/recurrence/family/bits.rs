//! Reads expressions bit by bit, each bit as an exclusive or of input bits.
//!
//! Shifts move such bits, and exclusive ors add them. An and, a carry or a choice is affine only if
//! one side is constant. So in `(x >> 1) ^ (x & 1 ? 0b101 : 0)`, on three bits, the choice reads as
//! `[x0, 0, x0]` and the whole as `[x1 ^ x0, x2, x0]`, lowest bit first.
//!
//! LLVM's `HashRecognize` follows single bits in a like way, to find the loops of CRCs.

use std::collections::BTreeMap;

use dashu_int::UBig;
use dashu_int::ops::BitTest;
use rustc_hash::FxHashMap;

use crate::base::limits::MAX_UNKNOWN_CARRIES;
use crate::base::{Int, Sign, Type, is_negative};
use crate::ir::{Dag, ExprId, Op};

/// A set of inputs to combine by exclusive or. Input 0 is the constant 1.
pub type Bit = UBig;
/// Lowest bit first.
pub type Word = Vec<Bit>;

const ZERO: Bit = UBig::ZERO;
const ONE: Bit = UBig::ONE;

/// Why an expression is not affine over GF(2).
#[derive(Clone, Copy, PartialEq)]
pub enum Failure {
    Operation,
    /// Bits meet in an and, an or or a carry. They might not if the inputs were shorter.
    Overlap,
}

/// Stands for the carries that are not affine, by inputs after the real ones. They do no harm if all
/// that depends on them is masked away, as in `(a + b) % 2`.
struct Unknowns(std::ops::Range<usize>);

impl Unknowns {
    fn fresh(&mut self) -> Result<Bit, Failure> {
        self.0.next().map(|index| ONE << index).ok_or(Failure::Overlap)
    }
}

/// The words of `roots`, if each of `inputs` fits `used` bits.
pub fn of_inputs(dag: &Dag, inputs: &[ExprId], roots: &[ExprId], used: usize) -> Result<Vec<Word>, Failure> {
    let mut numbers = 1..;
    let mut words = FxHashMap::default();
    for &input in inputs {
        let bit =
            |index: usize| if index < used { UBig::ONE << numbers.next().unwrap_or(0) } else { Bit::ZERO };
        words.insert(input, (0..dag.ty(input).width().unwrap_or(0)).map(bit).collect());
    }
    read(dag, roots, &mut words)?;
    Ok(roots.iter().map(|root| words[root].clone()).collect())
}

/// Adds the word of every node under `roots` to `words`, which starts with the inputs. A part of a sum
/// may be left without one, as only the whole need be affine.
pub fn read(dag: &Dag, roots: &[ExprId], words: &mut FxHashMap<ExprId, Word>) -> Result<(), Failure> {
    let first_unknown = words.values().flatten().map(Bit::bit_len).fold(1, usize::max);
    let mut unknowns = Unknowns(first_unknown..first_unknown + MAX_UNKNOWN_CARRIES);
    for expr in dag.reachable_until(roots.iter().copied(), |expr| words.contains_key(&expr)) {
        let by_operands = |unknowns: &mut Unknowns| {
            let operands: Option<Vec<&[Bit]>> =
                dag[expr].operands.iter().map(|operand| words.get(operand).map(Vec::as_slice)).collect();
            node(dag, expr, &operands.ok_or(Failure::Overlap)?, unknowns)
        };
        let word = by_operands(&mut Unknowns(0..0))
            .or_else(|_| as_a_whole(dag, expr, words).map_or_else(|| by_operands(&mut unknowns), Ok));
        match word {
            Ok(word) => drop(words.insert(expr, word)),
            Err(Failure::Overlap) if terms(dag, expr).is_some() => {}
            Err(failure) => return Err(failure),
        }
    }
    let is_known = |word: &Word| word.iter().all(|bit| bit.bit_len() <= first_unknown);
    if roots.iter().all(|root| words.get(root).is_some_and(is_known)) {
        Ok(())
    } else {
        Err(Failure::Overlap)
    }
}

/// Normalisation spells `~x` as `-1*x - 1`, and `a = b` as `a - b = 0`. Their parts are not affine.
fn as_a_whole(dag: &Dag, expr: ExprId, words: &FxHashMap<ExprId, Word>) -> Option<Word> {
    if let (Op::Equal, &[a, b]) = dag.view(expr) {
        let mut left = Sum::of(dag, [(a, Int::ONE), (b, Int::NEG_ONE)], words)?;
        let negative = left.weights.extract_if(.., |_, weight| is_negative(weight));
        let right = Sum { weights: negative.map(|(bit, weight)| (bit, -weight)).collect(), ty: left.ty };
        return Some(vec![equal(&left.word()?, &right.word()?).ok()?]);
    }
    terms(dag, expr)?;
    Sum::of(dag, [(expr, Int::ONE)], words)?.word()
}

/// The operands of a node that is a sum of their multiples, with the factors.
fn terms(dag: &Dag, expr: ExprId) -> Option<Vec<(ExprId, Int)>> {
    Some(match dag.view(expr) {
        (Op::Add, &[a, b]) => vec![(a, Int::ONE), (b, Int::ONE)],
        (Op::Subtract, &[a, b]) => vec![(a, Int::ONE), (b, Int::NEG_ONE)],
        (Op::Negate, &[a]) => vec![(a, Int::NEG_ONE)],
        (Op::Multiply, &[a, b]) => {
            vec![
                [(a, b), (b, a)]
                    .into_iter()
                    .find_map(|(term, factor)| Some((term, dag.as_constant(factor)?.clone())))?,
            ]
        }
        _ => return None,
    })
}

/// An integer as a weighted sum of bits.
struct Sum {
    weights: BTreeMap<Bit, Int>,
    ty: Type,
}

impl Sum {
    fn of<const N: usize>(
        dag: &Dag,
        parts: [(ExprId, Int); N],
        words: &FxHashMap<ExprId, Word>,
    ) -> Option<Sum> {
        let mut sum = Sum { weights: BTreeMap::new(), ty: dag.ty(parts[0].0) };
        let mut pending: BTreeMap<ExprId, Int> = BTreeMap::new();
        parts.into_iter().for_each(|(part, factor)| *pending.entry(part).or_default() += factor);
        // Operands precede their users, so each node is met once.
        while let Some((expr, factor)) = pending.pop_last() {
            let factor = sum.ty.wrap(factor);
            if let Some(terms) = terms(dag, expr) {
                terms
                    .into_iter()
                    .for_each(|(term, times)| *pending.entry(term).or_default() += times * &factor);
                continue;
            }
            for (place, bit) in words.get(&expr)?.iter().enumerate().filter(|(_, bit)| !bit.is_zero()) {
                let weight = sum.weights.entry(bit.clone()).or_default();
                *weight = sum.ty.wrap(&*weight + (&factor << place));
            }
        }
        Some(sum)
    }

    /// `None` if a carry is not affine.
    fn word(&self) -> Option<Word> {
        let width = self.ty.width()?;
        let times = |bit: &Bit, weight: &Int| -> Word {
            (0..width).map(|place| if weight.bit(place) { bit.clone() } else { ZERO }).collect()
        };
        let (mut word, mut constant) =
            (vec![ZERO; width], self.weights.get(&ONE).cloned().unwrap_or_default());
        // Taking a bit away is adding its complement, less 1.
        for (bit, weight) in self.weights.iter().filter(|(bit, _)| !bit.is_one()) {
            let term = if is_negative(weight) {
                constant += weight;
                times(&(bit ^ ONE), &-weight)
            } else {
                times(bit, weight)
            };
            word = add(&word, &term, ZERO, &mut Unknowns(0..0)).ok()?;
        }
        add(&word, &times(&ONE, &self.ty.wrap(constant)), ZERO, &mut Unknowns(0..0)).ok()
    }
}

fn node(dag: &Dag, expr: ExprId, operands: &[&[Bit]], unknowns: &mut Unknowns) -> Result<Word, Failure> {
    let ty = dag.ty(expr);
    let width = ty.width().ok_or(Failure::Operation)?;
    let distance = || {
        dag.as_constant(dag[expr].operands[1]).map(|count| ty.shift_distance(count)).ok_or(Failure::Operation)
    };
    let pairs = |a: &[Bit], b: &[Bit], combine: &dyn Fn(&Bit, &Bit) -> Result<Bit, Failure>| {
        a.iter().zip(b).map(|(a, b)| combine(a, b)).collect()
    };
    match (&dag[expr].op, operands) {
        (Op::Constant(value), _) => Ok((0..width).map(|index| Bit::from(value.bit(index))).collect()),
        (Op::Xor, &[a, b]) => pairs(a, b, &|a, b| Ok(a ^ b)),
        (Op::And, &[a, b]) => pairs(a, b, &and),
        (Op::Or, &[a, b]) => pairs(a, b, &|a, b| Ok(and(a, b)? ^ a ^ b)),
        (Op::Not, &[a]) => Ok(not(a)),
        (Op::Add, &[a, b]) => add(a, b, ZERO, unknowns),
        (Op::Subtract, &[a, b]) => add(a, &not(b), ONE, unknowns),
        (Op::Negate, &[a]) => add(&vec![ZERO; width], &not(a), ONE, unknowns),
        (Op::Multiply, &[a, b]) => multiply(a, b).or_else(|_| multiply(b, a)),
        (Op::ShiftLeft, &[a, _]) => Ok(shift_left(a, distance()?)),
        (Op::ShiftRight(sign), &[a, _]) => Ok(resize(&a[distance()?..], *sign, width)),
        (Op::Resize(sign), &[a]) => Ok(resize(a, *sign, width)),
        (Op::Select, &[[condition], a, b]) => pairs(a, b, &|a, b| Ok(and(condition, &(a ^ b))? ^ b)),
        (Op::Equal, &[a, b]) => Ok(vec![equal(a, b)?]),
        (Op::Less(sign), &[a, b]) => Ok(vec![less(*sign, a, b)?]),
        (Op::Remainder(_) | Op::Divide(_), &[a, b]) => divide(&dag[expr].op, a, b),
        (Op::CountOnes, &[a]) => {
            let parity = a.iter().fold(ZERO, |parity, bit| parity ^ bit);
            let higher = (1..width)
                .map(|index| if index <= width.ilog2() as usize { unknowns.fresh() } else { Ok(ZERO) });
            std::iter::once(Ok(parity)).chain(higher).collect()
        }
        (&Op::Lookup(table), &[index]) => look_up(&dag.table(table).values, index, width),
        _ => Err(Failure::Operation),
    }
}

/// A table that is affine in the bits of its index, as a CRC's is. Only the entries that the index can
/// reach matter, since several tables may share an array.
fn look_up(entries: &[Int], index: &[Bit], width: usize) -> Result<Word, Failure> {
    let index = index.iter().take(entries.len().next_power_of_two().ilog2() as usize).enumerate();
    let first: usize = index.clone().filter(|(_, bit)| bit.is_one()).map(|(place, _)| 1 << place).sum();
    let mut reached = vec![(first, entries.get(first).ok_or(Failure::Operation)?.clone())];
    let mut word: Word = (0..width).map(|position| Bit::from(entries[first].bit(position))).collect();
    for (place, source) in index.filter(|(_, bit)| **bit > ONE) {
        let change = entries.get(first | 1 << place).ok_or(Failure::Operation)? ^ &entries[first];
        reached.extend(reached.clone().into_iter().map(|(at, entry)| (at | 1 << place, entry ^ &change)));
        (0..width).filter(|&position| change.bit(position)).for_each(|position| word[position] ^= source);
    }
    let is_affine = reached.iter().all(|(at, entry)| entries.get(*at) == Some(entry));
    if is_affine { Ok(word) } else { Err(Failure::Operation) }
}

fn and(a: &Bit, b: &Bit) -> Result<Bit, Failure> {
    match (a, b) {
        _ if a.is_zero() || b.is_zero() || (a ^ b).is_one() => Ok(ZERO),
        _ if a.is_one() || a == b => Ok(b.clone()),
        _ if b.is_one() => Ok(a.clone()),
        _ => Err(Failure::Overlap),
    }
}

fn equal(a: &[Bit], b: &[Bit]) -> Result<Bit, Failure> {
    a.iter().zip(b).try_fold(ONE, |all, (a, b)| and(&all, &(a ^ b ^ ONE)))
}

fn not(word: &[Bit]) -> Word {
    word.iter().map(|bit| bit ^ ONE).collect()
}

fn majority(a: &Bit, b: &Bit, c: &Bit) -> Result<Bit, Failure> {
    Ok(and(&(a ^ b), &(a ^ c))? ^ a)
}

fn add(a: &[Bit], b: &[Bit], mut carry: Bit, unknowns: &mut Unknowns) -> Result<Word, Failure> {
    let mut sum = Vec::new();
    for (index, (x, y)) in a.iter().zip(b).enumerate() {
        sum.push(x ^ y ^ &carry);
        if index + 1 < a.len() {
            carry = majority(x, y, &carry).or_else(|_| unknowns.fresh())?;
        }
    }
    Ok(sum)
}

fn multiply(a: &[Bit], b: &[Bit]) -> Result<Word, Failure> {
    a.iter().enumerate().filter(|(_, bit)| !bit.is_zero()).try_fold(
        vec![ZERO; a.len()],
        |sum, (index, bit)| {
            let partial: Word =
                shift_left(b, index).iter().map(|other| and(bit, other)).collect::<Result<_, _>>()?;
            add(&sum, &partial, ZERO, &mut Unknowns(0..0))
        },
    )
}

/// Only by a power of two, and of a value whose sign is known to be clear.
fn divide(op: &Op, a: &[Bit], b: &[Bit]) -> Result<Word, Failure> {
    let twos = b
        .iter()
        .position(|bit| !bit.is_zero())
        .filter(|&twos| twos + 1 < b.len() && b[twos].is_one() && b[twos + 1..].iter().all(Bit::is_zero));
    let (low, high) = a.split_at(twos.ok_or(Failure::Operation)?);
    if !a[a.len() - 1].is_zero() {
        return Err(Failure::Overlap);
    }
    Ok(resize(if matches!(op, Op::Divide(_)) { high } else { low }, Sign::Unsigned, a.len()))
}

/// The borrow out of `a - b`. Lower bits need not be affine if a higher bit overrules them.
fn less(sign: Sign, a: &[Bit], b: &[Bit]) -> Result<Bit, Failure> {
    let mut borrow = Ok(ZERO);
    for (index, (x, y)) in a.iter().zip(b).enumerate() {
        let (x, y) = if sign == Sign::Signed && index + 1 == a.len() { (y, x) } else { (x, y) };
        borrow = if (x ^ y).is_one() {
            Ok(y.clone())
        } else {
            borrow.and_then(|borrow| majority(&(x ^ ONE), y, &borrow))
        };
    }
    borrow
}

fn shift_left(word: &[Bit], distance: usize) -> Word {
    std::iter::repeat_n(ZERO, distance).chain(word.iter().cloned()).take(word.len()).collect()
}

fn resize(word: &[Bit], sign: Sign, width: usize) -> Word {
    let fill = word.last().filter(|_| sign == Sign::Signed).cloned().unwrap_or_default();
    word.iter().cloned().chain(std::iter::repeat(fill)).take(width).collect()
}
