//! What the layers' tests share: programs, generators of programs, and ways to run them.
//!
//! A test that needs private items is in the `tests` module of the layer that it checks. One that needs
//! only what users have is in the project's `tests/`.

pub mod batches;
pub mod engines;
pub mod expectations;
pub mod generator;
mod shapes;
pub mod shrink;
pub mod spelling;

use std::path::Path;

use crate::{Compiled, Options, Source};

pub fn compile(text: &str, options: &Options) -> Compiled {
    crate::compile(&Source::new("test", text).unwrap(), options)
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The name and text of each program in a folder of the project.
pub fn programs_in(folder: &str) -> Vec<(String, String)> {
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
pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}
