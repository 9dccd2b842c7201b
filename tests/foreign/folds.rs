//! Checksums as Rust spells them. Prints a digest of each over many lengths, and where each panic is.

use std::hint::black_box;
use std::num::Wrapping;

const fn bit(crc: u32) -> u32 {
    (crc >> 1) ^ (0xEDB8_8320 * (crc & 1))
}

const fn byte(crc: u32) -> u32 {
    bit(bit(bit(bit(bit(bit(bit(bit(crc))))))))
}

#[inline(never)]
fn by_fold(data: &[u8]) -> u64 {
    data.iter().fold(5381, |hash: u64, &next| hash.wrapping_mul(33).wrapping_add(next.into()))
}

#[inline(never)]
fn reversed(data: &[u8]) -> u64 {
    data.iter()
        .rev()
        .map(u8::to_ascii_lowercase)
        .fold(Wrapping(7u32), |hash, next| hash * Wrapping(31) + Wrapping(next.into()))
        .0
        .into()
}

#[inline(never)]
fn by_chunks(data: &[u8]) -> u64 {
    let (mut low, mut high) = (0u32, 0u32);
    for pair in data.chunks_exact(2) {
        low = (low + u32::from(u16::from_le_bytes([pair[0], pair[1]]))) % 65535;
        high = (high + low) % 65535;
    }
    (high << 16 | low).into()
}

#[inline(never)]
fn by_words(data: &[u8]) -> u64 {
    let words = data.chunks_exact(4).map(|word| u32::from_be_bytes(word.try_into().unwrap()));
    words.fold(1, |hash: u32, word| hash.wrapping_mul(0x0100_0193).wrapping_add(word)).into()
}

#[inline(never)]
fn zipped(data: &[u8]) -> u64 {
    let (left, right) = data.split_at(data.len() / 2);
    let mut hash = 0u32;
    for (&a, &b) in left.iter().zip(right) {
        hash = hash.wrapping_mul(31).wrapping_add((a ^ b).into());
    }
    hash.into()
}

#[inline(never)]
fn zipped_crc(data: &[u8]) -> u64 {
    data.iter()
        .zip(data.get(77..).unwrap_or(&[]))
        .fold(!0, |crc, (&a, &b)| byte(byte(crc ^ u32::from(a)) ^ u32::from(b)))
        .into()
}

#[inline(never)]
fn with_places(data: &[u8]) -> u64 {
    data.iter()
        .zip(1u32..)
        .fold(0u32, |hash, (&next, place)| {
            hash.wrapping_mul(131).wrapping_add(place).wrapping_add(next.into())
        })
        .into()
}

#[inline(never)]
fn to_the_first_zero(data: &[u8]) -> u64 {
    data.iter()
        .take_while(|&&next| next != 0)
        .fold(0, |hash: u64, &next| (hash * 257 + u64::from(next)) % 1_000_000_007)
}

struct Digest<'a> {
    table: &'a [u32],
    crc: u32,
}

impl Digest<'_> {
    #[inline(never)]
    fn update(&mut self, data: &[u8], count: usize) {
        let mut index = 0;
        while index < count {
            self.crc = self.table[usize::from(self.crc as u8 ^ data[index])] ^ (self.crc >> 8);
            index += 1;
        }
    }
}

fn main() {
    let data: Vec<u8> =
        (1..40_000u32).map(|i| (i.wrapping_mul(2_654_435_761) >> 13) as u8 | u8::from(i != 30_000)).collect();
    let lengths = || (0..700).chain([4096, 4097, 9000, data.len()]);
    let all: [fn(&[u8]) -> u64; 8] =
        [by_fold, reversed, by_chunks, by_words, zipped, zipped_crc, with_places, to_the_first_zero];
    for checksum in all {
        println!(
            "{:x}",
            lengths()
                .fold(0u64, |digest, length| digest.rotate_left(7) ^ checksum(black_box(&data[..length])))
        );
    }
    let table: Vec<u32> = (0..256).map(byte).collect();
    // A panic leaves the state as far as it got: with enough of both, too little data, and too short a table.
    for (entries, length) in [(256, 5000), (256, 3000), (255, 5000)] {
        let mut digest = Digest { table: black_box(&table[..entries]), crc: 1 };
        let update =
            std::panic::AssertUnwindSafe(|| digest.update(black_box(&data[..length]), black_box(5000)));
        let message = std::panic::catch_unwind(update).err().map(|payload| payload.downcast::<String>().ok());
        println!("{:x} {message:?}", digest.crc);
    }
}
