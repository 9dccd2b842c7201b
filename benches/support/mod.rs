//! What the benchmarks share: building contenders as shared libraries, and racing them.

// Each benchmark uses its own part of this.
#![allow(dead_code, unused_imports, unsafe_code)]

pub mod foreign;
pub mod kernel;
pub mod stress;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use itertools::Itertools;
use libloading::Library;

pub use kernel::Kernel;

pub const C_FLAGS: [&str; 3] = ["-O3", "-march=native", "-fwrapv"];
pub const AGGC: &str = env!("CARGO_BIN_EXE_aggc");
pub const CLANG: &str = concat!(env!("AGGC_LLVM_TOOLS"), "/clang");
/// Enough different inputs that the branch predictor cannot learn them.
pub const ROWS: usize = 1 << 17;
const ROUNDS: usize = 9;
const FEWEST_ROUNDS: usize = 3;
const TIME_FOR_RACE: Duration = Duration::from_secs(5);
const TIME_FOR_ROUND: Duration = Duration::from_millis(5);

/// Whether the words after `cargo bench --` pick something with these names.
pub fn is_picked(names: &[&str]) -> bool {
    let filters = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect_vec();
    filters.is_empty() || filters.iter().any(|filter| names.contains(&filter.as_str()))
}

pub fn run(command: &mut Command) {
    assert!(command.status().is_ok_and(|status| status.success()), "{command:?} failed");
}

/// What makes clang load the plugin.
pub fn plugin_flag() -> String {
    let printed = Command::new(AGGC).args(["--print", "plugin"]).output().unwrap().stdout;
    format!("-fpass-plugin={}", String::from_utf8(printed).unwrap().trim())
}

pub fn load(path: &Path) -> Library {
    // SAFETY: the library is our own, and has no initialisers that need anything.
    unsafe { Library::new(path) }.unwrap()
}

/// A folder of files that are built for one race.
pub struct Workshop(tempfile::TempDir);

impl Workshop {
    pub fn new() -> Workshop {
        Workshop(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    /// The median seconds and the peak MiB of a command that runs here.
    pub fn measure(&self, arguments: &[&str], runs: usize) -> (f64, f64) {
        let once = |_| {
            let start = Instant::now();
            run(Command::new("time")
                .current_dir(self.path(""))
                .args(["-f", "%M", "-o", "peak"])
                .args(arguments));
            start.elapsed().as_secs_f64()
        };
        let seconds = median((0..runs).map(once).collect());
        (seconds, std::fs::read_to_string(self.path("peak")).unwrap().trim().parse::<f64>().unwrap() / 1024.0)
    }

    /// Compiles or links one file into a library of its own, so that all code is placed alike.
    pub fn library(&self, compiler: &str, name: &str, contents: impl AsRef<[u8]>, flags: &[&str]) -> Library {
        let output = self.path(&format!("{name}.so"));
        let mut command = Command::new(compiler);
        run(command
            .args(C_FLAGS)
            .args(["-shared", "-fPIC", "-w"])
            .arg(self.write(name, contents))
            .args(flags)
            .arg("-o")
            .arg(&output));
        load(&output)
    }

    /// A compiled program as a library that exports `kernel`.
    pub fn compiled(&self, name: &str, compiled: &aggc::Compiled) -> Library {
        let mut build = aggc::Build::default();
        (build.name, build.cpu) = (Some("kernel".into()), Some("native".into()));
        self.library("cc", &format!("{name}.o"), compiled.emit(aggc::Emit::Obj, &build).unwrap(), &["-lgmp"])
    }
}

/// Calls functions of a kernel's signature on rows of inputs, from a loop in C.
pub struct Driver {
    library: Library,
    inputs: usize,
}

impl Driver {
    pub fn new(workshop: &Workshop, compiled: &aggc::Compiled) -> Driver {
        let (inputs, outputs) = (compiled.inputs().len(), compiled.outputs().len());
        let types = [vec!["int64_t"; inputs], vec!["int64_t *"; outputs]].concat().join(", ");
        let arguments = (0..inputs)
            .map(|index| format!("rows[{index}]"))
            .chain((0..outputs).map(|index| format!("out + {index}")))
            .join(", ");
        let code = format!(
            "#include <stdint.h>
            uint64_t drive(int32_t (*kernel)({types}), const int64_t *rows, uint64_t count) {{
                int64_t out[{outputs}] = {{0}};
                uint64_t digest = 0;
                for (; count > 0; count--, rows += {inputs}) {{
                    digest += kernel({arguments});
                    for (int i = 0; i < {outputs}; i++) digest += out[i] ^ (count + i);
                }}
                return digest;
            }}"
        );
        Driver { library: workshop.library("cc", "driver.c", code, &[]), inputs }
    }

    /// A contender that calls `symbol` on the first of `rows`, and gives a digest of the results.
    pub fn contender<'a>(&'a self, library: &'a Library, symbol: &str, rows: &'a [i64]) -> Contender<'a> {
        type Drive = unsafe extern "C" fn(*const (), *const i64, usize) -> u64;
        // SAFETY: `drive` was generated with this signature, and `symbol` is only taken as an address.
        let (drive, function) = unsafe {
            (
                *self.library.get::<Drive>(b"drive").unwrap(),
                *library.get::<*const ()>(symbol.as_bytes()).unwrap(),
            )
        };
        Box::new(move |count| {
            assert!(count * self.inputs <= rows.len());
            // SAFETY: the function has the kernel's signature, and the rows are there.
            unsafe { drive(function, rows.as_ptr(), count) }
        })
    }
}

/// Works through the given number of rows, at most [`ROWS`], and gives a digest of the results.
pub type Contender<'a> = Box<dyn Fn(usize) -> u64 + 'a>;

/// The median nanoseconds a row of each contender, after checking that they agree. Rounds are
/// interleaved. All work through the same rows, a slow contender through fewer of them.
pub fn race(contenders: &[Contender]) -> Vec<f64> {
    let time = |contender: &Contender, rows: usize, repeats: usize| {
        let start = Instant::now();
        for _ in 0..repeats {
            std::hint::black_box(contender(rows));
        }
        start.elapsed()
    };
    let loads = contenders.iter().map(|contender| {
        let rows = (0..=ROWS.ilog2())
            .map(|power| 1 << power)
            .find(|&rows| time(contender, rows, 1) >= TIME_FOR_ROUND)
            .unwrap_or(ROWS);
        (rows, TIME_FOR_ROUND.div_duration_f64(time(contender, rows, 1)).ceil() as usize)
    });
    let loads = loads.collect_vec();
    let checked = loads.iter().map(|&(rows, _)| rows).min().unwrap();
    assert!(contenders.iter().map(|contender| contender(checked)).all_equal(), "the contenders disagree");
    let mut times = vec![Vec::new(); contenders.len()];
    let start = Instant::now();
    for _ in (0..ROUNDS).take_while(|&round| round < FEWEST_ROUNDS || start.elapsed() < TIME_FOR_RACE) {
        for (contender, &(rows, repeats), times) in itertools::izip!(contenders, &loads, &mut times) {
            times.push(time(contender, rows, repeats).as_secs_f64() * 1e9 / (rows * repeats) as f64);
        }
    }
    times.into_iter().map(median).collect()
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// About three significant digits.
pub fn figure(value: f64) -> String {
    match value {
        ..9.995 => format!("{value:.2}"),
        ..99.95 => format!("{value:.1}"),
        _ => {
            let unit = 10f64.powf(value.log10().floor() - 2.0).max(1.0);
            let digits = format!("{:.0}", (value / unit).round() * unit);
            digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).join(",")
        }
    }
}

/// Starts a Markdown table.
pub fn heading(title: &str, columns: &[&str]) {
    println!("\n{title}\n\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}

/// A figure that is `None` leaves its cell empty.
pub fn row(name: &str, figures: impl IntoIterator<Item = impl Into<Option<f64>>>) {
    let mut cells = figures.into_iter().map(|value| value.into().map(figure).unwrap_or_default());
    println!("| {name} | {} |", cells.join(" | "));
}
