//! Races plain checksums, hashes, generators and scans, built through the plugin, against C compilers and libraries.
//!
//! ```sh
//! cargo bench --bench folds                  # all
//! cargo bench --bench folds -- crc sdbm      # a class, and a kernel
//! cargo bench --bench folds -- boost std         # C++ libraries
//! cargo bench --bench folds -- --kernels=FOLDER --experts=FILE.c
//! ```
//!
//! `kernels/kernel.h` says what a kernel is. A file of experts has a function `expert_NAME` of the same
//! signature for any of the kernels, and may call ISA-L, libdeflate and zlib.

#![allow(unsafe_code)]

#[path = "../support/mod.rs"]
mod support;

use std::cell::RefCell;
use std::fs;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use itertools::Itertools;
use libloading::Library;
use support::{CLANG, Contender, ROWS, Workshop};

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/folds");
const CLASSES: [&str; 5] = ["crc", "sum", "hash", "generator", "scan"];
/// The classes that write.
const WRITERS: [&str; 2] = ["generator", "scan"];
const LONG: RangeInclusive<usize> = 65536..=65536;
const LENGTHS: [(&str, RangeInclusive<usize>); 3] =
    [("64 KiB", LONG), ("200 to 1,500 bytes", 200..=1500), ("1 to 32 bytes", 1..=32)];
const NATIVE: [&str; 2] = ["-O3", "-march=native"];
/// The data of one race stays in the second cache.
const POOL_BYTES: usize = 256 << 10;

/// How far `out` lies after `in`, in bytes.
const OVERLAPS: [(&str, isize); 3] = [("In place", 0), ("8 bytes ahead", 8), ("8 bytes behind", -8)];
/// The calls whose output is compared.
const CHECKED_CALLS: usize = 16;

type Function = unsafe extern "C" fn(*mut u8, *const u8, usize, u64) -> u64;

fn main() {
    let (workshop, here) = (Workshop::new(), Path::new(HERE));
    let folder = option("--kernels=");
    let kernels = Kernel::all(&workshop, folder.as_deref().unwrap_or(&here.join("kernels")));
    if !kernels.is_empty() {
        let library = |source: &Path, name: &str| {
            let flags = [&NATIVE[..], &["-lisal", "-ldeflate", "-lz"]].concat();
            Built::new(&workshop, name, CLANG, source, &flags)
        };
        let libraries = folder.is_none().then(|| library(&here.join("libraries.c"), "libraries"));
        let experts = option("--experts=").or_else(|| folder.is_none().then(|| here.join("experts.c")));
        let experts = experts.map(|file| library(&file, "experts"));
        let mut rivals = Vec::new();
        if let Some(built) = &libraries {
            let symbols = [("ISA-L", "*_by_isal"), ("libdeflate", "*_by_libdeflate"), ("zlib", "*_by_zlib")];
            rivals.extend(symbols.map(|(title, symbol)| Rival { title, built, symbol }));
        }
        rivals.extend(experts.iter().map(|built| Rival { title: "Expert", built, symbol: "expert_*" }));
        for (title, lengths) in LENGTHS {
            race_kernels(&kernels, &rivals, title, lengths);
        }
        race_overlapping(&kernels);
        show_compile_times(&kernels);
    }
    if folder.is_none() && support::is_picked(&["folds", "boost"]) {
        race_boost(&workshop, &here.join("boost.cpp"));
    }
    if folder.is_none() && support::is_picked(&["folds", "std"]) {
        race_standard_library(&workshop, &here.join("standard.cpp"));
    }
}

fn option(prefix: &str) -> Option<PathBuf> {
    std::env::args().find_map(|argument| argument.strip_prefix(prefix).map(PathBuf::from))
}

fn race_kernels(kernels: &[Kernel], rivals: &[Rival], title: &str, lengths: RangeInclusive<usize>) {
    let titles = rivals.iter().map(|rival| rival.title).collect_vec();
    support::heading(
        &format!("{title}: the speed over the better of gcc and clang at `-O3 -march=native`."),
        &[&["Kernel", "C ns", "aggc", "aggc, portable"], &titles[..], &["aggc over the best rival"]].concat(),
    );
    for (class, kernels) in &kernels.iter().chunk_by(|kernel| kernel.class) {
        let (mut native, mut portable, mut leads) = (Vec::new(), Vec::new(), Vec::new());
        for kernel in kernels {
            let calls = Calls::new(&kernel.input, lengths.clone());
            let own = kernel.builds.iter().map(|built| built.function("kernel").unwrap());
            let others = rivals.iter().map(|rival| rival.function(kernel)).collect_vec();
            let functions = own.chain(others.iter().flatten().copied());
            let times = calls.race(&functions.collect_vec());
            let plain = times[0].min(times[1]);
            let mut gains = times[2..].iter().map(|time| plain / time);
            let ours = [gains.next(), gains.next()];
            let theirs = others.iter().map(|other| other.and_then(|_| gains.next())).collect_vec();
            let lead = times[4..].iter().map(|time| time / times[2]).reduce(f64::min);
            support::row(
                &format!("`{}`", kernel.name),
                [&[Some(plain)], &ours[..], &theirs, &[lead]].concat(),
            );
            native.extend(ours[0]);
            portable.extend(ours[1]);
            leads.extend(lead);
        }
        let mean = |values: &[f64]| (!values.is_empty()).then(|| support::geometric_mean(values));
        let means =
            [vec![None, mean(&native), mean(&portable)], vec![None; rivals.len()], vec![mean(&leads)]];
        support::row(&format!("**{class}, geometric mean**"), means.concat());
    }
}

fn race_overlapping(kernels: &[Kernel]) {
    let both = kernels.iter().filter(|kernel| WRITERS.contains(&kernel.class) && kernel.input != "none");
    for (index, Kernel { name, input, builds: [_, clang, native, _], .. }) in both.enumerate() {
        if index == 0 {
            support::heading(
                "64 KiB, with the output over the input: the speed over clang at `-O3 -march=native`.",
                &[&["Kernel"], &OVERLAPS.map(|(title, _)| title)[..]].concat(),
            );
        }
        let gains = OVERLAPS.map(|(_, distance)| {
            let calls = Calls { overlap: Some(distance), ..Calls::new(input, LONG) };
            let times = calls.race(&[clang, native].map(|built| built.function("kernel").unwrap()));
            times[0] / times[1]
        });
        support::row(&format!("`{name}`"), gains);
    }
}

fn show_compile_times(kernels: &[Kernel]) {
    support::heading(
        "The milliseconds to compile and link each kernel.",
        &["Kernel", "Loops that fold", "clang", "aggc", "aggc, portable"],
    );
    for Kernel { name, builds: [_, clang, native, portable], .. } in kernels {
        let times = [clang, native, portable].map(|built| built.seconds * 1e3);
        support::row(&format!("`{name}` | {}", portable.folds), times);
    }
}

fn race_boost(workshop: &Workshop, source: &Path) {
    let builds = CxxBuilds::new(workshop, "boost", source);
    support::heading(
        "Boost.CRC on 64 KiB: the speed over the better of gcc and clang, all at `-O2`.",
        &["Type", "Fed", "C++ ns", "aggc"],
    );
    for (crc, (suffix, fed)) in ["crc_32", "crc_ccitt"]
        .into_iter()
        .cartesian_product([("whole", "whole"), ("in_pieces", "1 KiB at a time")])
    {
        builds.race(&format!("`{crc}_type` | {fed}"), &format!("{crc}_{suffix}"));
    }
}

fn race_standard_library(workshop: &Workshop, source: &Path) {
    let builds = CxxBuilds::new(workshop, "standard", source);
    support::heading(
        "The C++ library, writing 64 KiB: the speed over the better of gcc and clang, all at `-O2`.",
        &["Algorithm", "C++ ns", "aggc"],
    );
    builds.race(
        "`std::generate`, 32-bit words from `std::ref` of a `std::minstd_rand`",
        "generate_by_reference",
    );
    builds.race("`std::generate`, the `result_type` of a `std::minstd_rand`", "generate_by_value");
    builds.race("`std::partial_sum`", "partial_sum");
}

/// By gcc, by clang, and through the plugin.
struct CxxBuilds([Built; 3]);

impl CxxBuilds {
    fn new(workshop: &Workshop, name: &str, source: &Path) -> CxxBuilds {
        let plugin = support::plugin_flag();
        let builds = [
            ("gcc", "g++", vec!["-O2"]),
            ("clang", CLANG, vec!["-O2", "-lstdc++"]),
            ("aggc", CLANG, vec!["-O2", "-lstdc++", &plugin]),
        ];
        CxxBuilds(builds.map(|(kind, compiler, flags)| {
            Built::new(workshop, &format!("{name}-{kind}"), compiler, source, &flags)
        }))
    }

    fn race(&self, title: &str, symbol: &str) {
        let times =
            Calls::new("bytes", LONG).race(&self.0.each_ref().map(|built| built.function(symbol).unwrap()));
        let plain = times[0].min(times[1]);
        support::row(title, [plain, plain / times[2]]);
    }
}

struct Kernel {
    name: String,
    class: &'static str,
    input: String,
    /// By gcc, by clang, through the plugin, and through the plugin for the baseline processor.
    builds: [Built; 4],
}

impl Kernel {
    /// Those that are picked, by class.
    fn all(workshop: &Workshop, folder: &Path) -> Vec<Kernel> {
        let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let sources = files.filter(|path| path.extension().is_some_and(|ending| ending == "c")).sorted();
        let pairs = CLASSES.into_iter().cartesian_product(sources.collect_vec());
        pairs.filter_map(|(class, source)| Kernel::build(workshop, class, &source)).collect()
    }

    fn build(workshop: &Workshop, class: &'static str, source: &Path) -> Option<Kernel> {
        let (name, text) = (source.file_stem()?.to_str()?, fs::read_to_string(source).unwrap());
        let field = |key: &str| text.lines().find_map(|line| line.strip_prefix(key));
        if field("// class: ")? != class || !support::is_picked(&["folds", class, name]) {
            return None;
        }
        let plugin = support::plugin_flag();
        let ours = [plugin.as_str(), "-Rpass=aggc"];
        let builds = [
            ("gcc", "gcc", NATIVE.to_vec()),
            ("clang", CLANG, NATIVE.to_vec()),
            ("native", CLANG, [NATIVE, ours].concat()),
            ("portable", CLANG, [&["-O2"], &ours[..]].concat()),
        ];
        let builds = builds.map(|(kind, compiler, flags)| {
            Built::new(workshop, &format!("{name}-{kind}"), compiler, source, &flags)
        });
        Some(Kernel { name: name.into(), class, input: field("// input: ")?.into(), builds })
    }
}

/// Hand-written code for some of the kernels.
struct Rival<'a> {
    title: &'static str,
    built: &'a Built,
    /// With a star for the kernel's name.
    symbol: &'static str,
}

impl Rival<'_> {
    fn function(&self, kernel: &Kernel) -> Option<Function> {
        self.built.function(&self.symbol.replace('*', &kernel.name))
    }
}

struct Built {
    library: Library,
    seconds: f64,
    folds: usize,
}

impl Built {
    fn new(workshop: &Workshop, name: &str, compiler: &str, source: &Path, flags: &[&str]) -> Built {
        let (output, mut command) = (workshop.path(&format!("{name}.so")), Command::new(compiler));
        // Or the compilers would round differently.
        command.arg("-ffp-contract=off");
        command.args(["-shared", "-fPIC", "-w", "-falign-functions=64", "-o"]).arg(&output).arg(source);
        let start = Instant::now();
        let finished = command.args(flags).output().unwrap();
        let (seconds, messages) = (start.elapsed().as_secs_f64(), String::from_utf8_lossy(&finished.stderr));
        assert!(finished.status.success(), "{command:?} failed:\n{messages}");
        Built {
            library: support::load(&output),
            seconds,
            folds: messages.matches("remark: loop folds").count(),
        }
    }

    fn function(&self, symbol: &str) -> Option<Function> {
        // SAFETY: all that we look for have a kernel's signature, and no race outlives its libraries.
        unsafe { self.library.get::<Function>(symbol.as_bytes()) }.ok().map(|function| *function)
    }
}

/// Messages of random lengths, in an order that the branch predictor cannot learn.
struct Calls {
    pool: Vec<u8>,
    /// The start and length of each. A zero follows it.
    messages: Vec<(u32, u32)>,
    longest: usize,
    /// Where all contenders write, so that none has a better place than another.
    room: RefCell<Vec<u8>>,
    /// If there is one, each call reads what is in the room, and writes so many bytes further on.
    overlap: Option<isize>,
}

impl Calls {
    fn new(input: &str, lengths: RangeInclusive<usize>) -> Calls {
        let values = match input {
            "bytes" => 0..=u8::MAX,
            "digits" => b'0'..=b'9',
            _ => b' '..=b'~',
        };
        let (mut random, longest) = (fastrand::Rng::with_seed(1), *lengths.end());
        let slot = (longest + 1).next_multiple_of(64);
        let mut pool = vec![0; POOL_BYTES + 64];
        let starts = (pool.as_ptr().align_offset(64)..).step_by(slot).take(POOL_BYTES / slot);
        let slots = starts.map(|start| {
            let length = random.usize(lengths.clone());
            pool[start..start + length].fill_with(|| random.u8(values.clone()));
            (start as u32, length as u32)
        });
        let slots = slots.collect_vec();
        let messages = (0..ROWS).map(|_| slots[random.usize(..slots.len())]).collect();
        Calls { messages, pool, longest, room: vec![0; longest + 3 * 64].into(), overlap: None }
    }

    /// The nanoseconds a call of each function, after checking that all write the same bytes.
    fn race(&self, functions: &[Function]) -> Vec<f64> {
        let written = functions.iter().map(|&function| {
            self.room.borrow_mut().fill(0);
            self.call(function, CHECKED_CALLS);
            self.room.borrow().clone()
        });
        assert!(written.collect_vec().iter().all_equal(), "the contenders write different bytes");
        let contender =
            |&function: &Function| -> Contender { Box::new(move |count| self.call(function, count)) };
        support::race(&functions.iter().map(contender).collect_vec())
    }

    /// Makes the first `count` calls, and gives a digest of their results.
    fn call(&self, function: Function, count: usize) -> u64 {
        let mut room = self.room.borrow_mut();
        let middle = room.as_ptr().align_offset(64) + 64;
        if self.overlap.is_some() {
            room.fill(0);
            room[middle..][..self.longest]
                .copy_from_slice(&self.pool[self.messages[0].0 as usize..][..self.longest]);
        }
        let middle = room.as_mut_ptr().wrapping_add(middle);
        let out = middle.wrapping_offset(self.overlap.unwrap_or(0));
        let (mut seed, mut digest) = (0u64, 0u64);
        for &(start, length) in &self.messages[..count] {
            seed = seed.wrapping_add(0x9E37_79B9_7F4A_7C15);
            let message = self.overlap.map_or(self.pool.as_ptr().wrapping_add(start as usize), |_| middle);
            // SAFETY: the message and its zero lie in the pool or the room, and `out` has space for as much.
            digest = digest.wrapping_add(unsafe { function(out, message, length as usize, seed) });
        }
        digest
    }
}
