//! The vector units of processors, and what each can do.

/// A processor's vector unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Simd {
    /// Lanes are ordinary registers: the rows are interleaved, without branches.
    None,
    Sse2,
    Neon,
    Avx2,
    Avx512,
}

impl Simd {
    /// The lanes in one vector.
    pub fn width(self) -> usize {
        self.choose([1, 2, 2, 4, 8])
    }

    /// Whether a product of half words is cheaper than one of words.
    pub fn multiplies_in_halves(self) -> bool {
        self != Simd::None
    }

    /// Whether one instruction rounds doubles down.
    pub fn rounds_doubles(self) -> bool {
        matches!(self, Simd::Neon | Simd::Avx2 | Simd::Avx512)
    }

    /// Whether one instruction converts between words and doubles.
    pub fn converts_words(self) -> bool {
        matches!(self, Simd::Neon | Simd::Avx512)
    }

    /// The entry for this unit, from a list in the order of the variants.
    pub fn choose(self, by_unit: [usize; 5]) -> usize {
        by_unit[self as usize]
    }
}
