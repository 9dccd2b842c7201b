//! The commands that stand in front of a build. Each only works out another command to run.

mod cargo;
mod compiler;
mod rustc;
mod summary;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

pub use crate::report::log::LOG;
pub use cargo::cargo;
pub use compiler::compiler;
pub use rustc::rustc;
pub use summary::summarize;

use crate::base::{Error, tools};

fn joined(flag: &str, path: &Path) -> OsString {
    OsString::from_iter([flag.as_ref(), path.as_os_str()])
}

/// Only lld can run the plugin while it links.
fn lld() -> Result<PathBuf, Error> {
    tools::find_llvm_tool("ld.lld").ok_or_else(|| {
        Error::system(
            "optimising at link time needs lld 22; on Debian and Ubuntu, run `apt-get install lld-22`",
        )
    })
}

/// What makes clang link with the plugin.
fn link_flags(plugin: &Path) -> Result<[OsString; 4], Error> {
    Ok([
        "-fuse-ld=lld".into(),
        joined("--ld-path=", &lld()?),
        "-Xlinker".into(),
        joined("--load-pass-plugin=", plugin),
    ])
}

/// The arguments as text, with those of response files in their places. They are only looked at.
fn words(arguments: &[OsString]) -> Vec<String> {
    let expand = |argument: &OsStr| {
        let word = argument.to_string_lossy();
        match word.strip_prefix('@').and_then(|file| std::fs::read(file).ok()) {
            Some(bytes) => {
                let text = String::from_utf8_lossy(&bytes);
                text.split_whitespace().map(|word| word.trim_matches(['"', '\'']).into()).collect()
            }
            None => vec![word.into_owned()],
        }
    };
    arguments.iter().flat_map(|argument| expand(argument)).collect()
}

/// The values of an option that is spelt `--name=value` or `--name value`.
fn values_of<'a>(words: &'a [String], name: &'a str) -> impl DoubleEndedIterator<Item = &'a str> {
    words.iter().enumerate().filter_map(move |(index, word)| match word.strip_prefix(name)? {
        "" => words.get(index + 1).map(String::as_str),
        rest if name.starts_with("--") => rest.strip_prefix('='),
        rest => Some(rest),
    })
}
