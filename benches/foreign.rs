//! Races the kernels as idiomatic C and Rust, built through the plugin, against their while versions.

mod support;

use itertools::Itertools;
use support::{Driver, Kernel, ROWS, Workshop, foreign};

fn main() {
    let kernels = Kernel::all()
        .into_iter()
        .filter(|kernel| support::is_picked(&["foreign", &kernel.name]))
        .collect_vec();
    if kernels.is_empty() {
        return;
    }
    let workshop = Workshop::new();
    let libraries = foreign::build_kernels(&workshop.path("")).map(|path| support::load(&path));
    support::heading(
        "The speed of each kernel in C and Rust, where its while version has 1.",
        &["Kernel", "while ns", "C", "Rust"],
    );
    for kernel in kernels {
        let (workshop, symbol) = (Workshop::new(), format!("kernel_{}", kernel.name));
        let compiled = kernel.compile(aggc::Strategy::Auto, None);
        let (ours, driver) = (workshop.compiled("auto", &compiled), Driver::new(&workshop, &compiled));
        let rows = kernel.rows("bench", ROWS).unwrap().concat();
        let is_in_rust = include_str!("foreign/kernels.rs").contains(&format!("{symbol}("));
        let others = libraries[..1 + usize::from(is_in_rust)]
            .iter()
            .map(|library| driver.contender(library, &symbol, &rows));
        let times = support::race(
            &std::iter::once(driver.contender(&ours, "kernel", &rows)).chain(others).collect_vec(),
        );
        support::row(
            &format!("`{}`", kernel.name),
            [Some(times[0]), Some(times[0] / times[1]), times.get(2).map(|time| times[0] / time)],
        );
    }
}
