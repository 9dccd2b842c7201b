//! The time and memory of `aggc build`: beside clang on the C twins, and on very large programs.

mod support;

use std::process::Command;
use std::time::Instant;

use itertools::Itertools;
use support::kernel::files_in;
use support::{CLANG, Kernel, Workshop, stress};

const AGGC: &str = env!("CARGO_BIN_EXE_aggc");

fn main() {
    if support::is_picked(&["compile_time"]) {
        beside_clang();
        large_programs();
    }
}

/// The median seconds and the peak MiB of a compiler that writes an object file.
fn measure(workshop: &Workshop, arguments: &[&str], runs: usize) -> (f64, f64) {
    let once = |_| {
        let mut command = Command::new("time");
        command
            .current_dir(workshop.path(""))
            .args(["-f", "%M", "-o", "peak"])
            .args(arguments)
            .args(["-o", "out.o"]);
        let start = Instant::now();
        support::run(&mut command);
        start.elapsed().as_secs_f64()
    };
    let seconds = support::median((0..runs).map(once).collect());
    (seconds, std::fs::read_to_string(workshop.path("peak")).unwrap().trim().parse::<f64>().unwrap() / 1024.0)
}

fn beside_clang() {
    let workshop = Workshop::new();
    let paths = [files_in("benches/kernels", "while"), files_in("tests/cases", "while")].concat();
    let ratios = paths.iter().map(|path| {
        let kernel = Kernel::read(path);
        workshop.write("twin.c", kernel.source.to_c("kernel").unwrap());
        let (clang, _) = measure(&workshop, &[CLANG, "-O3", "-fwrapv", "-w", "-c", "twin.c"], 3);
        let (ours, _) = measure(&workshop, &[AGGC, "build", &path.to_string_lossy()], 3);
        (ours / clang, kernel.name)
    });
    let ratios = ratios.sorted_by(|a, b| a.0.total_cmp(&b.0)).collect_vec();
    support::heading(
        &format!("`aggc build` over `clang -O3 -c`, on {} kernels and cases.", ratios.len()),
        &["Program", "Ratio"],
    );
    support::row("median", [ratios[ratios.len() / 2].0]);
    for (ratio, name) in ratios.iter().rev().take(3) {
        support::row(&format!("`{name}`"), [*ratio]);
    }
}

fn large_programs() {
    let workshop = Workshop::new();
    let fib = include_str!("kernels/fib.while");
    let programs: [(&str, String, &[&str]); 8] = [
        ("200 chained `if`s", stress::chained_branches(200), &[]),
        ("2,000 chained `if`s", stress::chained_branches(2000), &[]),
        ("`many_branches`", include_str!("../tests/cases/many_branches.while").into(), &[]),
        ("`squaring`", include_str!("../tests/cases/squaring.while").into(), &[]),
        ("ten nested loops", stress::nested_loops(10), &[]),
        ("500 variables", stress::many_variables(500), &[]),
        ("`fib`, `--unroll 1024`", fib.into(), &["--unroll", "1024"]),
        ("`fib`, `--strategy paper --unroll 1024`", fib.into(), &["--strategy", "paper", "--unroll", "1024"]),
    ];
    support::heading("Large programs.", &["Program", "Seconds", "MiB"]);
    for (name, text, options) in programs {
        workshop.write("large.while", text);
        let (seconds, memory) = measure(&workshop, &[&[AGGC, "build", "large.while"], options].concat(), 1);
        support::row(name, [seconds, memory]);
    }
}
