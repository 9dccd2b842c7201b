//! `aggc build`

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, ValueEnum};
use itertools::Itertools;

use super::common::{Common, usage};
use super::extensions::Content;
use super::files::{self, Output};
use super::plugin::ForClang;
use super::terminal;
use crate::base::value_name;
use crate::{Emit, Error, Strategy};

/// Write an object file, LLVM IR, a library or a program
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc build fib.while --emit obj,header\n  aggc build fib.while --emit llvm-ir -O0 -o -\n  aggc build collatz.while --batch --cpu native\n  aggc build fib.while --target wasm32-unknown-unknown\n  aggc build random.cpp -- -std=c++20"
)]
pub struct Build {
    /// A file or a folder, or `-` for standard output; several kinds each get their own extension
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// What to write
    #[arg(long, value_name = "KIND,…", value_delimiter = ',', default_value = "obj")]
    emit: Vec<Emit>,
    /// The function's name [default: the file's stem]
    #[arg(long, value_name = "SYMBOL")]
    name: Option<String>,
    /// The processor to make code for [default: the target's baseline]
    #[arg(long, value_name = "NAME|native")]
    cpu: Option<String>,
    /// The system to make code for [default: this one]
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
    /// Add NAME_batch, which runs many rows at once
    #[arg(long)]
    batch: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    clang: ForClang,
}

impl Build {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        let kinds = self.emit.iter().copied().unique().collect_vec();
        if self.output.as_deref() == Some(Path::new("-"))
            && !matches!(kinds[..], [Emit::LlvmIr | Emit::Asm | Emit::Header])
        {
            return Err(usage("`-o -` takes one kind of text: llvm-ir, asm or header"));
        }
        let mut build = crate::Build::default();
        (build.name, build.batch) = (self.name.clone(), self.batch);
        (build.target, build.cpu) = (self.target.clone(), self.cpu.clone());
        let options = self.common.settings.options(Strategy::Auto);
        if let Some(plugin) = self.clang.plugin_for(&self.common)? {
            let stem = self.common.file.file_stem().unwrap_or_default();
            return self.write(&kinds, stem, |kind| {
                plugin.build(&self.common.file, kind, &build, &options, &self.clang.arguments)
            });
        }
        if self.batch && kinds == [Emit::Exe] {
            return Err(usage("an `exe` runs one row; for a table, use `aggc run --rows`"));
        }
        let source = self.common.source()?;
        let compiled = crate::compile(&source, &options)?;
        let symbol = build.symbol(&source)?;
        let stem = self.common.file.file_stem().filter(|&stem| stem != "-").unwrap_or(OsStr::new(&symbol));
        if self.name.is_none() && *stem != *symbol && kinds != [Emit::Exe] {
            terminal::note(&format!(
                "Note: `{}` will not do as a C name, so the function is `{symbol}`; --name sets another",
                stem.display()
            ));
        }
        let status = self.write(&kinds, stem, |kind| compiled.emit(kind, &build))?;
        self.common.settings.report_timings(&compiled.timings());
        Ok(status)
    }

    fn write(
        &self,
        kinds: &[Emit],
        stem: &OsStr,
        contents: impl Fn(Emit) -> Result<Vec<u8>, Error>,
    ) -> Result<ExitCode, Error> {
        let outputs = kinds.iter().map(|&kind| {
            let path = self.path_for(kind, stem, kinds.len());
            content(kind).check(&path, |promised| {
                let wanted = Emit::value_variants().iter().find(|&&other| content(other) == promised)?;
                Some(match wanted {
                    Emit::Exe if self.target.is_some() => "that target's linker makes a program of it".into(),
                    _ => format!("you may want `--emit {}`", value_name(wanted)),
                })
            });
            Ok(Output {
                path,
                contents: contents(kind)?,
                is_executable: matches!(kind, Emit::Exe | Emit::Shared),
            })
        });
        files::write_all(&outputs.collect::<Result<Vec<Output>, Error>>()?, &self.common.file)
    }

    fn path_for(&self, kind: Emit, stem: &OsStr, kinds: usize) -> PathBuf {
        let (prefix, extension) = affixes(kind);
        let default_name = OsString::from_iter([OsStr::new(prefix), stem, OsStr::new(extension)]);
        match &self.output {
            None => Path::new(".").join(default_name),
            Some(folder) if folder.is_dir() || folder.to_string_lossy().ends_with('/') => {
                folder.join(default_name)
            }
            Some(path) if kinds == 1 => path.clone(),
            Some(path) => {
                let has_ours = Emit::value_variants()
                    .iter()
                    .any(|&other| path.extension() == affixes(other).1.get(1..).map(OsStr::new));
                let mut path = if has_ours { path.with_extension("") } else { path.clone() }.into_os_string();
                path.push(extension);
                path.into()
            }
        }
    }
}

/// What stands before and after the stem in a file's default name.
fn affixes(kind: Emit) -> (&'static str, &'static str) {
    match kind {
        Emit::Obj => ("", ".o"),
        Emit::LlvmIr => ("", ".ll"),
        Emit::LlvmBc => ("", ".bc"),
        Emit::Asm => ("", ".s"),
        Emit::Header => ("", ".h"),
        Emit::Staticlib => ("lib", ".a"),
        Emit::Shared => ("lib", ".so"),
        _ => ("", ""),
    }
}

fn content(kind: Emit) -> Content {
    match kind {
        Emit::Obj => Content::Object,
        Emit::LlvmIr => Content::Ir,
        Emit::LlvmBc => Content::Bitcode,
        Emit::Asm => Content::Assembly,
        Emit::Header => Content::Header,
        Emit::Staticlib => Content::StaticLibrary,
        Emit::Shared => Content::SharedLibrary,
        Emit::Exe => Content::Program,
    }
}
