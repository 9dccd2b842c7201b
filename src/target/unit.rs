//! The instruction sets that kernels have versions for. Code may find a better one at run time than
//! it was compiled for.

use super::Simd;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// Any processor's ordinary registers.
    Scalar,
    Sse2,
    /// SSE4.1, with carry-less multiplication.
    Clmul,
    Avx2,
    /// AVX2, with carry-less multiplication of whole vectors.
    Avx2Clmul,
    /// As from Ice Lake and Zen 4 on. Older units slow the clock when they use 512 bits.
    Avx512,
    Neon,
    NeonClmul,
}

impl Unit {
    pub const X86: [Unit; 5] = [Unit::Sse2, Unit::Clmul, Unit::Avx2, Unit::Avx2Clmul, Unit::Avx512];
    pub const ARM: [Unit; 2] = [Unit::Neon, Unit::NeonClmul];

    /// What it needs beyond its architecture's baseline, by LLVM's names.
    pub fn features(self) -> &'static [&'static str] {
        match self {
            Unit::Scalar | Unit::Sse2 | Unit::Neon => &[],
            Unit::Clmul => &["sse4.1", "pclmul"],
            Unit::Avx2 => &["avx2", "pclmul"],
            Unit::Avx2Clmul => &["avx2", "pclmul", "vpclmulqdq"],
            Unit::Avx512 => {
                &["avx512f", "avx512bw", "avx512dq", "avx512vl", "avx512vnni", "pclmul", "vpclmulqdq"]
            }
            Unit::NeonClmul => &["aes"],
        }
    }

    /// The bytes in a register.
    pub fn bytes(self) -> usize {
        match self {
            Unit::Scalar => 8,
            Unit::Sse2 | Unit::Clmul | Unit::Neon | Unit::NeonClmul => 16,
            Unit::Avx2 | Unit::Avx2Clmul => 32,
            Unit::Avx512 => 64,
        }
    }

    pub fn simd(self) -> Simd {
        match self {
            Unit::Scalar => Simd::None,
            Unit::Sse2 | Unit::Clmul => Simd::Sse2,
            Unit::Neon | Unit::NeonClmul => Simd::Neon,
            Unit::Avx2 | Unit::Avx2Clmul => Simd::Avx2,
            Unit::Avx512 => Simd::Avx512,
        }
    }

    pub fn is_x86(self) -> bool {
        Unit::X86.contains(&self)
    }

    /// Its place in a set of units.
    pub fn bit(self) -> u8 {
        1 << self as u8
    }
}

/// A set of units, which always has [`Unit::Scalar`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Units(u8);

impl Units {
    pub const SCALAR: Units = Units(1);
    pub const ALL: Units = Units(u8::MAX);

    pub fn of(units: impl IntoIterator<Item = Unit>) -> Units {
        Units(units.into_iter().fold(Units::SCALAR.0, |set, unit| set | unit.bit()))
    }

    pub fn has(self, unit: Unit) -> bool {
        self.0 & unit.bit() != 0
    }
}
