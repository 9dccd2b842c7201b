//! The other programs that aggc calls: the linker, the archiver and clang. No shell is involved.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::Error;

/// The C compiler that links: `$CC`, or `cc`.
pub fn linker() -> Command {
    from_environment("CC").unwrap_or_else(|| Command::new("cc"))
}

pub fn archiver() -> Command {
    from_environment("AR").unwrap_or_else(|| llvm_tool("llvm-ar"))
}

pub fn clang() -> Command {
    from_environment("AGGC_CLANG").unwrap_or_else(|| llvm_tool("clang"))
}

pub const MISSING_CLANG: &str = "aggc needs clang 22; on Debian and Ubuntu, run `apt-get install clang-22`";

/// The same, or an error that says what to install.
pub fn checked_clang() -> Result<Command, Error> {
    let Some(mut named) = from_environment("AGGC_CLANG") else {
        return find_llvm_tool("clang").map(Command::new).ok_or_else(|| Error::system(MISSING_CLANG));
    };
    let version = run("clang", named.arg("--version")).unwrap_or_default();
    if String::from_utf8_lossy(&version).contains("clang version 22.") {
        return Ok(clang());
    }
    Err(Error::system(format!(
        "`{}`, which AGGC_CLANG names, is missing or is another compiler. {MISSING_CLANG}",
        named.get_program().display()
    )))
}

/// The variable holds a program, and perhaps arguments for it, as in `CC="ccache gcc"`.
fn from_environment(variable: &str) -> Option<Command> {
    let value = std::env::var_os(variable).filter(|value| !value.is_empty())?;
    if Path::new(&value).is_file() {
        return Some(Command::new(value));
    }
    let mut words = value.to_str()?.split_whitespace();
    let mut command = Command::new(words.next()?);
    command.args(words);
    Some(command)
}

fn llvm_tool(name: &str) -> Command {
    Command::new(find_llvm_tool(name).unwrap_or_else(|| format!("{name}-22").into()))
}

/// The tool beside the LLVM that aggc was built with, or else one of that version on the PATH.
pub fn find_llvm_tool(name: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let on_path = std::env::split_paths(&path).map(|folder| folder.join(format!("{name}-22")));
    std::iter::once(Path::new(env!("AGGC_LLVM_TOOLS")).join(name)).chain(on_path).find(|tool| tool.is_file())
}

/// Runs `command`, which is known to users as `role`, and gives what it printed.
pub fn run(role: &str, command: &mut Command) -> Result<Vec<u8>, Error> {
    let output = output_of(role, command)?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    Err(Error::system(format!(
        "{role} `{}` failed:\n{}",
        command.get_program().display(),
        complaint.trim_end()
    )))
}

pub fn output_of(role: &str, command: &mut Command) -> Result<std::process::Output, Error> {
    let output = command.stdin(Stdio::null()).output();
    output.map_err(|why| {
        Error::system(format!("cannot run {role} `{}`: {why}", command.get_program().display()))
    })
}

pub fn scratch_folder() -> Result<tempfile::TempDir, Error> {
    tempfile::tempdir().map_err(|why| Error::system(format!("cannot use a temporary folder: {why}")))
}

/// The processors that LLVM knows for a target. Clang lists them when it is given a wrong one.
pub fn processors(triple: &str) -> Result<Vec<String>, Error> {
    let output =
        output_of("clang", clang().args(["-cc1", "-triple", triple, "-target-cpu", "?", "-fsyntax-only"]))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    let list = complaint.split_once("values are: ").map_or("", |(_, list)| list.trim());
    Ok(list.split(", ").map(String::from).collect())
}

/// What a processor can do, which LLVM's C interface does not tell. Clang defines a macro for each
/// feature, such as `__AVX2__` for `avx2`.
pub fn features(triple: &str, processor: &str) -> Result<Vec<String>, Error> {
    let macros =
        run("clang", clang().args(["-cc1", "-triple", triple, "-target-cpu", processor, "-E", "-dM"]))?;
    let macros = String::from_utf8_lossy(&macros);
    let names = macros.lines().filter_map(|line| line.strip_prefix("#define __")?.strip_suffix("__ 1"));
    Ok(names.map(str::to_lowercase).collect())
}
