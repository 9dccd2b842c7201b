//! Races each kernel under aggc's strategies against its C twin under gcc and clang.
//!
//! `cargo bench --bench kernels -- fib modular` picks kernels by name or class.

mod support;

use aggc::Strategy;
use itertools::Itertools;
use support::{CLANG, Driver, Kernel, ROWS, Workshop};

const STRATEGIES: [(Strategy, Option<usize>); 3] =
    [(Strategy::Naive, None), (Strategy::Paper, Some(64)), (Strategy::Auto, None)];

fn main() {
    let mut kernels = Kernel::all();
    kernels.retain(|kernel| support::is_picked(&[&kernel.name, kernel.note("class").unwrap()]));
    kernels.sort_by_key(|kernel| kernel.note("class").map(String::from));
    for ranges in ["bench", "small"] {
        support::heading(
            &format!(
                "On the `{ranges}` ranges: nanoseconds a call, and speed-ups over the faster of gcc and clang."
            ),
            &["Kernel", "Class", "gcc ns", "clang ns", "auto ns", "naive", "paper, unroll 64", "auto"],
        );
        let speedups = kernels.iter().filter_map(|kernel| race(kernel, ranges)).collect_vec();
        println!(
            "\nThe geometric mean of `auto` is {}.",
            support::figure(support::geometric_mean(&speedups))
        );
    }
}

/// Prints the kernel's row, and gives the speed-up of `auto`.
fn race(kernel: &Kernel, ranges: &str) -> Option<f64> {
    let rows = kernel.rows(ranges, ROWS)?.concat();
    let workshop = Workshop::new();
    let twin = kernel.source.to_c("kernel").unwrap();
    let peers = [("gcc", "gcc.c"), (CLANG, "clang.c")]
        .map(|(compiler, file)| workshop.library(compiler, file, &twin, &[]));
    let ours = STRATEGIES.map(|(strategy, unroll)| {
        workshop.compiled(&format!("{strategy:?}"), &kernel.compile(strategy, unroll))
    });
    let driver = Driver::new(&workshop, &kernel.plain());
    let times = support::race(
        &peers.iter().chain(&ours).map(|library| driver.contender(library, "kernel", &rows)).collect_vec(),
    );
    let best_peer = times[0].min(times[1]);
    let speedups = times[2..].iter().map(|time| best_peer / time);
    support::row(
        &format!("`{}` | {}", kernel.name, kernel.note("class")?),
        [times[0], times[1], times[4]].into_iter().chain(speedups),
    );
    Some(best_peer / times[4])
}
