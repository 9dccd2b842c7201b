//! Reads expressions bit by bit, each bit as an exclusive or of input bits.

use dashu_int::UBig;
use dashu_int::ops::BitTest;
use rustc_hash::FxHashMap;

use crate::expr::{Dag, ExprId, Int, Op, Sign};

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

/// Stands for the carries that are not affine, by inputs from this one on. They do no harm if all
/// that depends on them is masked away, as in `(a + b) % 2`.
const FIRST_UNKNOWN: usize = super::bitwise::MAX_BITS + 1;
const MAX_UNKNOWNS: usize = 160;

struct Unknowns(std::ops::Range<usize>);

impl Unknowns {
    fn fresh(&mut self) -> Result<Bit, Failure> {
        self.0.next().map(|index| ONE << index).ok_or(Failure::Overlap)
    }
}

/// Adds the word of every node under `roots` to `words`, which starts with the inputs.
pub fn read(dag: &Dag, roots: &[ExprId], words: &mut FxHashMap<ExprId, Word>) -> Result<(), Failure> {
    let mut unknowns = Unknowns(FIRST_UNKNOWN..FIRST_UNKNOWN + MAX_UNKNOWNS);
    for expr in dag.reachable_until(roots.iter().copied(), |expr| words.contains_key(&expr)) {
        let operands: Vec<&[Bit]> =
            dag[expr].operands.iter().map(|operand| words[operand].as_slice()).collect();
        let word = node(dag, expr, &operands, &mut unknowns)?;
        words.insert(expr, word);
    }
    let is_known = roots.iter().flat_map(|root| &words[root]).all(|bit| bit.bit_len() <= FIRST_UNKNOWN);
    if is_known { Ok(()) } else { Err(Failure::Overlap) }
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
        (Op::Equal, &[a, b]) => {
            Ok(vec![a.iter().zip(b).try_fold(ONE, |all, (a, b)| and(&all, &(a ^ b ^ ONE)))?])
        }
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

/// A table that is affine in the bits of its index, as a CRC's is.
fn look_up(entries: &[Int], index: &[Bit], width: usize) -> Result<Word, Failure> {
    let index = &index[..entries.len().ilog2() as usize];
    let change = |bit: usize| &entries[1 << bit] ^ &entries[0];
    let is_affine = |at: usize| entries[at] == &entries[at & (at - 1)] ^ change(at.trailing_zeros() as usize);
    if !entries.len().is_power_of_two() || !(1..entries.len()).all(is_affine) {
        return Err(Failure::Operation);
    }
    let bit = |position: usize| {
        let sources = index.iter().enumerate().filter(|&(bit, _)| change(bit).bit(position));
        sources.fold(Bit::from(entries[0].bit(position)), |sum, (_, source)| sum ^ source)
    };
    Ok((0..width).map(bit).collect())
}

fn and(a: &Bit, b: &Bit) -> Result<Bit, Failure> {
    match (a, b) {
        _ if a.is_zero() || b.is_zero() || (a ^ b).is_one() => Ok(ZERO),
        _ if a.is_one() || a == b => Ok(b.clone()),
        _ if b.is_one() => Ok(a.clone()),
        _ => Err(Failure::Overlap),
    }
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
