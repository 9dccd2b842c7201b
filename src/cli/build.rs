//! `aggc build`

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use aggc::{Emit, Error, Strategy};
use clap::{Args, ValueEnum};
use itertools::Itertools;

use super::common::{Common, usage};
use super::files::{self, Output};
use super::terminal;

/// Write an object file, LLVM IR, a library or a program
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc build fib.while --emit obj,header\n  aggc build fib.while --emit llvm-ir -O0 -o -"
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
    #[command(flatten)]
    common: Common,
}

impl Build {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        let kinds = self.emit.iter().copied().unique().collect_vec();
        if self.output.as_deref() == Some(Path::new("-"))
            && !matches!(kinds[..], [Emit::LlvmIr | Emit::Asm | Emit::Header])
        {
            return Err(usage("`-o -` takes one kind of text: llvm-ir, asm or header"));
        }
        let mut build = aggc::Build::default();
        (build.name, build.cpu) = (self.name.clone(), self.cpu.clone());
        let source = self.common.source()?;
        let compiled = aggc::compile(&source, &self.common.settings.options(Strategy::Auto))?;
        let symbol = build.symbol(&source)?;
        let stem = self.common.file.file_stem().filter(|&stem| stem != "-").unwrap_or(OsStr::new(&symbol));
        if self.name.is_none() && *stem != *symbol && kinds != [Emit::Exe] {
            terminal::note(&format!(
                "Note: `{}` will not do as a C name, so the function is `{symbol}`; --name sets another",
                stem.display()
            ));
        }
        let outputs = kinds.iter().map(|&kind| {
            let path = self.path_for(kind, stem, kinds.len());
            Ok(Output {
                path,
                contents: compiled.emit(kind, &build)?,
                is_executable: matches!(kind, Emit::Exe | Emit::Shared),
            })
        });
        let outputs: Vec<Output> = outputs.collect::<Result<_, Error>>()?;
        self.common.settings.report_timings(&compiled.timings());
        files::write_all(&outputs, &self.common.file)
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
