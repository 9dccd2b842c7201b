//! The tests that look inside the compiler. Those of what users see are in `tests/user/`.

mod batches;
mod engines;
mod expressions;
mod files;
mod generator;
mod jumps;
mod mixed_c;
mod parser_fuzz;
mod random;
mod shapes;
mod shrink;
mod spelling;
mod targets;
mod verification;

use std::path::Path;

use crate::{Compiled, Options, Source};

fn compile(text: &str, options: &Options) -> Compiled {
    crate::compile(&Source::new("test", text).unwrap(), options)
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The name and text of each program in a folder of the project.
fn programs_in(folder: &str) -> Vec<(String, String)> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let mut programs: Vec<_> = paths
        .map(|path| {
            (
                path.file_stem().unwrap().to_string_lossy().into_owned(),
                std::fs::read_to_string(&path).unwrap(),
            )
        })
        .collect();
    programs.sort();
    programs
}

/// A number from the environment, which turns a quick test into a long one.
fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}
