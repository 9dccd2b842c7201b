//! What Cargo runs in place of rustc. Stable rustc loads no plugin, so it writes bitcode, and lld runs
//! the plugin on that. The flags are added here, where they replace none of the user's.

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use super::{LOG, link_flags, values_of, words};
use crate::base::{Error, tools};

/// The user's own wrapper, which runs inside ours and so sees the flags.
pub const INNER_WRAPPER: &str = "AGGC_INNER_WRAPPER";
/// The system that the flags are for.
pub const HOST: &str = "AGGC_HOST";
/// Crates to compile as usual, with commas between them.
pub const SKIP: &str = "AGGC_SKIP";

/// The first of `arguments` is the compiler.
pub fn rustc(plugin: &Path, arguments: &[OsString]) -> Result<Command, Error> {
    let mut line = env::var_os(INNER_WRAPPER).into_iter().chain(arguments.iter().cloned());
    let mut command = Command::new(line.next().ok_or_else(|| Error::usage("no compiler was given"))?);
    command.args(line);

    let words = words(arguments);
    let setting = |name: &str| {
        values_of(&words, "-C").filter_map(|value| value.strip_prefix(name)?.strip_prefix('=')).next_back()
    };
    let is_for_host =
        values_of(&words, "--target").all(|target| env::var(HOST).is_ok_and(|host| host == target));
    let Some(name) = values_of(&words, "--crate-name").next().filter(|_| is_for_host) else {
        return Ok(command);
    };
    // Even a crate that stays as it is may be linked with others' bitcode.
    command.args(linking(plugin)?);
    let is_skipped =
        env::var(SKIP).is_ok_and(|list| list.split(',').any(|other| other.trim().replace('-', "_") == name));
    if matches!(setting("opt-level"), Some("1" | "2" | "3")) && !is_skipped {
        command.arg("-Clinker-plugin-lto");
        if env::var_os(LOG).is_some() && matches!(setting("debuginfo"), None | Some("0" | "none")) {
            command.arg("-Cdebuginfo=line-tables-only");
        }
    }
    Ok(command)
}

/// What makes rustc or rustdoc link through clang and lld, with the plugin.
pub fn linking(plugin: &Path) -> Result<Vec<OsString>, Error> {
    let clang = tools::find_llvm_tool("clang").ok_or_else(|| Error::system(tools::MISSING_CLANG))?;
    let flags = link_flags(plugin)?.map(|flag| OsString::from_iter(["-Clink-arg=".into(), flag]));
    Ok([super::joined("-Clinker=", &clang)].into_iter().chain(flags).collect())
}
