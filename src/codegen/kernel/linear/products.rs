//! The instructions that multiply narrow numbers and add up their neighbours, on each unit.

use crate::base::Sign;
use crate::codegen::vector::Value;
use crate::target::Unit;

/// Merges each two unsigned bytes into 16 bits, with two factors that cannot overflow those.
pub fn merge_bytes<'ctx, 'a>(bytes: Value<'ctx, 'a>, factors: [i8; 2]) -> Value<'ctx, 'a> {
    let pairs = bytes.view(16);
    match bytes.code.unit {
        Unit::Avx512 | Unit::Avx2 if !factors.contains(&0) => {
            pairs_of_bytes(bytes.view(8), bytes.code.constant(8, factors.repeat(pairs.lanes())))
        }
        _ => (pairs & 0xFF) * pairs.like(factors[0]) + (pairs >> 8) * pairs.like(factors[1]),
    }
}

/// The products of signed 16-bit numbers, two in each 32-bit lane.
pub fn of_words<'ctx, 'a>(words: Value<'ctx, 'a>, weights: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let (code, lanes) = (words.code, words.lanes() / 2);
    let name = match code.unit {
        Unit::Avx512 => "llvm.x86.avx512.pmaddw.d.512",
        Unit::Avx2 => "llvm.x86.avx2.pmadd.wd",
        Unit::Sse2 => "llvm.x86.sse2.pmadd.wd",
        _ => {
            let half = |from: usize| {
                let [words, weights] =
                    [words, weights].map(|all| all.part(from..from + lanes).resize(Sign::Signed, 32));
                words * weights
            };
            return half(0) + half(lanes);
        }
    };
    code.call(name, &[words, weights], 32, lanes)
}

/// Adds the products of unsigned bytes and small factors to 32-bit sums: four to a lane, or eight if all factors are 1.
pub fn add_bytes<'ctx, 'a>(sums: Value<'ctx, 'a>, bytes: Value<'ctx, 'a>, factors: &[i8]) -> Value<'ctx, 'a> {
    let (code, lanes, is_plain) = (sums.code, sums.lanes(), factors.iter().all(|&factor| factor == 1));
    let all = code.constant(8, factors.iter().copied());
    let total = |name: &str| sums + code.call(name, &[bytes, bytes.like(0)], 64, lanes / 2).view(32);
    let widen = |sign: &str, narrow: Value<'ctx, 'a>| {
        let (bits, lanes) = (narrow.bits(), narrow.lanes());
        let name = format!("llvm.aarch64.neon.{sign}addlp.v{}i{}.v{lanes}i{bits}", lanes / 2, 2 * bits);
        code.call(&name, &[narrow], 2 * bits, lanes / 2)
    };
    match (code.unit, is_plain) {
        (Unit::Avx512, true) => total("llvm.x86.avx512.psad.bw.512"),
        (Unit::Avx2, true) => total("llvm.x86.avx2.psad.bw"),
        (Unit::Sse2, true) => total("llvm.x86.sse2.psad.bw"),
        (Unit::Neon, true) => sums + widen("u", widen("u", bytes)),
        (Unit::Avx512, false) => code.call("llvm.x86.avx512.vpdpbusd.512", &[sums, bytes, all], 32, lanes),
        (Unit::Avx2, false) => {
            let pairs = pairs_of_bytes(bytes, all);
            sums + of_words(pairs, pairs.like(1))
        }
        (Unit::Neon, false) => {
            let half = |from: usize| {
                bytes.part(from..from + 8).resize(Sign::Unsigned, 16)
                    * all.part(from..from + 8).resize(Sign::Signed, 16)
            };
            sums + widen("s", half(0) + half(8))
        }
        _ => {
            let every_other = |from: usize| code.constant(16, factors.iter().copied().skip(from).step_by(2));
            sums + (of_words(bytes.view(16) & 0xFF, every_other(0))
                + of_words(bytes.view(16) >> 8, every_other(1)))
        }
    }
}

fn pairs_of_bytes<'ctx, 'a>(bytes: Value<'ctx, 'a>, factors: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let name = match bytes.code.unit {
        Unit::Avx512 => "llvm.x86.avx512.pmaddubs.w.512",
        _ => "llvm.x86.avx2.pmadd.ub.sw",
    };
    bytes.code.call(name, &[bytes, factors], 16, bytes.lanes() / 2)
}
