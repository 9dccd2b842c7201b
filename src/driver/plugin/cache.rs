//! The plugin's folder in the user's cache: two libraries, and links to the `aggc` program.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{self, Path, PathBuf};
use std::{env, fs, io};

use crate::analysis::solver;
use crate::base::Error;
use crate::codegen;

const LOADER: &str = "aggc.so";
/// The program, for the pass, and under the name by which it knows to wrap rustc.
const LINKS: [&str; 2] = ["aggc", super::RUSTC_WRAPPER];
/// The loader comes last, so whoever finds it finds the rest.
const LIBRARIES: [(&str, &[u8]); 2] = [
    ("pass.so", include_bytes!(concat!(env!("OUT_DIR"), "/pass.so"))),
    (LOADER, include_bytes!(concat!(env!("OUT_DIR"), "/loader.so"))),
];

/// Writes whatever is missing or damaged, and gives the file that clang loads.
pub fn install(program: &Path) -> Result<PathBuf, Error> {
    let from_variable = |name: &str| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let cache =
        from_variable("XDG_CACHE_HOME").or_else(|| Some(from_variable("HOME")?.join(".cache"))).ok_or_else(
            || Error::system("there is no cache folder for the plugin; set HOME or XDG_CACHE_HOME"),
        )?;
    let program = path::absolute(program).unwrap_or_else(|_| program.into());
    let folder = cache.join(format!("aggc/plugin-{:016x}", key(&program)));
    repair(&folder, &program)
        .map_err(|why| Error::system(format!("cannot write the plugin to {}: {why}", folder.display())))?;
    Ok(folder.join(LOADER))
}

/// All that the plugin's code depends on. A build system that compares command lines thus sees an upgrade.
fn key(program: &Path) -> u64 {
    let build = fs::metadata(program).ok().map(|file| (file.len(), file.modified().ok()));
    let mut hasher = DefaultHasher::new();
    (LIBRARIES, program, build, codegen::version(), solver::version()).hash(&mut hasher);
    hasher.finish()
}

fn repair(folder: &Path, program: &Path) -> io::Result<()> {
    for link in LINKS {
        if !fs::read_link(folder.join(link)).is_ok_and(|target| target == program) {
            replace(folder, link, |path| std::os::unix::fs::symlink(program, path))?;
        }
    }
    for (name, contents) in LIBRARIES {
        if !fs::read(folder.join(name)).is_ok_and(|found| found == contents) {
            replace(folder, name, |path| fs::write(path, contents))?;
        }
    }
    Ok(())
}

/// The file appears whole, so builds that run side by side can all do this.
fn replace(folder: &Path, name: &str, write: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let staging = tempfile::tempdir_in(folder)?;
    let staged = staging.path().join(name);
    write(&staged)?;
    fs::rename(staged, folder.join(name))
}
