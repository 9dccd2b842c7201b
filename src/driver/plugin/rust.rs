//! One Rust file on its way to clang: rustc writes its bitcode, and links a program.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::base::{Error, Source, tools};
use crate::driver::output::Build;

/// Each refuses something that the other takes, such as `#[no_mangle]` or a chain of `let`s.
const EDITIONS: [&str; 2] = ["--edition=2021", "--edition=2024"];

pub struct Rustc<'a> {
    pub file: &'a Path,
    pub arguments: &'a [OsString],
}

impl Rustc<'_> {
    /// Writes the file's bitcode into `folder`, and gives its path. A `build` shows rustc's warnings;
    /// without one, the bitcode has the lines and the names of the source.
    pub fn bitcode(&self, build: Option<&Build>, folder: &Path) -> Result<PathBuf, Error> {
        let bitcode = folder.join("crate.bc");
        let mut flags = vec![
            format!("--crate-name={}", self.crate_name()),
            format!("--crate-type={}", if self.is_program() { "bin" } else { "lib" }),
        ];
        flags.extend(build.is_none().then(|| "-Cdebuginfo=full".into()));
        flags.extend(build.iter().flat_map(|build| &build.target).map(|triple| format!("--target={triple}")));
        flags.extend(build.iter().flat_map(|build| &build.cpu).map(|cpu| format!("-Ctarget-cpu={cpu}")));
        flags.retain(|flag| !self.is_given(flag));
        let mut complaint = None;
        for edition in EDITIONS {
            let mut command = rustc();
            // Loops that rustc has unrolled or vectorised are harder to recognise.
            command.args(["-Copt-level=3", "-Cno-prepopulate-passes", "-Ccodegen-units=1", "--emit=llvm-bc"]);
            // Otherwise a small public function is left for its callers to compile.
            command.arg(OsString::from_iter(["-Cincremental=".as_ref(), folder.join("work").as_os_str()]));
            command.args(&flags).args((!self.is_given(edition)).then_some(edition)).args(self.arguments);
            let finished =
                tools::output_of("rustc", command.arg("-o").arg(&bitcode).arg("--").arg(self.file))?;
            if finished.status.success() {
                if build.is_some() {
                    // A warning that cannot be shown is no reason to fail.
                    let _ = io::stderr().write_all(&finished.stderr);
                }
                return Ok(bitcode);
            }
            complaint.get_or_insert(finished.stderr);
        }
        Err(Error::system(format!(
            "rustc could not compile {} by itself; if it is part of a Cargo project, run \
             `aggc summary aggc cargo build --release` there\n{}",
            self.file.display(),
            String::from_utf8_lossy(&complaint.unwrap_or_default()).trim_end()
        )))
    }

    /// The program that has `object` and Rust's standard library.
    pub fn link(&self, object: &[u8]) -> Result<Vec<u8>, Error> {
        if !self.is_program() {
            return Err(Error::usage(format!(
                "{} has no `fn main` to make a program of",
                self.file.display()
            )));
        }
        let folder = tools::scratch_folder()?;
        let [empty, code, program] = ["empty.rs", "code.o", "program"].map(|name| folder.path().join(name));
        fs::write(&empty, "#![no_main]")
            .and_then(|()| fs::write(&code, object))
            .map_err(|why| Error::system(format!("cannot write a temporary file: {why}")))?;
        let code = OsString::from_iter(["-Clink-arg=".as_ref(), code.as_os_str()]);
        tools::run("rustc", rustc().arg(empty).arg(code).arg("-o").arg(&program))?;
        fs::read(program).map_err(|why| Error::system(format!("rustc wrote no output: {why}")))
    }

    fn is_program(&self) -> bool {
        let declares_main =
            |line: &str| line.split_once("fn main(").is_some_and(|(before, _)| !before.contains("//"));
        Source::read(self.file).is_ok_and(|source| source.text().lines().any(declares_main))
    }

    fn crate_name(&self) -> String {
        let stem = self.file.file_stem().unwrap_or_default().to_string_lossy();
        stem.replace(|character: char| !character.is_ascii_alphanumeric(), "_")
    }

    /// Whether the user has set a long option, which rustc takes only once.
    fn is_given(&self, flag: &str) -> bool {
        let name =
            |flag: &str| flag.split('=').next().filter(|name| name.starts_with("--")).map(String::from);
        name(flag).is_some()
            && self.arguments.iter().any(|given| name(&given.to_string_lossy()) == name(flag))
    }
}

fn rustc() -> Command {
    Command::new(std::env::var_os("RUSTC").filter(|name| !name.is_empty()).unwrap_or("rustc".into()))
}
