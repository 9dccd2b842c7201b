//! Searches for loops that the plugin makes slower: random ones race plain clang at three lengths.
//!
//! `AGGC_PROGRAMS` sets how many there are, and `AGGC_SEED` where they start.

#![allow(unsafe_code)]

mod loops;
#[path = "../support/mod.rs"]
mod support;

use std::ops::RangeInclusive;
use std::process::Command;
use std::time::{Duration, Instant};

use itertools::Itertools;
use libloading::Library;
use loops::Generator;
use support::{CLANG, Workshop};

const LENGTHS: [RangeInclusive<u64>; 3] = [1..=16, 100..=300, 10_000..=30_000];
const LOOPS_IN_A_FILE: usize = 25;
const CALLS: usize = 1 << 14;
const ROUND: Duration = Duration::from_micros(150);
const ROUNDS: usize = 15;
/// A loop below this is measured again, at other addresses.
const LOSS: f64 = 0.9;
/// Where a loop lies in memory changes its speed by a tenth or more, on either side.
const ALIGNMENTS: [&str; 3] = ["-falign-loops=16", "-falign-loops=32", "-falign-loops=64"];
const SHOWN: usize = 3;

type Loop = unsafe extern "C" fn(u64, u64, u64) -> u64;

/// Some loops, built without and with the plugin.
struct Builds {
    libraries: [Library; 2],
    changed: Vec<u64>,
}

fn main() {
    if !support::is_picked(&["slowdowns"]) {
        return;
    }
    let setting =
        |name: &str, default: u64| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let (first, count) = (setting("AGGC_SEED", 0), setting("AGGC_PROGRAMS", 2000));
    let mut results = Vec::new();
    for seeds in (first..first + count).collect_vec().chunks(LOOPS_IN_A_FILE) {
        let builds = Builds::of(seeds, ALIGNMENTS[0]);
        results.extend(builds.changed.iter().map(|&seed| (seed, again_if_slow(seed, builds.race(seed)))));
    }
    let worst = |speeds: &[f64; 3]| speeds.iter().copied().fold(f64::MAX, f64::min);
    results.sort_by(|(_, a), (_, b)| worst(a).total_cmp(&worst(b)));

    let losses = results.iter().filter(|(_, speeds)| worst(speeds) < LOSS).count();
    let title = format!(
        "Speed over plain clang. Of {count} loops {} changed, and {losses} fall below {LOSS}.",
        results.len()
    );
    support::heading(&title, &["Loop", "n = 1..16", "n = 100..300", "n = 10,000..30,000"]);
    let means = [0, 1, 2].map(|length| {
        support::geometric_mean(&results.iter().map(|(_, speeds)| speeds[length]).collect_vec())
    });
    support::row("geometric mean", means);
    results
        .iter()
        .take(losses.max(SHOWN))
        .for_each(|(seed, speeds)| support::row(&format!("`f{seed}`"), *speeds));
    results
        .iter()
        .take(losses.max(SHOWN))
        .for_each(|&(seed, _)| println!("\n```c\n{}```", Generator::function(seed)));
}

/// For a loop that seems to lose, the median over several layouts.
fn again_if_slow(seed: u64, speeds: [f64; 3]) -> [f64; 3] {
    if speeds.iter().all(|&speed| speed >= LOSS) {
        return speeds;
    }
    let again = ALIGNMENTS.map(|alignment| Builds::of(&[seed], alignment).race(seed));
    [0, 1, 2].map(|length| support::median(again.iter().map(|speeds| speeds[length]).collect()))
}

impl Builds {
    fn of(seeds: &[u64], alignment: &str) -> Builds {
        let (workshop, functions) = (Workshop::new(), seeds.iter().map(|&seed| Generator::function(seed)));
        let source =
            workshop.write("loops.c", format!("#include <stdint.h>\n{}", functions.collect::<String>()));
        let build = |name: &str, flags: &[&str]| {
            let mut clang = Command::new(CLANG);
            clang.args(["-O2", "-w", "-shared", "-fPIC", "-falign-functions=64", alignment]).args(flags);
            support::run(clang.arg(&source).arg("-o").arg(workshop.path(name)));
            support::load(&workshop.path(name))
        };
        let record = format!("-foptimization-record-file={}", workshop.path("remarks").display());
        let libraries = [
            build("plain.so", &[]),
            build("ours.so", &[&support::plugin_flag(), &record, "-foptimization-record-passes=aggc"]),
        ];
        let remarks = std::fs::read_to_string(workshop.path("remarks")).unwrap_or_default();
        let has_changed = |seed: &u64| {
            remarks
                .split("--- ")
                .any(|remark| remark.starts_with("!Passed") && remark.contains(&format!(" f{seed}\n")))
        };
        Builds { libraries, changed: seeds.iter().copied().filter(has_changed).collect() }
    }

    /// At each length, the median of the ratios in short rounds that take turns.
    fn race(&self, seed: u64) -> [f64; 3] {
        // SAFETY: the function was generated with this signature.
        let sides = self
            .libraries
            .each_ref()
            .map(|library| unsafe { *library.get::<Loop>(format!("f{seed}").as_bytes()).unwrap() });
        let mut random = fastrand::Rng::with_seed(seed);
        let (a, b) = (
            random.u64(..) >> random.choice([0, 50, 58]).unwrap(),
            random.u64(..) >> random.choice([0, 50, 58]).unwrap(),
        );
        LENGTHS.map(|lengths| {
            let counts = (0..CALLS).map(|_| random.u64(lengths.clone())).collect_vec();
            let run = |side: Loop, calls: usize| {
                let start = Instant::now();
                // SAFETY: the function touches no memory.
                let digest = counts[..calls].iter().fold(0, |digest, &n| digest ^ unsafe { side(n, a, b) });
                (start.elapsed(), digest)
            };
            // Short runs get all the calls, or the predictor would learn their lengths.
            let fewest = if *lengths.start() == 1 { CALLS.ilog2() } else { 2 };
            let calls = (fewest..CALLS.ilog2())
                .map(|power| 1 << power)
                .find(|&calls| run(sides[0], calls).0 > ROUND)
                .unwrap_or(CALLS);
            let ratios = (0..ROUNDS).map(|_| {
                let [(plain, expected), (ours, found)] = sides.map(|side| run(side, calls));
                assert_eq!(found, expected, "a = {a}, b = {b}\n{}", Generator::function(seed));
                plain.div_duration_f64(ours)
            });
            support::median(ratios.collect())
        })
    }
}
