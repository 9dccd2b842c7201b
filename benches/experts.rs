//! Races aggc's jumps against those that experts write, on the kernels' `bench` ranges.

mod support;

use itertools::Itertools;
use support::{CLANG, Driver, Kernel, ROWS, Workshop};

const EXPERTS: &str = include_str!("experts.cpp");

fn main() {
    let kernels = Kernel::all();
    let functions = EXPERTS
        .split("int32_t ")
        .filter_map(|rest| Some(rest.split_once('(')?.0))
        .filter_map(|name| Some((name, name.split_once("_by_")?)));
    let picked = functions.filter(|(_, (kernel, _))| support::is_picked(&["experts", kernel])).collect_vec();
    if picked.is_empty() {
        return;
    }
    let workshop = Workshop::new();
    let peers = [("g++", "gcc.cpp"), (CLANG, "clang.cpp")]
        .map(|(compiler, file)| workshop.library(compiler, file, EXPERTS, &["-lz", "-lstdc++"]));
    support::heading(
        "Beside the experts' jumps, built by the faster of gcc and clang.",
        &["Kernel", "Expert", "expert ns", "auto ns", "Speed-up"],
    );
    for (function, (name, expert)) in picked {
        let (kernel, workshop) =
            (kernels.iter().find(|kernel| kernel.name == name).unwrap(), Workshop::new());
        let compiled = kernel.compile(aggc::Strategy::Auto, None);
        let (ours, driver) = (workshop.compiled("auto", &compiled), Driver::new(&workshop, &compiled));
        let rows = kernel.rows("bench", ROWS).unwrap().concat();
        let sides = [(&peers[0], function), (&peers[1], function), (&ours, "kernel")];
        let times = support::race(&sides.map(|(library, symbol)| driver.contender(library, symbol, &rows)));
        let best = times[0].min(times[1]);
        support::row(&format!("`{name}` | {}", expert.replace('_', " ")), [best, times[2], best / times[2]]);
    }
}
