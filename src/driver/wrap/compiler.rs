//! `aggc cc` and `aggc c++`: clang, with the plugin.

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use super::{LOG, joined, link_flags, words};
use crate::base::{Error, tools};

pub fn compiler(plugin: &Path, is_cpp: bool, arguments: &[OsString]) -> Result<Command, Error> {
    let (mut clang, words) = (tools::checked_clang()?, words(arguments));
    // These must come first, and are not for the driver.
    if words.first().is_none_or(|first| !first.starts_with("-cc1")) {
        let mut flags = vec![joined("-fpass-plugin=", plugin)];
        if links_bitcode_with_lld(&words) {
            flags.extend(link_flags(plugin)?);
        }
        // Asking for any remark, even one that never comes, makes clang keep the lines.
        flags.extend(env::var_os(LOG).map(|_| "-Rpass-analysis=^$".into()));
        clang.args(is_cpp.then_some("--driver-mode=g++"));
        clang.arg("--start-no-unused-arguments").args(flags).arg("--end-no-unused-arguments");
    }
    clang.args(arguments);
    Ok(clang)
}

/// A user who names another linker keeps it, and so does one who builds for a system that has its own.
fn links_bitcode_with_lld(words: &[String]) -> bool {
    let last =
        |prefixes: &[&str]| words.iter().rfind(|word| prefixes.iter().any(|prefix| word.starts_with(prefix)));
    let mut targets = super::values_of(words, "--target").chain(super::values_of(words, "-target"));
    last(&["-flto", "-fno-lto"]).is_some_and(|word| word != "-fno-lto")
        && !words.iter().any(|word| ["-c", "-S", "-E", "-M", "-MM", "-fsyntax-only"].contains(&word.as_str()))
        && last(&["-fuse-ld=", "--ld-path="])
            .is_none_or(|word| word.ends_with("=lld") || word.ends_with("lld-22"))
        && targets.all(|target| target.contains("linux"))
}
