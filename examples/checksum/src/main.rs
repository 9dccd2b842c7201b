//! Times the `crc` crate, as it is published. Run it with `cargo run --release`, and again with `aggc` in front.

use std::time::Instant;

const CRC_32: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

fn main() {
    let block: Vec<u8> = (0..=u8::MAX).cycle().take(1 << 16).collect();
    let (start, mut digest) = (Instant::now(), CRC_32.digest());
    for _ in 0..1 << 14 {
        digest.update(&block);
    }
    println!("the CRC-32 of 1 GiB is {:08x}", digest.finalize());
    eprintln!("that took {:.2?}", start.elapsed());
}
