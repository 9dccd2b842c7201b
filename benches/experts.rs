//! Races aggc's jumps against those that experts write, on the kernels' `bench` ranges.

mod support;

use itertools::Itertools;
use support::{CLANG, Contender, Driver, Kernel, ROWS, Workshop};

const EXPERTS: &str = include_str!("experts.cpp");
const TWISTERS: [&str; 2] = ["mt19937", "mt19937_64"];

fn main() {
    let kernels = Kernel::all();
    let functions = EXPERTS
        .split("int32_t ")
        .filter_map(|rest| Some(rest.split_once('(')?.0))
        .filter_map(|name| Some((name, name.split_once("_by_")?)));
    let picked = functions.filter(|(_, (kernel, _))| support::is_picked(&["experts", kernel])).collect_vec();
    let twisters = TWISTERS.into_iter().filter(|name| support::is_picked(&["experts", name])).collect_vec();
    if picked.is_empty() && twisters.is_empty() {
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
    twisters.into_iter().for_each(race_twister);
}

/// The standard library's `discard` under the plugin, at about 10^18.
#[expect(unsafe_code, reason = "it calls compiled code")]
fn race_twister(name: &str) {
    let (workshop, plugin) = (Workshop::new(), support::plugin_flag());
    let [boost, standard] = ["boost::random", "std"].map(|library| format!("-DENGINE={library}::{name}"));
    let builds: [(_, _, &[&str]); 3] = [
        ("g++", "gcc.cpp", &[&boost]),
        (CLANG, "clang.cpp", &[&boost, "-lstdc++"]),
        (CLANG, "auto.cpp", &[&standard, &plugin, "-lstdc++"]),
    ];
    let libraries = builds
        .map(|(compiler, file, flags)| workshop.library(compiler, file, include_str!("twisters.cpp"), flags));
    let times = support::race(&libraries.each_ref().map(|library| -> Contender {
        // SAFETY: `discard` has this signature, and the library outlives the race.
        let discard = *unsafe { library.get::<extern "C" fn(u64) -> u64>(b"discard") }.unwrap();
        Box::new(move |rows| (0..rows as u64).fold(0, |digest, row| digest ^ discard(10u64.pow(18) + row)))
    }));
    let best = times[0].min(times[1]);
    support::row(&format!("`std::{name}` | boost"), [best, times[2], best / times[2]]);
}
