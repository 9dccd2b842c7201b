//! Reads a stream's bytes in the order in which a CRC takes them.

use crate::codegen::vector::Value;
use crate::ir::{BitOrder, Crc};
use crate::target::Unit;

/// How far a [`Message::window`] may lie to either side of the message's start.
const REACH: usize = 256;

#[derive(Clone, Copy)]
pub struct Message<'ctx, 'a> {
    pub bytes: Bytes<'ctx, 'a>,
    pub order: BitOrder,
    /// The bits that are inverted in each byte.
    pub inverted: u8,
    /// In bytes, and at least [`Crc::BLOCK`].
    pub length: Value<'ctx, 'a>,
}

/// The bytes of a stream, in the direction that it takes.
#[derive(Clone, Copy)]
pub struct Bytes<'ctx, 'a> {
    /// The address of the first window.
    pub start: Value<'ctx, 'a>,
    pub stride: isize,
}

impl<'ctx, 'a> Bytes<'ctx, 'a> {
    /// The lowest address of the `count` bytes that come after `skipped` others.
    pub fn place(self, skipped: Value<'ctx, 'a>, count: usize) -> Value<'ctx, 'a> {
        if self.stride < 0 {
            self.start + self.stride.unsigned_abs() - count - skipped
        } else {
            self.start + skipped
        }
    }

    /// Those bytes, in the order of memory.
    pub fn load(self, skipped: Value<'ctx, 'a>, count: usize) -> Value<'ctx, 'a> {
        self.start.code.load(self.place(skipped, count), 8, count)
    }
}

impl<'ctx, 'a> Message<'ctx, 'a> {
    /// Without so many of its first bytes.
    pub fn after(&self, skipped: Value<'ctx, 'a>) -> Self {
        let start = self.bytes.start + skipped * skipped.like(self.bytes.stride.signum());
        Message { bytes: Bytes { start, ..self.bytes }, length: self.length - skipped, ..*self }
    }

    /// So many bytes from offset `at` on. Both are whole words of the bit order.
    pub fn bytes(&self, at: Value<'ctx, 'a>, count: usize) -> Value<'ctx, 'a> {
        self.in_order(self.bytes.load(at, count)) ^ usize::from(self.inverted)
    }

    pub fn byte(&self, at: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        self.bytes.load(at ^ (self.order.word - 1), 1) ^ usize::from(self.inverted)
    }

    /// As [`Self::bytes`], but `at` may be negative, and there are zeros before the message.
    pub fn padded(&self, at: Value<'ctx, 'a>, count: usize) -> Value<'ctx, 'a> {
        let code = at.code;
        if code.unit == Unit::Avx512 {
            // The lanes that are masked off are not read.
            let (is_inside, name) =
                (self.window(at, count).below(0x80), format!("llvm.masked.load.v{count}i8.p0"));
            let inverted = code.constant(8, vec![self.inverted; count]);
            let arguments = [self.bytes.place(at, count), self.in_order(is_inside), inverted];
            return self.in_order(code.call(&name, &arguments, 8, count)) ^ inverted;
        }
        if count > Crc::BLOCK {
            return self.padded(at, count / 2).shuffle(self.padded(at + count / 2, count / 2), 0..count);
        }
        let outside = at & at.shift_right_signed(63);
        pick(self.bytes(at - outside, count), self.window(outside, count))
    }

    /// What adding `register` to the message's start adds to so many bytes from `at` on.
    pub fn share(&self, register: Value<'ctx, 'a>, at: Value<'ctx, 'a>, count: usize) -> Value<'ctx, 'a> {
        let block = at.code.constant(64, [0, 0]).with_lane(0, register);
        pick(block.shuffle(block, (0..count / 8).map(|lane| lane % 2)).view(8), self.window(at, count))
    }

    /// The offsets from `at` on, as indices for [`pick`]: none before the message, and at most a block's last.
    fn window(&self, at: Value<'ctx, 'a>, count: usize) -> Value<'ctx, 'a> {
        let code = at.code;
        let indices =
            (0..2 * REACH + 64).map(|k| k.checked_sub(REACH).map_or(0x80, |k| k.min(Crc::BLOCK - 1)));
        code.load(code.table(8, indices) + REACH + at, 8, count)
    }

    /// From the order of memory to that of the message, or back.
    pub fn in_order(&self, bytes: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        let (count, stride) = (bytes.lanes(), self.bytes.stride);
        bytes.shuffle(bytes, (0..count).map(|index| self.order.offset(index, count, stride)))
    }
}

/// Within each block, the bytes with these indices. The index 0x80 gives zero.
fn pick<'ctx, 'a>(bytes: Value<'ctx, 'a>, indices: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
    let name = match bytes.lanes() {
        _ if !bytes.code.unit.is_x86() => "llvm.aarch64.neon.tbl1.v16i8",
        64 => "llvm.x86.avx512.pshuf.b.512",
        32 => "llvm.x86.avx2.pshuf.b",
        _ => "llvm.x86.ssse3.pshuf.b.128",
    };
    bytes.code.call(name, &[bytes, indices], 8, bytes.lanes())
}
