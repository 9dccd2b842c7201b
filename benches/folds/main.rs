//! Races plain checksum and hash loops, built through the plugin, against C compilers and libraries.
//!
//! ```sh
//! cargo bench --bench folds                  # all
//! cargo bench --bench folds -- crc sdbm      # a class, and a kernel
//! cargo bench --bench folds -- boost
//! cargo bench --bench folds -- --kernels=FOLDER --experts=FILE.c
//! ```
//!
//! `kernels/kernel.h` says what a kernel is. A file of experts has a function `expert_NAME` of the same
//! signature for any of the kernels, and may call ISA-L, libdeflate and zlib.

#![allow(unsafe_code)]

#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use itertools::Itertools;
use libloading::Library;
use support::{CLANG, Contender, ROWS, Workshop};

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/folds");
const CLASSES: [&str; 3] = ["crc", "sum", "hash"];
const LONG: RangeInclusive<usize> = 65536..=65536;
const LENGTHS: [(&str, RangeInclusive<usize>); 3] =
    [("64 KiB", LONG), ("200 to 1,500 bytes", 200..=1500), ("1 to 32 bytes", 1..=32)];
const NATIVE: [&str; 2] = ["-O3", "-march=native"];
/// The data of one race stays in the second cache.
const POOL_BYTES: usize = 256 << 10;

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
        let experts = option("--experts=").map(|file| library(&file, "experts"));
        let mut rivals = Vec::new();
        if let Some(built) = &libraries {
            let symbols = [("ISA-L", "*_by_isal"), ("libdeflate", "*_by_libdeflate"), ("zlib", "*_by_zlib")];
            rivals.extend(symbols.map(|(title, symbol)| Rival { title, built, symbol }));
        }
        rivals.extend(experts.iter().map(|built| Rival { title: "Expert", built, symbol: "expert_*" }));
        for (title, lengths) in LENGTHS {
            race_kernels(&kernels, &rivals, title, lengths);
        }
        show_compile_times(&kernels);
    }
    if folder.is_none() && support::is_picked(&["folds", "boost"]) {
        race_boost(&workshop, &here.join("boost.cpp"));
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
            let times = support::race(&functions.map(|function| calls.contender(function)).collect_vec());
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
    let builds = [
        Built::new(workshop, "boost-gcc", "g++", source, &["-O2"]),
        Built::new(workshop, "boost-clang", CLANG, source, &["-O2", "-lstdc++"]),
        Built::new(workshop, "boost-aggc", CLANG, source, &["-O2", "-lstdc++", &support::plugin_flag()]),
    ];
    support::heading(
        "Boost.CRC on 64 KiB: the speed over the better of gcc and clang, all at `-O2`.",
        &["Type", "Fed", "C++ ns", "aggc"],
    );
    let calls = Calls::new("bytes", LONG);
    for (crc, (suffix, fed)) in ["crc_32", "crc_ccitt"]
        .into_iter()
        .cartesian_product([("whole", "whole"), ("in_pieces", "1 KiB at a time")])
    {
        let contender = |built: &Built| calls.contender(built.function(&format!("{crc}_{suffix}")).unwrap());
        let times = support::race(&builds.each_ref().map(contender));
        let plain = times[0].min(times[1]);
        support::row(&format!("`{crc}_type` | {fed}"), [plain, plain / times[2]]);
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
        Calls { messages: (0..ROWS).map(|_| slots[random.usize(..slots.len())]).collect(), pool, longest }
    }

    fn contender(&self, function: Function) -> Contender<'_> {
        let out = std::cell::RefCell::new(vec![0u64; self.longest.div_ceil(8)]);
        Box::new(move |count| {
            let (out, pool) = (out.borrow_mut().as_mut_ptr().cast(), self.pool.as_ptr());
            let (mut seed, mut digest) = (0u64, 0u64);
            for &(start, length) in &self.messages[..count] {
                seed = seed.wrapping_add(0x9E37_79B9_7F4A_7C15);
                // SAFETY: the message and its zero lie in the pool, and `out` has room for as much.
                let answer = unsafe { function(out, pool.add(start as usize), length as usize, seed) };
                digest = digest.wrapping_add(answer);
            }
            digest
        })
    }
}
