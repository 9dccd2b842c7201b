//! The clang plugin. It is embedded here, and written to the user's cache folder beside a link to
//! the `aggc` program, which it calls for the optimisation itself.

mod clang;
mod serve;

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use crate::{Build, Emit, Error, Options, Report};
use clang::{Clang, Language};

const LIBRARIES: [(&str, &[u8]); 2] = [
    ("aggc.so", include_bytes!(concat!(env!("OUT_DIR"), "/loader.so"))),
    ("pass.so", include_bytes!(concat!(env!("OUT_DIR"), "/pass.so"))),
];

/// The plugin that optimises loops inside clang and `opt`.
pub struct Plugin {
    path: PathBuf,
}

impl Plugin {
    /// Writes the plugin to the user's cache folder, unless it is there. `program` is the `aggc`
    /// command that it is to call.
    pub fn install(program: &Path) -> Result<Plugin, Error> {
        let from_variable =
            |name: &str| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let cache = from_variable("XDG_CACHE_HOME").or_else(|| Some(from_variable("HOME")?.join(".cache")));
        let cache = cache
            .ok_or_else(|| {
                Error::system("there is no cache folder for the plugin; set HOME or XDG_CACHE_HOME")
            })?
            .join("aggc");
        let mut hasher = DefaultHasher::new();
        (LIBRARIES, program).hash(&mut hasher);
        let folder = cache.join(format!("plugin-{:016x}", hasher.finish()));
        write_folder(&cache, &folder, program).map_err(|why| {
            Error::system(format!("cannot write the plugin to {}: {why}", folder.display()))
        })?;
        Ok(Plugin { path: folder.join(LIBRARIES[0].0) })
    }

    /// The file to give to `-fpass-plugin=`.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Has clang compile a C, C++ or LLVM IR file with this plugin, and gives one kind of output.
    /// `arguments` are further ones for clang, whose messages go to standard error.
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

    /// Whether a file is C, C++ or LLVM IR, by its extension.
    pub fn takes(file: &Path) -> bool {
        Language::of(file).is_some()
    }

    /// Answers a request from the plugin. Not part of the stable interface.
    #[doc(hidden)]
    pub fn serve(request: &[u8]) -> Result<Vec<u8>, Error> {
        serve::answer(request)
    }
}

/// Each file appears whole, so builds that run side by side can all do this.
fn write_folder(cache: &Path, folder: &Path, program: &Path) -> io::Result<()> {
    if LIBRARIES.iter().map(|&(name, _)| name).chain(["aggc"]).all(|name| folder.join(name).exists()) {
        return Ok(());
    }
    fs::create_dir_all(folder)?;
    let staging = tempfile::tempdir_in(cache)?;
    std::os::unix::fs::symlink(program, staging.path().join("aggc"))?;
    LIBRARIES.iter().try_for_each(|(name, contents)| fs::write(staging.path().join(name), contents))?;
    fs::read_dir(staging.path())?.try_for_each(|entry| {
        entry.and_then(|entry| fs::rename(entry.path(), folder.join(entry.file_name())))
    })
}
