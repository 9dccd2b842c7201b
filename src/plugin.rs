//! The clang plugin. It is embedded here, and written to the user's cache folder beside a link to
//! the `aggc` program, which it calls for the optimisation itself.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use crate::error::Error;
use crate::llvm::{self, Lifted, Processor, Rewritten};
use crate::options::{Options, Strategy};
use crate::pipeline::{self, Timings, with_deep_stack};
use crate::report::{self, Explained, Report};
use crate::{Build, tools};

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

    /// A command that runs the clang which the plugin is for, without the plugin.
    pub fn clang() -> Command {
        tools::clang()
    }

    /// Answers a request from the plugin, and explains each nest. Not part of the stable interface.
    #[doc(hidden)]
    pub fn serve(
        request: &[u8],
        options: &Options,
        explain: Option<Report>,
    ) -> Result<(Vec<u8>, String), Error> {
        options.check()?;
        let mut explanation = String::new();
        let answer = with_deep_stack(|| {
            llvm::rewrite_nests(request, |function, Lifted { dag, graph, loops }| {
                let optimized = pipeline::optimize(dag, graph, options, &mut Timings::default());
                if let Some(format) = explain {
                    explanation += &report::part(
                        &Explained {
                            title: &format!("A nest of loops in {function}"),
                            optimized: &optimized,
                            options,
                        },
                        format,
                    );
                }
                let verdicts = report::verdicts(&optimized);
                let gains = options.strategy == Strategy::Paper
                    || verdicts.iter().any(|verdict| !verdict.details.is_empty());
                let verdicts = verdicts
                    .into_iter()
                    .filter_map(|verdict| Some((*loops.get(&verdict.header)?, verdict.verdict)))
                    .collect();
                Rewritten { faster: gains.then_some(optimized), verdicts }
            })
        })?;
        Ok((answer, explanation))
    }

    /// The explanation of a file from clang's remarks and the parts that [`Self::serve`] gave.
    #[doc(hidden)]
    pub fn assemble(file: &str, remarks: &[String], parts: &str, format: Report) -> String {
        let nothing = [format!("{file}: no loop is left after clang's own simplification")];
        report::assemble(if remarks.is_empty() { &nothing } else { remarks }, parts, format)
    }

    /// What makes clang build for the target and the processor of `build`.
    #[doc(hidden)]
    pub fn target_arguments(build: &Build) -> Result<Vec<String>, Error> {
        let processor = Processor::new(build.target.as_deref(), build.cpu.as_deref())?;
        let (triple, cpu) = (&processor.triple, build.cpu.as_ref());
        let arguments = [
            (!processor.is_host).then(|| format!("--target={triple}")),
            cpu.map(|cpu| format!("{}={cpu}", if triple.starts_with("x86_64") { "-march" } else { "-mcpu" })),
            triple.contains("linux").then(|| "-fPIC".into()),
        ];
        Ok(arguments.into_iter().flatten().collect())
    }

    /// A static library of one object.
    #[doc(hidden)]
    pub fn archive(object: &[u8]) -> Result<Vec<u8>, Error> {
        crate::output::archive("loops", object)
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
