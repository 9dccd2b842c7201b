//! Loops with arrays, carries and orbits: their time at n = 10^18, their speed on shorter runs, and what they cost.

#![allow(unsafe_code)]

#[path = "../support/mod.rs"]
mod support;

use std::ops::RangeInclusive;
use std::process::Command;
use std::time::Instant;

use libloading::Library;
use support::{CLANG, Contender, Workshop};

const LOOPS: &str = include_str!("loops.cpp");
const FAR: u64 = 1_000_000_000_000_000_000;
const LENGTHS: [RangeInclusive<u64>; 3] = [1..=16, 100..=300, 10_000..=30_000];
const SEEDS: (u64, u64) = (0x9E37_79B9_7F4A_7C15, 12_345);

fn main() {
    let mut pieces = LOOPS.split("// # ");
    let preamble = pieces.next().unwrap();
    let loops = pieces.filter_map(|piece| piece.split_once('\n'));
    for (index, (name, code)) in loops.filter(|(name, _)| support::is_picked(&["skips", name])).enumerate() {
        if index == 0 {
            support::heading(
                "Microseconds at n = 10^18, speeds over plain clang at `-O2`, and what the plugin adds.",
                &["Loop", "10^18", "1 to 16", "100 to 300", "10,000 to 30,000", "Seconds to build", "KiB"],
            );
        }
        let source = format!("{preamble}{code}");
        let [plain, fast] = [None, Some(support::plugin_flag())].map(|flag| Built::new(&source, flag));
        let far = support::race(&[fast.contender(name, FAR..=FAR)])[0] / 1000.0;
        let speeds = LENGTHS.map(|lengths| {
            let times = support::race(&[&plain, &fast].map(|built| built.contender(name, lengths.clone())));
            times[0] / times[1]
        });
        let costs = [fast.seconds - plain.seconds, (fast.bytes - plain.bytes) / 1024.0];
        support::row(&format!("`{name}`"), [&[far], &speeds[..], &costs].concat());
    }
}

struct Built {
    library: Library,
    seconds: f64,
    /// Of code and tables.
    bytes: f64,
}

impl Built {
    fn new(source: &str, flag: Option<String>) -> Built {
        let workshop = Workshop::new();
        let (source, output) = (workshop.write("loop.cpp", source), workshop.path("loop.so"));
        let mut clang = Command::new(format!("{CLANG}++"));
        clang.args(["-O2", "-shared", "-fPIC", "-falign-functions=64"]).args(flag).arg(source);
        let start = Instant::now();
        support::run(clang.arg("-o").arg(&output).env("XDG_CACHE_HOME", workshop.path("cache")));
        let seconds = start.elapsed().as_secs_f64();
        let sizes = String::from_utf8(Command::new("size").arg(&output).output().unwrap().stdout).unwrap();
        let bytes = sizes.split_whitespace().find_map(|word| word.parse().ok()).unwrap();
        Built { library: support::load(&output), seconds, bytes }
    }

    fn contender(&self, name: &str, lengths: RangeInclusive<u64>) -> Contender<'_> {
        // SAFETY: every loop has this signature.
        let function = unsafe { self.library.get::<extern "C" fn(u64, u64, u64) -> u64>(name.as_bytes()) };
        let (function, mut random) = (function.unwrap(), fastrand::Rng::with_seed(0));
        let counts: Vec<u64> = (0..support::ROWS).map(|_| random.u64(lengths.clone())).collect();
        Box::new(move |rows| {
            counts[..rows].iter().map(|&n| function(n, SEEDS.0, SEEDS.1)).fold(0, u64::wrapping_add)
        })
    }
}
