//! `aggc cargo`: Cargo, with [`rustc`](super::rustc) as its wrapper and a build folder of its own.
//!
//! Cargo does not know that a wrapper changes the code. So the folder's name depends on the plugin, and
//! neither plain Cargo nor another aggc finds what is in it.

use std::env;
use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use cargo_config2::Config;
use itertools::Itertools;
use serde_json::Value;

use super::rustc::{HOST, INNER_WRAPPER, SKIP, linking};
use super::{LOG, values_of, words};
use crate::base::{Error, tools};
use crate::driver::plugin::RUSTC_WRAPPER;

/// Bitcode from a newer LLVM cannot be read, and that from an older one needs converting.
const LLVM_VERSIONS: std::ops::RangeInclusive<u32> = 17..=22;
const RUST_VERSIONS: &str = "1.73 to 1.95";
/// From this version on, Cargo can keep its working files apart, and leave the results where they belong.
const FIRST_WITH_BUILD_FOLDER: u32 = 91;

/// The command, and a warning if it is only plain Cargo.
pub fn cargo(plugin: &Path, arguments: &[OsString]) -> Result<(Command, Option<String>), Error> {
    // Only rustup's proxies take `+toolchain`, so all the tools learn of it from the environment.
    let toolchain = arguments.first().and_then(|first| first.to_str()?.strip_prefix('+'));
    let arguments = &arguments[usize::from(toolchain.is_some())..];
    let tool = |program: &Path| {
        let mut command = Command::new(program);
        command.envs(toolchain.map(|name| ("RUSTUP_TOOLCHAIN", name)));
        command
    };
    let config =
        Config::load().map_err(|why| Error::system(format!("cannot read Cargo's configuration: {why}")))?;
    let rustc = Compiler::ask(&mut tool(config.build.rustc.as_deref().unwrap_or(Path::new("rustc"))))?;
    let own_words = words(arguments).into_iter().take_while(|word| word != "--").collect_vec();
    let workspace = metadata(&mut tool(Path::new("cargo")), &own_words);

    let mut command = tool(Path::new("cargo"));
    command.args(arguments);
    let configured = config.build.target.iter().flatten().map(|target| target.triple());
    let mut targets = values_of(&own_words, "--target").collect_vec();
    targets.extend(configured.filter(|_| values_of(&own_words, "--target").next().is_none()));
    if let Some(why) = objection(&rustc, &targets, &workspace) {
        return Ok((command, Some(format!("this is a plain Cargo build, since {why}"))));
    }

    let wrapper = plugin.with_file_name(RUSTC_WRAPPER);
    let inner = config.build.rustc_wrapper.iter().filter(|inner| !inner.ends_with(RUSTC_WRAPPER));
    command
        .env("RUSTC_WRAPPER", wrapper)
        .env(HOST, &rustc.host)
        .envs(inner.map(|inner| (INNER_WRAPPER, inner)));
    // Rustdoc links the examples in the docs by itself.
    let users =
        config.rustdocflags(rustc.host.as_str()).ok().flatten().map_or(Vec::new(), |flags| flags.flags);
    let flags = users.into_iter().map(OsString::from).chain(linking(plugin)?).collect_vec();
    command.env("CARGO_ENCODED_RUSTDOCFLAGS", flags.join("\x1f".as_ref()));

    let named = values_of(&own_words, "--target-dir").next_back().map(PathBuf::from);
    let found = ["build_directory", "target_directory"]
        .iter()
        .find_map(|key| workspace[key].as_str())
        .map(PathBuf::from);
    let has_build_folder = rustc.minor >= FIRST_WITH_BUILD_FOLDER;
    if named.is_some() && !has_build_folder {
        return Err(Error::usage("before Rust 1.91, give CARGO_TARGET_DIR in place of --target-dir"));
    }
    if let Some(folder) = named.or(found).or(config.build.target_dir.clone()) {
        let variable = if has_build_folder { "CARGO_BUILD_BUILD_DIR" } else { "CARGO_TARGET_DIR" };
        command.env(variable, folder.join("aggc").join(key(plugin)));
    }
    Ok((command, None))
}

struct Compiler {
    host: String,
    /// The 95 of 1.95.0.
    minor: u32,
}

impl Compiler {
    fn ask(rustc: &mut Command) -> Result<Compiler, Error> {
        let text = String::from_utf8_lossy(&tools::run("rustc", rustc.arg("-vV"))?).into_owned();
        let field = |name: &str| {
            text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).unwrap_or("unknown")
        };
        let number = |name: &str, place: usize| field(name).split('.').nth(place)?.parse::<u32>().ok();
        if !number("LLVM version", 0).is_some_and(|major| LLVM_VERSIONS.contains(&major)) {
            return Err(Error::system(format!(
                "rustc {} has LLVM {}, but aggc reads LLVM {} to {}. Rust {RUST_VERSIONS} works: try `aggc cargo +1.95 …`",
                field("release"),
                field("LLVM version"),
                LLVM_VERSIONS.start(),
                LLVM_VERSIONS.end()
            )));
        }
        Ok(Compiler { host: field("host").into(), minor: number("release", 1).unwrap_or(0) })
    }
}

/// What Cargo says of the workspace; null where there is none.
fn metadata(cargo: &mut Command, words: &[String]) -> Value {
    let in_folder = values_of(words, "--path").map(|folder| Path::new(folder).join("Cargo.toml"));
    if let Some(manifest) = values_of(words, "--manifest-path").map(PathBuf::from).chain(in_folder).next() {
        cargo.args(["metadata".as_ref(), "--manifest-path".as_ref(), manifest.as_os_str()]);
    } else {
        cargo.arg("metadata");
    }
    cargo.args(values_of(words, "--config").flat_map(|value| ["--config", value]));
    let text = tools::run("cargo", cargo.args(["--no-deps", "--format-version=1"])).unwrap_or_default();
    serde_json::from_slice(&text).unwrap_or_default()
}

fn objection(rustc: &Compiler, targets: &[&str], workspace: &Value) -> Option<String> {
    if let Some(other) = targets.iter().find(|&&target| target != rustc.host) {
        return Some(format!("aggc links only for this system, and not for {other}"));
    }
    let list = |value: &'_ Value, key: &str| value[key].as_array().cloned().unwrap_or_default();
    let mut libraries = list(workspace, "packages").into_iter().flat_map(|package| list(&package, "targets"));
    let archive = libraries.find(|target| list(target, "crate_types").contains(&"staticlib".into()))?;
    Some(format!("{} is a static library, which another linker will read", archive["name"]))
}

/// All that the code depends on, and that Cargo does not see.
fn key(plugin: &Path) -> String {
    let mut hasher = DefaultHasher::new();
    (plugin, env::var_os(SKIP), env::var_os(LOG).is_some()).hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}
