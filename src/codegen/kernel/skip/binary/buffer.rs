//! Long strings of bits on the stack, lowest first, worked on a vector at a time.

use itertools::Itertools;

use crate::codegen::vector::{Code, Value};

/// The most vectors that stay in registers while stretches are added to them.
const REGISTERS: usize = 8;

/// Its length is padded to whole blocks of vectors.
#[derive(Clone, Copy)]
pub struct Buffer<'ctx, 'a> {
    pub start: Value<'ctx, 'a>,
    blocks: usize,
    /// The vectors in a block.
    registers: usize,
}

impl<'ctx, 'a> Buffer<'ctx, 'a> {
    /// Zeros, with at least `spare` bytes of zeros after the padding, and a word more.
    pub fn new(code: &'a Code<'ctx, 'a>, bytes: usize, spare: usize) -> Self {
        let whole = Buffer::at(code.word(0), bytes).bytes() + spare + 8;
        let room = Buffer { start: code.word(0), blocks: whole.div_ceil(vector_bytes(code)), registers: 1 };
        let start = code.scratch(room.bytes());
        Buffer { start, ..room }.clear();
        Buffer::at(start, bytes)
    }

    /// In room that is there already.
    pub fn at(start: Value<'ctx, 'a>, bytes: usize) -> Self {
        let vectors = bytes.div_ceil(vector_bytes(start.code));
        let blocks = vectors.div_ceil(REGISTERS);
        Buffer { start, blocks, registers: vectors.div_ceil(blocks) }
    }

    /// With the padding.
    pub fn bytes(self) -> usize {
        self.blocks * self.registers * vector_bytes(self.start.code)
    }

    /// The vector of words at this offset.
    pub fn load(self, at: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        self.start.code.load(self.start + at, 64, self.lanes())
    }

    pub fn lanes(self) -> usize {
        vector_bytes(self.start.code) / 8
    }

    /// Sets the vector at each offset, from the lowest up.
    pub fn fill(self, vector: impl FnOnce(Value<'ctx, 'a>) -> Value<'ctx, 'a>) {
        let code = self.start.code;
        code.for_each(code.word(self.blocks * self.registers), |index| {
            let at = index * vector_bytes(code);
            code.store(self.start + at, vector(at));
        });
    }

    pub fn clear(self) {
        self.fill(|_| self.start.code.constant(64, vec![0; self.lanes()]));
    }

    /// Drops the lowest bit. The highest then means nothing.
    pub fn shift_down(self) {
        self.fill(|at| self.load(at) >> 1 | self.load(at + 8) << 63);
    }

    /// For each bit `i` of the word `chosen`, adds the bytes from `source + i·stride` on.
    pub fn add_stretches(self, source: Value<'ctx, 'a>, stride: usize, chosen: Value<'ctx, 'a>) {
        let (code, size) = (self.start.code, vector_bytes(self.start.code));
        let load = |first: Value<'ctx, 'a>| {
            (0..self.registers).map(move |index| code.load(first + index * size, 64, self.lanes()))
        };
        code.for_each(chosen.equals(0).select(code.word(0), code.word(self.blocks)), |block| {
            let at = block * (self.registers * size);
            let last = code.repeat(
                [chosen].into_iter().chain(load(self.start + at)).collect_vec(),
                |state| !state[0].equals(0),
                |state| {
                    let lowest = code.call("llvm.cttz.i64", &[state[0], code.constant(1, [1])], 64, 1);
                    let sums =
                        load(source + at + lowest * stride).zip(&state[1..]).map(|(new, &sum)| sum ^ new);
                    [state[0] & (state[0] - 1)].into_iter().chain(sums).collect()
                },
            );
            for (index, &sum) in last[1..].iter().enumerate() {
                code.store(self.start + at + index * size, sum);
            }
        });
    }
}

/// Most processors have vectors of 16 bytes without being asked, and on the others LLVM splits them.
fn vector_bytes(code: &Code) -> usize {
    code.unit.bytes().max(16)
}

/// So many words, with just these bits set.
pub fn words(bits: impl Iterator<Item = usize>, count: usize) -> Vec<u64> {
    let mut words = vec![0; count];
    bits.for_each(|bit| words[bit / 64] |= 1 << (bit % 64));
    words
}
