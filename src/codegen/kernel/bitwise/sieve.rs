//! Shortens a long message with exclusive ors alone.
//!
//! Squaring is linear over GF(2), so `P(x)^512 = P(x^512)`. That multiple of `P` has the same terms,
//! a whole vector apart. Long division by it takes a vector for each digit, and needs no product: a
//! digit of the quotient is the next vector of the message, plus one earlier digit for each lower term.
//!
//! ```text
//! P = x³ + x + 1        q[n] = message[n] + q[n - 2] + q[n - 3]
//! ```
//!
//! For a CRC of up to 32 bits those digits fit AVX-512's registers, and one instruction adds two of them.
//! The remainder, a vector for each of them, is then folded as any message is. Sam Russell's "Chorba"
//! (2024) divides by sparse multiples in a like way.

use dashu_int::ops::BitTest;
use itertools::Itertools;

use super::carryless::Divisor;
use super::folding;
use super::message::Message;
use crate::algebra::BinaryPolynomial;
use crate::codegen::kernel::detect;
use crate::codegen::vector::Value;
use crate::ir::Crc;
use crate::target::Unit;

const REGISTERS: usize = 32;
const BYTES: usize = 64;
/// With more terms to add, the two products that move a vector on are as quick.
const MAX_TERMS: usize = 22;
/// A shorter message gains less than its remainder costs.
const MIN_ROUNDS: usize = 4;

/// The rest of `message` and the register before it, once as much as pays has been taken.
pub fn shorten<'ctx, 'a>(
    message: &Message<'ctx, 'a>,
    register: Value<'ctx, 'a>,
    polynomial: &BinaryPolynomial,
    divisor: &Divisor<'ctx, 'a>,
) -> (Message<'ctx, 'a>, Value<'ctx, 'a>) {
    let code = register.code;
    let Some(lags) = lags(polynomial).filter(|_| code.unit == Unit::Avx512) else {
        return (*message, register);
    };
    let (round, none) = (lags[0] * BYTES, || [code.word(0), register]);
    let take = || {
        let taken = (message.length - Crc::BLOCK).quotient(round) * round;
        let remainder = divide(message, register, &lags, taken);
        [taken, folding::register_of(&remainder, divisor)]
    };
    let is_short = message.length.below(MIN_ROUNDS * REGISTERS * BYTES);
    let [taken, register] =
        code.either(is_short, none, || code.either(detect::has_slow_products(code), take, none));
    (message.after(taken), register)
}

/// How far back each digit that is added lies, the furthest first.
fn lags(polynomial: &BinaryPolynomial) -> Option<Vec<usize>> {
    let lags = (0..64).filter(|&degree| polynomial.0.bit(degree)).map(|degree| 64 - degree).collect_vec();
    let (&furthest, &nearest) = lags.first().zip(lags.last())?;
    // A further square doubles the lags, so that a digit need not wait for the one just before it.
    let stretch = if nearest == 1 && 2 * furthest <= REGISTERS { 2 } else { 1 };
    (furthest <= REGISTERS && lags.len() <= MAX_TERMS).then(|| lags.iter().map(|lag| lag * stretch).collect())
}

/// The remainder of the first `length` bytes, which are whole rounds of `lags[0]` vectors. Bytes are only
/// added to their like, so the digits keep the order of memory.
fn divide<'ctx, 'a>(
    message: &Message<'ctx, 'a>,
    register: Value<'ctx, 'a>,
    lags: &[usize],
    length: Value<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    let (code, count) = (register.code, lags[0]);
    let digit = |digits: &[Value<'ctx, 'a>], at: Value<'ctx, 'a>, index: usize| {
        let earlier = lags.iter().filter_map(|lag| digits.get(count + index - lag).copied());
        add_all(
            earlier.collect(),
            (message.bytes.load(at + index * BYTES, BYTES) ^ usize::from(message.inverted)).view(64),
        )
    };
    let round = |mut digits: Vec<Value<'ctx, 'a>>| {
        let at = digits.remove(count);
        (0..count).for_each(|index| digits.push(digit(&digits, at, index)));
        [&digits[count..], &[at + count * BYTES]].concat()
    };
    // The oldest digit is added only to the first vector, which is where the register belongs.
    let (zeros, last) = (code.zeros(64), length - count * BYTES);
    let first = [
        vec![message.in_order(zeros.with_lane(0, register).view(8)).view(64)],
        vec![zeros; count - 1],
        vec![code.word(0)],
    ]
    .concat();
    let digits = code.repeat(first, |state| state[count].below(last), round);
    (0..count).map(|index| message.in_order(digit(&digits[..count], last, index).view(8))).collect()
}

/// Three at a time, in place of the first of `digits`, and the last of them last.
fn add_all<'ctx, 'a>(mut digits: Vec<Value<'ctx, 'a>>, data: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    const XOR_OF_THREE: u8 = 0x96;
    digits.insert(digits.len().min(1), data);
    digits[1..].chunks(2).fold(digits[0], |sum, terms| match *terms {
        [a, b] => data.code.call(
            "llvm.x86.avx512.pternlog.q.512",
            &[sum, b, a, data.code.constant(32, [XOR_OF_THREE])],
            64,
            8,
        ),
        _ => sum ^ terms[0],
    })
}
