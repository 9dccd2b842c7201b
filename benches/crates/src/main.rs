//! Times published crates on 64 KiB. Each line has a name, the result and the least nanoseconds.

mod generators;

use std::hash::Hasher;
use std::hint::black_box;
use std::time::Instant;

use crc::{CRC_32_BZIP2, CRC_32_ISCSI, CRC_32_ISO_HDLC, CRC_64_XZ, Crc, NoTable, Table};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

const ROUNDS: usize = 60;
/// As much as one page of Ogg holds.
const PAGE: usize = 65_000;

static CRC32: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
static CRC64: Crc<u64> = Crc::<u64>::new(&CRC_64_XZ);
static BITS32: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);
static BITS64: Crc<u64, NoTable> = Crc::<u64, NoTable>::new(&CRC_64_XZ);
static SLICED: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISCSI);

fn main() {
    let mut data = vec![0; 1 << 16];
    Xoshiro256PlusPlus::seed_from_u64(1).fill_bytes(&mut data);
    let race = |name: &str, work: &dyn Fn(&[u8]) -> u64| {
        let times = (0..ROUNDS).map(|_| {
            let start = Instant::now();
            let result = black_box(work)(black_box(&data));
            (start.elapsed(), result)
        });
        let (least, result) = times.min().unwrap();
        println!("{name}\t{result:x}\t{}", least.as_nanos());
    };
    race("`crc`, CRC-32", &|data| CRC32.checksum(data).into());
    race("`crc`, CRC-64", &|data| CRC64.checksum(data));
    race("`crc`, CRC-32 with no table", &|data| BITS32.checksum(data).into());
    race("`crc`, CRC-64 with no table", &|data| BITS64.checksum(data));
    race("`crc`, `Table<16>`", &|data| SLICED.checksum(data).into());
    let chosen = Crc::<u32>::new(black_box(&CRC_32_BZIP2));
    race("`crc`, chosen at run time", &|data| chosen.checksum(data).into());
    race("`crc-any`", &|data| {
        let mut crc = crc_any::CRC::crc32();
        crc.digest(data);
        crc.get_crc()
    });
    race("`crc16`", &|data| crc16::State::<crc16::ARC>::calculate(data).into());
    race("`crc24`", &|data| crc24::hash_raw(data).into());
    race("`adler2`", &|data| adler2::adler32_slice(data).into());
    race("`adler32`", &|data| adler32::RollingAdler32::from_buffer(data).hash().into());
    race("`fletcher`, 16 bits", &|data| fletcher::calc_fletcher16(data).into());
    race("`fnv`", &|data| {
        let mut hasher = fnv::FnvHasher::default();
        hasher.write(data);
        hasher.finish()
    });
    race("`ogg`, writing a page", &|data| {
        let mut page = Vec::with_capacity(2 * PAGE);
        let end = ogg::PacketWriteEndInfo::EndStream;
        ogg::PacketWriter::new(&mut page).write_packet(&data[..PAGE], 1, end, 0).unwrap();
        u32::from_le_bytes(page[22..26].try_into().unwrap()).into()
    });
    let packed = std::fs::read(std::env::args().nth(1).expect("give an .xz file")).unwrap();
    race("`lzma-rs`, reading `.xz`", &|_| {
        let mut plain = Vec::new();
        lzma_rs::xz_decompress(&mut &packed[..], &mut plain).unwrap();
        plain.len() as u64
    });
    race("`rand_xoshiro`, discarding 2^21 values", &|data| {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(data[0].into());
        for _ in 0..32 * data.len() {
            generator.next_u64();
        }
        generator.next_u64()
    });
    generators::race_all();
}
