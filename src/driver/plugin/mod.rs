//! The clang plugin. It is embedded here, and written to the user's cache folder beside a link to
//! the `aggc` program, which it calls for the optimisation itself.

mod cache;
mod clang;
mod fit;
mod proofs;
mod reply;
mod rust;
mod serve;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::output::{Build, Emit};
use crate::base::{Error, Options};
use crate::report::Report;
use crate::verify::Verdict;
use clang::{Clang, Language};

/// A link to the program that stands beside the plugin.
pub const RUSTC_WRAPPER: &str = "aggc-rustc";

/// The plugin that optimises loops inside clang and `opt`.
pub struct Plugin {
    path: PathBuf,
}

impl Plugin {
    /// Writes the plugin to the user's cache folder, unless it is there and intact. `program` is the
    /// `aggc` command that it is to call.
    pub fn install(program: &Path) -> Result<Plugin, Error> {
        Ok(Plugin { path: cache::install(program)? })
    }

    /// The file to give to `-fpass-plugin=`.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Has clang compile a C, C++, Rust or LLVM IR file with this plugin, and gives one kind of output.
    /// `arguments` are further ones for clang, or for rustc, whose messages go to standard error.
    pub fn build(
        &self,
        file: &Path,
        kind: Emit,
        build: &Build,
        options: &Options,
        arguments: &[OsString],
    ) -> Result<Vec<u8>, Error> {
        Clang { plugin: &self.path, file, options, arguments }.build(kind, build)
    }

    /// What the plugin makes of each loop in such a file, and why.
    pub fn explain(
        &self,
        file: &Path,
        format: Report,
        options: &Options,
        arguments: &[OsString],
    ) -> Result<String, Error> {
        Clang { plugin: &self.path, file, options, arguments }.explain(format)
    }

    /// Has Z3 check each loop that the plugin changes in such a file.
    pub fn verify(&self, file: &Path, options: &Options, arguments: &[OsString]) -> Result<Verdict, Error> {
        Clang { plugin: &self.path, file, options, arguments }.verify()
    }

    /// Whether a file is C, C++, Rust or LLVM IR, by its extension.
    pub fn takes(file: &Path) -> bool {
        Language::of(file).is_some()
    }

    /// Answers a request from the plugin. Not part of the stable interface.
    #[doc(hidden)]
    pub fn serve(request: &[u8]) -> Result<Vec<u8>, Error> {
        serve::answer(request)
    }
}
