//! Fills 64 KiB from each generator, in the three ways that programs do.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::hint::black_box;
use std::time::Instant;

use rand::{Rng, RngCore, SeedableRng};
use rand_pcg::{Pcg32, Pcg64, Pcg64Mcg};
use rand_xoshiro::{Xoroshiro128Plus, Xoshiro128PlusPlus, Xoshiro256PlusPlus, Xoshiro256StarStar};

const BYTES: usize = 1 << 16;

pub fn race_all() {
    narrow::<Pcg32>("`rand_pcg`, `Pcg32`");
    wide::<Pcg64>("`rand_pcg`, `Pcg64`");
    wide::<Pcg64Mcg>("`rand_pcg`, `Pcg64Mcg`");
    wide::<Xoshiro256PlusPlus>("`rand_xoshiro`, 256++");
    wide::<Xoshiro256StarStar>("`rand_xoshiro`, 256\\*\\*");
    narrow::<Xoshiro128PlusPlus>("`rand_xoshiro`, 128++");
    wide::<Xoroshiro128Plus>("`rand_xoshiro`, xoroshiro128+");
}

/// A generator of 32 bits a step.
fn narrow<G: RngCore + SeedableRng>(name: &str) {
    race(name, "`fill_bytes`", G::fill_bytes);
    race(name, "`Rng::fill`", |generator: &mut G, words: &mut [u32]| generator.fill(words));
    race(name, "a loop of `next_u32`", |generator: &mut G, words: &mut [u32]| {
        for word in words {
            *word = generator.next_u32();
        }
    });
}

/// A generator of 64 bits a step.
fn wide<G: RngCore + SeedableRng>(name: &str) {
    race(name, "`fill_bytes`", G::fill_bytes);
    race(name, "`Rng::fill`", |generator: &mut G, words: &mut [u64]| generator.fill(words));
    race(name, "a loop of `next_u64`", |generator: &mut G, words: &mut [u64]| {
        for word in words {
            *word = generator.next_u64();
        }
    });
}

/// The result is a digest of all that is written, and of the state that is left.
fn race<G: RngCore + SeedableRng, T: Clone + Default + Hash>(
    name: &str,
    way: &str,
    fill: fn(&mut G, &mut [T]),
) {
    let (mut generator, mut buffer) = (G::seed_from_u64(1), vec![T::default(); BYTES / size_of::<T>()]);
    let mut digest = DefaultHasher::new();
    let times = (0..super::ROUNDS).map(|_| {
        let start = Instant::now();
        black_box(fill)(&mut generator, &mut buffer);
        let time = start.elapsed();
        buffer.hash(&mut digest);
        time
    });
    let least = times.min().unwrap();
    println!("{name}, {way}\t{:x}\t{}", digest.finish() ^ generator.next_u64(), least.as_nanos());
}
