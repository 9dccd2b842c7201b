//! Races `NAME_batch` against the C twin inlined into a loop over rows, and times `run --rows`.
//!
//! `cargo bench --bench batch -- irregular x86-64-v3` picks kernels by name or class, and a
//! processor other than this one.

#![allow(unsafe_code)]

mod support;

use std::cell::RefCell;
use std::io::{BufWriter, Write};

use aggc::{Build, Emit, Strategy};
use itertools::Itertools;
use libloading::Library;
use support::{AGGC, CLANG, Contender, Kernel, ROWS, Workshop};

const OTHER_PROCESSORS: [&str; 3] = ["x86-64", "x86-64-v3", "x86-64-v4"];

fn main() {
    let cpu = OTHER_PROCESSORS.into_iter().find(|&cpu| std::env::args().any(|argument| argument == cpu));
    let mut kernels = Kernel::all();
    kernels.retain(|kernel| support::is_picked(&[&kernel.name, kernel.note("class").unwrap()]));
    kernels.sort_by_key(|kernel| kernel.note("class").map(String::from));
    support::heading(
        &format!(
            "Batches for {}: nanoseconds a row, and speed-ups over the faster of gcc and clang.",
            cpu.unwrap_or("this processor")
        ),
        &["Kernel", "Class", "gcc ns", "clang ns", "batch ns", "Speed-up", "On `small` ranges"],
    );
    let speedups = kernels
        .iter()
        .map(|kernel| (kernel.note("class"), race(kernel, cpu.unwrap_or("native"))))
        .collect_vec();
    let irregular = speedups
        .iter()
        .filter(|(class, _)| *class == Some("irregular"))
        .map(|&(_, speedup)| speedup)
        .collect_vec();
    if !irregular.is_empty() {
        println!(
            "\nThe geometric mean of the irregular kernels is {}.",
            support::figure(support::geometric_mean(&irregular))
        );
    }
    if support::is_picked(&["rows"]) {
        tables();
    }
}

/// Prints the kernel's row, and gives its speed-up.
fn race(kernel: &Kernel, cpu: &str) -> f64 {
    let (workshop, compiled) = (Workshop::new(), kernel.compile(Strategy::Auto, None));
    let (inputs, outputs) = (compiled.inputs().len(), compiled.outputs().len());
    let mut build = Build::default();
    (build.name, build.cpu, build.batch) = (Some("kernel".into()), Some(cpu.into()), true);
    let object = workshop.write("kernel.o", compiled.emit(Emit::Obj, &build).unwrap());
    let header = String::from_utf8(compiled.emit(Emit::Header, &build).unwrap()).unwrap();
    let (twin, driver) = (twin(kernel, inputs, outputs), driver(inputs + outputs));
    let march = format!("-march={cpu}");
    let libraries = [
        workshop.library("gcc", "gcc.c", twin.clone() + &driver, &[&march]),
        workshop.library(CLANG, "clang.c", twin + &driver, &[&march]),
        workshop.library("cc", "ours.c", header + &driver, &[&object.to_string_lossy()]),
    ];
    let times = |ranges: &str| {
        let rows = kernel.rows(ranges, ROWS)?;
        let columns =
            (0..inputs + outputs).map(|index| rows.iter().map(|row| *row.get(index).unwrap_or(&0)).collect());
        let columns = RefCell::new(columns.collect_vec());
        Some(support::race(
            &libraries.iter().map(|library| contender(library, &columns, inputs)).collect_vec(),
        ))
    };
    let speedup = |times: &[f64]| times[0].min(times[1]) / times[2];
    let long = times("bench").unwrap();
    let figures = long
        .iter()
        .copied()
        .chain([speedup(&long)])
        .map(Some)
        .chain([times("small").as_deref().map(speedup)]);
    support::row(&format!("`{}` | {}", kernel.name, kernel.note("class").unwrap()), figures);
    speedup(&long)
}

/// The twin in a loop over rows, as one would write it: without aliasing, and without a status.
fn twin(kernel: &Kernel, inputs: usize, outputs: usize) -> String {
    let function = kernel.source.to_c("one").unwrap().replace("int32_t one(", "static inline int32_t one(");
    let columns = (0..inputs + outputs).map(|index| format!("int64_t *restrict c{index}")).join(", ");
    let arguments = (0..inputs + outputs)
        .map(|index| format!("{}c{index}[row]", if index < inputs { "" } else { "&" }))
        .join(", ");
    format!(
        "#include <stddef.h>
        {function}
        __attribute__((noinline)) static size_t kernel_batch(size_t rows, {columns}, uint8_t *status) {{
            size_t failures = 0;
            for (size_t row = 0; row < rows; row++) failures += one({arguments});
            return failures;
        }}\n"
    )
}

fn driver(columns: usize) -> String {
    let columns = (0..columns).map(|index| format!("columns[{index}]")).join(", ");
    format!("size_t drive(size_t rows, int64_t **columns) {{ return kernel_batch(rows, {columns}, NULL); }}")
}

/// The digest covers only some rows, so as to take no time beside the fastest kernels.
fn contender<'a>(library: &'a Library, columns: &'a RefCell<Vec<Vec<i64>>>, inputs: usize) -> Contender<'a> {
    type Drive = unsafe extern "C" fn(usize, *const *mut i64) -> usize;
    // SAFETY: `drive` was generated with this signature.
    let drive = unsafe { *library.get::<Drive>(b"drive").unwrap() };
    Box::new(move |rows| {
        let mut columns = columns.borrow_mut();
        let addresses = columns.iter_mut().map(|column| column[..rows].as_mut_ptr()).collect_vec();
        // SAFETY: there is a column of that many rows for each input and output.
        let failures = unsafe { drive(rows, addresses.as_ptr()) };
        let results =
            columns[inputs..].iter_mut().flat_map(|column| column[..rows].iter_mut().step_by(1 + rows / 64));
        results.fold(failures as u64, |digest, result| {
            digest.rotate_left(5) ^ std::mem::take(result).cast_unsigned()
        })
    })
}

fn tables() {
    let workshop = Workshop::new();
    workshop.write("light.while", include_str!("kernels/collatz.while"));
    workshop.write(
        "heavy.while",
        "input n; output n; while i < 20000 { n := (n ^ n >>> 7) * n + i; i := i + 1 }",
    );
    for millions in [1, 10] {
        let mut table =
            BufWriter::new(std::fs::File::create(workshop.path(&format!("{millions}.csv"))).unwrap());
        writeln!(table, "id,n").unwrap();
        (1..=millions * 1_000_000).for_each(|row| writeln!(table, "row {row},{}", row % 999_983).unwrap());
    }
    support::heading(
        "`aggc run --rows`, from its start to its end.",
        &["Program", "Million rows", "Threads", "Seconds", "MiB"],
    );
    for (program, millions, threads) in
        [("light", 1, 2), ("light", 10, 2), ("light", 10, 1), ("heavy", 1, 2), ("heavy", 1, 1)]
    {
        let line = format!("run {program}.while --rows {millions}.csv --threads {threads} -o out.csv");
        let (seconds, memory) = workshop.measure(&[vec![AGGC], line.split(' ').collect()].concat(), 5);
        support::row(&format!("{program} | {millions} | {threads}"), [seconds, memory]);
    }
}
