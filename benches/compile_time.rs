//! The time and memory of `aggc build`: beside clang on the C twins, and on very large programs. Also the time
//! that the plugin adds to ordinary programs, which gain nothing.

mod support;

use itertools::Itertools;
use support::kernel::files_in;
use support::{AGGC, CLANG, Kernel, Workshop, stress};

fn main() {
    if support::is_picked(&["compile_time"]) {
        beside_clang();
        ordinary_programs();
        large_programs();
    }
}

fn beside_clang() {
    let workshop = Workshop::new();
    let paths = [files_in("benches/kernels", "while"), files_in("tests/cases", "while")].concat();
    let ratios = paths.iter().map(|path| {
        let kernel = Kernel::read(path);
        workshop.write("twin.c", kernel.source.to_c("kernel").unwrap());
        let (clang, _) = workshop.measure(&[CLANG, "-O3", "-fwrapv", "-w", "-c", "twin.c"], 3);
        let (ours, _) = workshop.measure(&[AGGC, "build", &path.to_string_lossy()], 3);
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

fn ordinary_programs() {
    let (workshop, plugin) = (Workshop::new(), support::plugin_flag());
    support::heading("`clang -O2 -c` on programs that gain nothing.", &["Program", "ms", "With the plugin"]);
    for path in [files_in("benches/compile_time", "c"), files_in("benches/compile_time", "cpp")].concat() {
        let plain = [CLANG, "-O2", "-c", &path.to_string_lossy()];
        let commands = [plain.to_vec(), [&plain[..], &[&plugin]].concat()];
        let name = format!("`{}`", path.file_name().unwrap().display());
        support::row(&name, commands.map(|command| 1000.0 * workshop.measure(&command, 5).0));
    }
}

fn large_programs() {
    let workshop = Workshop::new();
    let fib = include_str!("kernels/fib.while");
    let (sum, generator, square) = ("s$ := s$ + i$ * #", "s$ := s$ * # + 1", "s$ := s$ * s$ + (i$ ^ #)");
    let programs: [(&str, String, &[&str]); 14] = [
        ("200 chained `if`s", stress::chained_branches(200), &[]),
        ("2,000 chained `if`s", stress::chained_branches(2000), &[]),
        ("`many_branches`", include_str!("../tests/cases/many_branches.while").into(), &[]),
        ("`squaring`", include_str!("../tests/cases/squaring.while").into(), &[]),
        ("ten nested loops", stress::nested_loops(10), &[]),
        ("60 nested loops", stress::nested_loops(60), &[]),
        ("1,000 sums", stress::loops_in_sequence(1000, sum, true), &[]),
        ("1,000 sums, each with its own variables", stress::loops_in_sequence(1000, sum, false), &[]),
        ("1,000 generators", stress::loops_in_sequence(1000, generator, true), &[]),
        ("1,000 loops that do not jump", stress::loops_in_sequence(1000, square, true), &[]),
        ("the same, each with its own variables", stress::loops_in_sequence(1000, square, false), &[]),
        ("500 variables", stress::many_variables(500), &[]),
        ("`fib`, `--unroll 1024`", fib.into(), &["--unroll", "1024"]),
        ("`fib`, `--strategy paper --unroll 1024`", fib.into(), &["--strategy", "paper", "--unroll", "1024"]),
    ];
    support::heading("Large programs.", &["Program", "Seconds", "MiB"]);
    for (name, text, options) in programs {
        workshop.write("large.while", text);
        let (seconds, memory) = workshop.measure(&[&[AGGC, "build", "large.while"], options].concat(), 1);
        support::row(name, [seconds, memory]);
    }
}
